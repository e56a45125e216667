"""Where the twins are many, solve the problem on some of its links.

That gives designs, and no bound.
"""

import math

import numpy as np

from gsp.solvers.rewrites.prizes.part import Part
from gsp.solvers.rewrites.prizes.twins import solve_with_twins
from gsp.solvers.runs.run import Run, Solve
from gsp.solvers.windows import window_at

MANY_TWINS = 3000  # up to which a part is better solved as it is
WINDOW_TWINS = 1000
WINDOW_SECONDS = 5e-7  # for each link of the whole: cutting out a window cannot be cut short
TIME_SHARE = 0.1  # of the limit, for one subproblem
WINDOWS_ABOVE = 0.9  # the share of the gap that the tight links must leave, for windows to follow


def improve(run: Run, whole: Part, part: Part, solve_plain: Solve) -> bool:
    """Try the subproblems if a part is large. Return whether they gave a better design.

    A run with a limit of iterations gets none, since each would take that many.
    """
    if (
        len(part.optional) <= MANY_TWINS
        or run.best.links is None
        or run.budget.iterations is not None
    ):
        return False
    cost = run.best.cost
    if len(part.tight_links):
        _solve_tight_links(run, part, solve_plain)
    if run.best.cost - part.bound > WINDOWS_ABOVE * (cost - part.bound):
        _solve_windows(run, whole, solve_plain)
    return run.best.cost < cost


def _solve_tight_links(run: Run, part: Part, solve_plain: Solve) -> None:
    """Solve a part on its tight links and those of the best design, which are nearly a tree.

    The literature calls this ascend-and-prune; here a solve does the pruning.
    """
    assert run.best.links is not None
    keep = np.isin(part.links, np.union1d(part.tight_links, run.best.links))
    _solve(run, part.restricted(keep), solve_plain)


def _solve_windows(run: Run, whole: Part, solve_plain: Solve) -> None:
    """Decide anew in one window after another, until each node of the design has been in one.

    Outside a window, the design keeps its links and those whom it serves.
    """
    is_optional = np.isin(whole.nodes, whole.optional)
    was_inside = np.zeros(len(whole.nodes), dtype=bool)
    while not run.over and run.budget.remaining > WINDOW_SECONDS * len(whole.links):
        assert run.best.links is not None
        keep = np.isin(whole.links, run.best.links)
        on_design = np.union1d(whole.ends[keep], whole.required)
        centres = on_design[~was_inside[on_design]]
        if not len(centres):
            return
        centre = run.rng.choice(centres)
        window = window_at(whole.graph, centre, is_optional, WINDOW_TWINS)
        is_inside = np.isin(whole.nodes, window.nodes)
        was_inside |= is_inside
        staying = on_design[~is_inside[on_design] & (whole.prizes[on_design] > 0)]
        if not len(staying) and not len(whole.required):
            staying = centre
        keep[window.links] = True
        _solve(run, whole.requiring(staying).restricted(keep), solve_plain)


def _solve(run: Run, part: Part, solve_plain: Solve) -> None:
    if part.bound < math.inf:
        solve_with_twins(run.within(TIME_SHARE), part, solve_plain)
