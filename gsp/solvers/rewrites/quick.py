"""A design in a moment, for a rewrite to start from or to repair one with."""

from gsp.arrays import LinkIds
from gsp.model.instance import Instance
from gsp.solvers.algorithms import lns
from gsp.solvers.feasibility import obstacle
from gsp.solvers.lns.parameters import LnsParameters
from gsp.solvers.runs.run import Run


def quick_design(plain: Instance, seconds: float | None = None) -> LinkIds | None:
    """Return the first design of `lns` for an instance without rules, if it finds one."""
    run = Run.start(plain, 0, seconds, 0)
    if not obstacle(plain):
        lns.solve(run, LnsParameters())
    return run.best.links
