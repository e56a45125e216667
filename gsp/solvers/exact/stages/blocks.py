"""Buy the bridges that every design needs, and solve the blocks between them apart."""

import threading
from dataclasses import dataclass
from functools import partial

import numpy as np

from gsp.arrays import LinkIds, LinkMask
from gsp.solvers.demands import simplify
from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.blocks import Block
from gsp.solvers.exact.incumbent import Incumbent
from gsp.solvers.lineage import DROPPED, FORCED
from gsp.solvers.problem import Problem
from gsp.solvers.rules import ANY_REQUIREMENTS
from gsp.solvers.runs.best import Bound
from gsp.solvers.runs.subproblem import Subproblem
from gsp.solvers.runs.threads import side_by_side


class _Sum:
    """The design and the bound of the whole problem, as its blocks are solved."""

    def __init__(self, incumbent: Incumbent, design: LinkMask, bound: float) -> None:
        self.design = design
        self.bound = bound
        self.is_proven = True  # whether all blocks so far are
        self._incumbent = incumbent
        self._lock = threading.Lock()

    def take(self, block: Block, design: LinkIds, is_reported: bool) -> None:
        """Take in a block's design."""
        with self._lock:
            self.design[block.links] = False
            self.design[block.links[design]] = True
            if is_reported:
                self._incumbent.offer(self.design)

    def report(self, bound: Bound) -> None:
        """Tell the incumbent how things stand, given the bound of a block that is under way."""
        with self._lock:
            self._incumbent.raise_bound(self.bound + bound.certain)

    def add(self, bound: Bound, is_proven: bool) -> None:
        """Take in the bound of a finished block."""
        with self._lock:
            self.bound += max(0.0, bound.certain)
            self.is_proven &= is_proven


@dataclass(frozen=True)
class BlockDecomposition(Stage):
    """Takes the blocks by size, each with its share of the time.

    If only the largest is left open, the proof goes on with that. This is a stage and no rewrite,
    since it is the reductions that break a network into blocks.
    """

    name = "blocks"
    holds_under = ANY_REQUIREMENTS
    least_seconds: float = 0.2  # most blocks need far less, but more than their share by size
    reporting_links: int = 200  # from which a block reports each improvement, at O(m) a time
    # If the others have more than this share of its links, the largest gets one thread beside them.
    # Else it waits for all threads.
    beside_share: float = 0.5

    def applies(self, attempt: Attempt) -> bool:
        return len(attempt.blocks) > 1

    def run(self, attempt: Attempt) -> Problem | None:
        problem = attempt.problem
        incumbent = attempt.incumbent
        bridges, blocks = attempt.blocks.split()
        attempt.run.log.gain("bridges", int(bridges.sum()))
        attempt.run.log.gain("blocks", len(blocks))
        design = bridges.copy()
        for block in blocks:
            design[block.links] = incumbent.design[block.links]

        whole = _Sum(incumbent, design, problem.cost(bridges))
        open_block = self._solve(attempt, blocks, whole)
        incumbent.offer(whole.design)
        incumbent.raise_bound(whole.bound)
        if open_block is None or attempt.run.over:
            return None
        return _only(problem, whole.design, open_block)

    def _solve(self, attempt: Attempt, blocks: list[Block], whole: _Sum) -> Block | None:
        """Solve the blocks. Leave out and return the largest, if all others are proven by then."""
        run = attempt.run
        if not blocks:
            return None
        *others, largest = blocks
        sizes = np.array([len(block.links) for block in blocks])
        other_links = sizes[:-1].sum()
        is_beside = run.budget.threads > 1 and other_links > self.beside_share * sizes[-1]
        links_left = np.cumsum(sizes[::-1])[::-1] - is_beside * sizes[-1]
        shares = (run.budget.threads - is_beside) * sizes[:-1] / links_left[:-1]
        calls = [
            partial(self._solve_one, attempt, block, min(1, share), whole)
            for block, share in zip(others, shares.tolist(), strict=True)
        ]
        solve_largest = partial(self._solve_one, attempt, largest, 1, whole)
        if is_beside:
            side_by_side(run, [solve_largest, *calls])
            return None
        side_by_side(run, calls)
        if whole.is_proven:
            return largest
        solve_largest()
        return None

    def _solve_one(self, attempt: Attempt, block: Block, share: float, whole: _Sum) -> None:
        run = attempt.run
        if run.over:
            return
        seconds = max(run.budget.remaining * share, min(self.least_seconds, run.budget.remaining))
        is_reported = len(block.links) >= self.reporting_links
        subproblem = Subproblem(
            attempt.problem.part(block.links, block.wanted),
            way_back=partial(whole.take, block, is_reported=is_reported),
            start=np.flatnonzero(whole.design[block.links]),
            on_bound=whole.report if is_reported else None,
        )
        part = run.spending(run.budget.next(seconds)).aside().on(subproblem)
        attempt.solve_part(part, attempt.tuning)
        run.log.branch_nodes += part.log.branch_nodes
        whole.add(subproblem.bound_of(part.best), part.best.is_proven)


def _only(problem: Problem, design: LinkMask, block: Block) -> Problem:
    """Return the problem of one block, with the design's links outside it forced."""
    into = np.where(design, FORCED, DROPPED)
    into[block.links] = np.arange(len(block.links))
    needs = simplify(block.wanted, problem.nodes)
    return problem.merged(into, problem.ends[block.links], problem.costs[block.links], needs)
