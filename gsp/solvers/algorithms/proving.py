"""`exact` and `auto`: go through a pipeline, and start again whenever the problem shrinks."""

import copy
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from gsp.solvers.algorithms.pipelines import Pipelines
from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.stages.annealing import waits_for_relaxation
from gsp.solvers.exact.stages.blocks import BlockDecomposition
from gsp.solvers.exact.tuning import Annealing, Tuning
from gsp.solvers.kernels.shortest_path_heuristic import completed_tree
from gsp.solvers.lns.improver import first_design
from gsp.solvers.lns.pruning import offer, prune_last
from gsp.solvers.parameters import Parameters
from gsp.solvers.problem import Problem
from gsp.solvers.runs.budget import OVERTIME_SECONDS, OutOfTime
from gsp.solvers.runs.run import Run
from gsp.solvers.runs.threads import ThreadPool

SETUP_SECONDS = 6e-7  # for each link: what an attempt takes before it can be cut short
AUTO = Tuning()
EXACT = Tuning(annealing=Annealing(effort=0))


def run_auto(run: Run, parameters: Parameters) -> None:
    """Look for a proof, with annealing before, between and inside its stages."""
    prove(run, AUTO, Pipelines())


def run_exact(run: Run, parameters: Parameters) -> None:
    """Look for a proof, with only the designs that its own stages give."""
    prove(run, EXACT, Pipelines())


def prove(run: Run, tuning: Tuning, pipelines: Pipelines) -> None:
    """Look for an optimal design of the run's instance, until a proof or a limit."""
    problem = Problem.of(run.instance).localised
    with suppress(OutOfTime):
        if problem.is_tree:
            with run.log.stage("first design"):
                no_links = np.zeros(problem.link_count, dtype=bool)
                terminal = problem.least_degree > 0
                tree = completed_tree(problem.graph, terminal, no_links, run.in_overtime().is_over)
                offer(run, problem.expand(tree))
        else:
            first_design(problem, run, prune=not waits_for_relaxation(problem, run, tuning))
        _improve_and_prove(run, tuning, pipelines)
    prune_last(run)


def _improve_and_prove(run: Run, tuning: Tuning, pipelines: Pipelines) -> None:
    """Threads first solve blocks side by side, and then form a pool for the last block."""
    problem = Problem.of(run.instance).localised
    if run.budget.threads == 1:
        _go_through(problem, run, tuning, pipelines)
        return
    problem = _go_through(problem, run, tuning, pipelines, until_blocks=True)
    if not run.over:
        with ThreadPool(run) as with_pool:
            _go_through(problem, with_pool, tuning, pipelines)


def _go_through(
    problem: Problem,
    run: Run,
    tuning: Tuning,
    pipelines: Pipelines,
    until_blocks: bool = False,
) -> Problem:
    """Reduce and run the stages, as long as they give a smaller problem. Return the last one."""
    solve_part = partial(_improve_and_prove, pipelines=pipelines)
    with suppress(OutOfTime):
        while not run.over:
            with run.log.stage("reductions"):
                problem = pipelines.choose(problem).reduced(problem, run)
                if run.budget.remaining + OVERTIME_SECONDS < SETUP_SECONDS * problem.link_count:
                    break
                attempt = Attempt(problem, run, tuning, solve_part)
                # The forced links are a first bound, and a proof if nothing else is left.
                attempt.incumbent.raise_bound(0.0)
            stages = pipelines.choose(problem).stages()
            smaller = _run_stages(stages, attempt, until_blocks)
            if smaller is None:
                break
            problem = replace(smaller, cutoff=attempt.incumbent.assumed)
    return problem


def _run_stages(stages: list[Stage], attempt: Attempt, until_blocks: bool) -> Problem | None:
    run = attempt.run
    for stage in stages:
        if run.over:
            break
        is_allowed = attempt.problem.rules <= stage.holds_under and run.uses(stage.name)
        if is_allowed and stage.applies(attempt):
            with run.log.stage(stage.name):
                smaller = _run(stage, attempt)
                if smaller is not None:
                    run.log.size = smaller.nodes, smaller.link_count
                    return smaller
        if until_blocks and isinstance(stage, BlockDecomposition):
            break
    return None


def _run(stage: Stage, attempt: Attempt) -> Problem | None:
    pool = attempt.run.budget.pool
    if pool and stage.in_background:
        as_it_is_now = copy.copy(attempt)
        pool.submit(lambda run: stage.run(as_it_is_now.copy_for(run)))
        return None
    if pool:
        attempt.incumbent.catch_up()
    return stage.run(attempt)
