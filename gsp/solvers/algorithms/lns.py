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
from gsp.solvers.reductions.reduce import CHAINS, PARALLEL_LINKS, reduce
from gsp.solvers.search import OutOfTime, Search
from gsp.solvers.steiner_tree.extended_tests import SWEEPS, ExtendedTests
from gsp.solvers.steiner_tree.pipeline import BETWEEN_SWEEPS

TESTS_SHARE = 0.25  # of the time limit, at most, for the extended tests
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
        problem = _reduced(problem, search)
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


def _reduced(problem: Problem, search: Search) -> Problem:
    """Apply the reductions, and the quick ones of the extended tests."""
    with search.stage("reductions"):
        # Not that for sparse trees, which leaves most reductions to a stage of its proof.
        pipeline = Pipelines().tree if problem.is_tree else Pipelines().general
        problem = pipeline.reduced(problem, search)
    between = BETWEEN_SWEEPS if problem.is_tree else (CHAINS, PARALLEL_LINKS)
    tests = ExtendedTests(between, SWEEPS[:2], time_share=TESTS_SHARE)
    if not tests.suits(problem, search):
        return problem
    with search.stage(tests.name):
        # The tests may run out of their time with loops left, which annealing cannot take.
        return reduce(tests.shrink(problem, search), search, between, again_below=0)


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
