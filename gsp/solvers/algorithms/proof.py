"""`exact` and `auto`: go through a pipeline, and start again whenever the problem shrinks."""

import copy
from contextlib import suppress
from functools import partial

import numpy as np

from gsp.solvers.algorithms.pipelines import Pipelines
from gsp.solvers.algorithms.places import is_for_core, prove_places
from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.stages.annealing import waits_for_relaxation
from gsp.solvers.exact.stages.blocks import BlockDecomposition
from gsp.solvers.exact.tuning import Annealing, Tuning
from gsp.solvers.kernels.shortest_path_heuristic import completed_tree
from gsp.solvers.lns.improver import first_design
from gsp.solvers.lns.pruning import offer, prune_last
from gsp.solvers.parameters import Parameters
from gsp.solvers.problem import Problem
from gsp.solvers.search import OVERTIME_SECONDS, OutOfTime, Search
from gsp.solvers.threads import ThreadPool

SETUP_SECONDS = 6e-7  # for each link: what an attempt takes before it can be cut short
AUTO = Tuning()
EXACT = Tuning(annealing=Annealing(effort=0))


def run_auto(search: Search, parameters: Parameters) -> None:
    """Look for a proof, with annealing before, between and inside its stages."""
    prove(search, AUTO, Pipelines())


def run_exact(search: Search, parameters: Parameters) -> None:
    """Look for a proof, with only the designs that its own stages give."""
    prove(search, EXACT, Pipelines())


def prove(search: Search, tuning: Tuning, pipelines: Pipelines) -> None:
    """Look for an optimal design of the search's instance, until a proof or a limit."""
    if is_for_core(search.instance):
        prove_places(search, tuning, partial(prove, pipelines=pipelines))
        return
    problem = Problem.of(search.instance).localised
    with suppress(OutOfTime):
        if problem.is_tree:
            with search.stage("first design"):
                no_links = np.zeros(problem.link_count, dtype=bool)
                terminal = problem.least_degree > 0
                with search.overtime():
                    tree = completed_tree(problem.graph, terminal, no_links, search.is_over)
                offer(search, problem.expand(tree))
        else:
            first_design(problem, search, prune=not waits_for_relaxation(problem, search, tuning))
        _improve_and_prove(search, tuning, pipelines)
    prune_last(search)


def _improve_and_prove(search: Search, tuning: Tuning, pipelines: Pipelines) -> None:
    """Threads first solve blocks side by side, and then form a pool for the last block."""
    problem = Problem.of(search.instance).localised
    if search.threads == 1:
        _go_through(problem, search, tuning, pipelines)
        return
    problem = _go_through(problem, search, tuning, pipelines, until_blocks=True)
    if not search.over:
        with ThreadPool(search):
            _go_through(problem, search, tuning, pipelines)


def _go_through(
    problem: Problem,
    search: Search,
    tuning: Tuning,
    pipelines: Pipelines,
    until_blocks: bool = False,
) -> Problem:
    """Reduce and run the stages, as long as they give a smaller problem. Return the last one."""
    solve_part = partial(_improve_and_prove, pipelines=pipelines)
    with suppress(OutOfTime):
        while not search.over:
            with search.stage("reductions"):
                problem = pipelines.choose(problem, tuning).reduced(problem, search)
                if search.remaining + OVERTIME_SECONDS < SETUP_SECONDS * problem.link_count:
                    break
                attempt = Attempt(problem, search, tuning, solve_part)
                # The forced links are a first bound, and a proof if nothing else is left.
                attempt.incumbent.raise_bound(0.0)
            stages = pipelines.choose(problem, tuning).stages()
            smaller = _run_stages(stages, attempt, until_blocks)
            if smaller is None:
                break
            problem = smaller
    return problem


def _run_stages(stages: list[Stage], attempt: Attempt, until_blocks: bool) -> Problem | None:
    search = attempt.search
    for stage in stages:
        if search.over:
            break
        if stage.applies(attempt):
            with search.stage(stage.name):
                smaller = _run(stage, attempt)
                if smaller is not None:
                    search.log.size = smaller.nodes, smaller.link_count
                    return smaller
        if until_blocks and isinstance(stage, BlockDecomposition):
            break
    return None


def _run(stage: Stage, attempt: Attempt) -> Problem | None:
    pool = attempt.search.pool
    if pool and stage.in_background:
        as_it_is_now = copy.copy(attempt)
        pool.submit(lambda search: stage.run(as_it_is_now.copy_for(search)))
        return None
    if pool:
        attempt.incumbent.catch_up()
    return stage.run(attempt)
