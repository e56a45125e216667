"""`lns`: a first design, the reductions, and ever longer rounds of annealing."""

import math
from contextlib import suppress
from functools import partial

from gsp.solvers.algorithms.pipelines import Pipelines
from gsp.solvers.algorithms.places import improve_places, is_for_core
from gsp.solvers.genetic.breeding import breed, suits_breeding
from gsp.solvers.lns.improver import Improver, first_design
from gsp.solvers.lns.parameters import LnsParameters
from gsp.solvers.lns.pruning import prune_last
from gsp.solvers.problem import Problem
from gsp.solvers.reductions.reduce import reduce
from gsp.solvers.search import OutOfTime, Search

FIRST_POPULATION = 16
LARGEST_POPULATION = 256
ANNEALING_SHARE = 0.5  # of a population's steps, that annealing gets after it


def run(search: Search, parameters: LnsParameters) -> None:
    """Build a design and improve it until a limit is reached."""
    search.stats["steps"] = 0
    if is_for_core(search.instance):
        improve_places(search, partial(run, parameters=parameters))
        return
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
            steps = math.inf if search.iterations is None else search.iterations
            if suits_breeding(problem):
                _breed_and_anneal(improver, steps)
            else:
                improver.improve(steps)
        finally:
            search.stats["steps"] = improver.steps
            search.log.gain("steps", improver.steps)


def _breed_and_anneal(improver: Improver, steps: float) -> None:
    """Take turns, with ever larger populations. A member counts as a step for each node."""
    problem = improver.problem
    size = FIRST_POPULATION
    while improver.steps < steps and not improver.search.over:
        turn = size * problem.nodes
        if improver.steps + turn <= steps:
            improver.keep(breed(problem, improver.best, size, improver.search))
            improver.steps += turn
        improver.improve(min(ANNEALING_SHARE * turn, steps - improver.steps))
        size = min(2 * size, LARGEST_POPULATION)
