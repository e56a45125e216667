"""Solve a Steiner tree problem of low treewidth, if a decomposition promises little enough work."""

from dataclasses import dataclass

import numpy as np

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.problem import Problem
from gsp.solvers.rules import STEINER_TREE
from gsp.solvers.runs.run import Run
from gsp.solvers.steiner_tree.treewidth_dp.elimination import Decomposition, decompose
from gsp.solvers.steiner_tree.treewidth_dp.plan import Plan, make_plan
from gsp.solvers.steiner_tree.treewidth_dp.program import Program

GROWTH = 2.6  # about how many times the work grows with each node of a bag
FAILED_NODES = 10_000  # to eliminate in all, after which a graph counts as having no decomposition


@dataclass(frozen=True)
class TreewidthDp(Stage):
    """Decomposes the graph, and runs the program pruned by the latest duals."""

    name = "treewidth DP"
    holds_under = STEINER_TREE
    # Decompositions to try, while the best promises more than `try_work` a node for each so far.
    tries: int
    # The work that a decomposition may promise. The program gives up after `overrun` times that.
    work: float
    work_per_link: float = 0
    overrun: float = 10
    try_work: float = 3000
    # Beyond so many links, for each node or in all, no decomposition is tried.
    most_density: float = 5
    most_links: int = 500_000
    # Passes on shares of the gap find better designs, which narrow it for the next. They pay
    # from so much work.
    gap_shares: tuple[float, ...] = (0.02, 0.15, 1)
    passes_from: float = 5e5
    time_share: float = 0.25  # of the time that is left

    def applies(self, attempt: Attempt) -> bool:
        problem = attempt.problem
        return problem.link_count <= min(self.most_links, self.most_density * problem.nodes)

    def run(self, attempt: Attempt) -> None:
        problem = attempt.problem
        allowed = self.work + self.work_per_link * problem.link_count
        run = attempt.run.within_rest(self.time_share)
        decomposition = self._decompose(problem, run)
        if decomposition is None or _work(decomposition) > allowed:
            return
        run.log.gain("width", int(decomposition.sizes.max()) - 1)
        extras = np.maximum(attempt.duals.reduced, 0).reshape(-1, 2).min(axis=1)
        plan = make_plan(decomposition, problem, extras)
        for share in self.gap_shares if _work(decomposition) > self.passes_from else (1,):
            if not _make_pass(attempt, run, plan, share, self.overrun * allowed):
                return
        attempt.incumbent.close()

    def _decompose(self, problem: Problem, run: Run) -> Decomposition | None:
        nodes = problem.nodes
        best = None
        for done in range(1, self.tries + 1):
            found = decompose(problem, run)
            if found and (best is None or _work(found) < _work(best)):
                best = found
            if run.over:
                break
            if best and _work(best) < done * self.try_work * nodes:
                break
            if not best and done * nodes > FAILED_NODES:
                break
        return best


def _make_pass(attempt: Attempt, run: Run, plan: Plan, share: float, most_work: float) -> bool:
    """Run the program on a share of the gap. Return whether it finished, with the run still on."""
    incumbent = attempt.incumbent
    bound = attempt.duals.bound
    gap = share * (incumbent.cutoff - bound) + incumbent.rounding_error
    program = Program(plan, incumbent.assume_cutoff(), gap)
    while program.can_advance and program.work < most_work and not run.over:
        program.advance()
    run.log.gain("states", program.work)
    tree = program.best()
    if tree is not None:
        incumbent.offer(tree)
    if not program.is_complete:
        return False
    incumbent.raise_bound(bound)  # the old bound may prove the new design
    return not run.over


def _work(decomposition: Decomposition) -> float:
    return float((GROWTH**decomposition.sizes).sum())
