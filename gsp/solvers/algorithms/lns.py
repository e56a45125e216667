"""`lns`: a first design, the reductions, and ever longer rounds of annealing."""

import math
from contextlib import suppress

from gsp.solvers.algorithms.pipelines import Pipelines
from gsp.solvers.genetic.breeding import breed, suits_breeding
from gsp.solvers.lns.improver import Improver, first_design
from gsp.solvers.lns.parameters import LnsParameters
from gsp.solvers.lns.pruning import prune_last
from gsp.solvers.problem import Problem
from gsp.solvers.reductions.reduce import CHAINS, PARALLEL_LINKS, reduce
from gsp.solvers.runs.budget import OutOfTime
from gsp.solvers.runs.run import Run
from gsp.solvers.steiner_tree.extended_tests import SWEEPS, ExtendedTests
from gsp.solvers.steiner_tree.pipeline import BETWEEN_SWEEPS

TESTS_SHARE = 0.25  # of the time limit, at most, for the extended tests
FIRST_POPULATION = 16
LARGEST_POPULATION = 256
ANNEALING_SHARE = 0.5  # of a population's steps, that annealing gets after it


def solve(run: Run, parameters: LnsParameters) -> None:
    """Build a design and improve it until a limit is reached."""
    problem = Problem.of(run.instance).localised
    with suppress(OutOfTime):
        first_design(problem, run)
        if run.budget.iterations != 0 and not run.over:
            _improve(problem, run, parameters)
    prune_last(run)


def _improve(problem: Problem, run: Run, parameters: LnsParameters) -> None:
    if parameters.reductions:
        problem = _reduced(problem, run)
    with run.log.stage("annealing"):
        improver = Improver(problem, parameters, run)
        try:
            steps = math.inf if run.budget.iterations is None else run.budget.iterations
            if not problem.ruled and suits_breeding(problem) and run.uses("breeding"):
                _breed_and_anneal(improver, steps)
            else:
                improver.improve(steps)
        finally:
            run.log.stats["steps"] = improver.steps
            run.log.gain("steps", improver.steps)


def _reduced(problem: Problem, run: Run) -> Problem:
    """Apply the reductions, and the quick ones of the extended tests."""
    with run.log.stage("reductions"):
        # Not that for sparse trees, which leaves most reductions to a stage of its proof.
        pipeline = Pipelines().tree if problem.is_tree else Pipelines().general
        problem = pipeline.reduced(problem, run)
    between = BETWEEN_SWEEPS if problem.is_tree else (CHAINS, PARALLEL_LINKS)
    tests = ExtendedTests(between, SWEEPS[:2], time_share=TESTS_SHARE)
    if not run.uses(tests.name) or not tests.suits(problem, run):
        return problem
    with run.log.stage(tests.name):
        # The tests may run out of their time with loops left, which annealing cannot take.
        return reduce(tests.shrink(problem, run), run, between, again_below=0)


def _breed_and_anneal(improver: Improver, steps: float) -> None:
    """Take turns, with ever larger populations. A member counts as a step for each node."""
    problem = improver.problem
    size = FIRST_POPULATION
    while improver.steps < steps and not improver.run.over:
        turn = size * problem.nodes
        if improver.steps + turn <= steps:
            improver.keep(breed(problem, improver.best, size, improver.run))
            improver.steps += turn
        improver.improve(min(ANNEALING_SHARE * turn, steps - improver.steps))
        size = min(2 * size, LARGEST_POPULATION)
