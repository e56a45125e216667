"""`lns`: a first design, the reductions, and ever longer rounds of annealing."""

import math
from contextlib import suppress

from gsp.solvers.algorithms.pipelines import Pipelines
from gsp.solvers.lns.improver import Improver, first_design
from gsp.solvers.lns.parameters import LnsParameters
from gsp.solvers.lns.pruning import prune_last
from gsp.solvers.problem import Problem
from gsp.solvers.reductions.reduce import reduce
from gsp.solvers.search import OutOfTime, Search


def run(search: Search, parameters: LnsParameters) -> None:
    """Build a design and improve it until a limit is reached."""
    search.stats["steps"] = 0
    problem = Problem.of(search.instance).localised
    with suppress(OutOfTime):
        first_design(problem, search)
        if search.iterations != 0 and not search.over:
            _improve(problem, search, parameters)
    prune_last(search)


def _improve(problem: Problem, search: Search, parameters: LnsParameters) -> None:
    if parameters.reductions:
        with search.stage("reductions"):
            problem = reduce(problem, search, Pipelines().choose(problem).reductions)
    with search.stage("annealing"):
        improver = Improver(problem, parameters, search)
        try:
            improver.improve(math.inf if search.iterations is None else search.iterations)
        finally:
            search.stats["steps"] = improver.steps
            search.log.gain("steps", improver.steps)
