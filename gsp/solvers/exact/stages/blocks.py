"""Buy the bridges that every design needs, and solve the blocks between them apart."""

import threading
from dataclasses import dataclass
from functools import partial

import numpy as np

from gsp.arrays import Array
from gsp.solvers.demands import simplify
from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.blocks import Block
from gsp.solvers.exact.incumbent import Incumbent
from gsp.solvers.exact.part_search import PartSearch
from gsp.solvers.problem import DROPPED, FORCED, Problem
from gsp.solvers.threads import OrderedCalls


class _Sum:
    """The design and the bound of the whole problem, as its blocks are solved."""

    def __init__(self, incumbent: Incumbent, design: Array, bound: float) -> None:
        self.design = design
        self.bound = bound
        self.is_proven = True  # whether all blocks so far are
        self._incumbent = incumbent
        self._lock = threading.Lock()

    def add(self, part: PartSearch) -> None:
        """Take in a finished block."""
        with self._lock:
            self.design = part.put_into(self.design)
            self.bound += part.bound or 0.0
            self.is_proven &= part.proven

    def report(self, part: PartSearch) -> None:
        """Tell the incumbent how things stand with a block that is under way."""
        with self._lock:
            self._incumbent.offer(part.put_into(self.design))
            self._incumbent.raise_bound(self.bound + (part.bound or 0.0))


@dataclass(frozen=True)
class BlockDecomposition(Stage):
    """Takes the blocks by size, each with its share of the time.

    If only the largest is left open, the proof goes on with that.
    """

    name = "blocks"
    least_seconds: float = 0.2  # most blocks need far less, but more than their share by size
    reporting_links: int = 200  # from which a block reports each improvement, at O(m) a time

    def applies(self, attempt: Attempt) -> bool:
        return len(attempt.blocks) > 1

    def run(self, attempt: Attempt) -> Problem | None:
        problem = attempt.problem
        incumbent = attempt.incumbent
        bridges, blocks = attempt.blocks.split()
        attempt.search.log.gain("bridges", int(bridges.sum()))
        attempt.search.log.gain("blocks", len(blocks))
        design = bridges.copy()
        for block in blocks:
            design[block.links] = incumbent.design[block.links]

        whole = _Sum(incumbent, design, problem.cost(bridges))
        open_block = self._solve(attempt, blocks, whole)
        incumbent.offer(whole.design)
        incumbent.raise_bound(whole.bound)
        if open_block is None or attempt.search.over:
            return None
        return _only(problem, whole.design, open_block)

    def _solve(self, attempt: Attempt, blocks: list[Block], whole: _Sum) -> Block | None:
        """Solve the blocks. Leave out and return the largest, if all others are proven by then."""
        search = attempt.search
        links_left = sum(len(block.links) for block in blocks)
        # The largest waits for all threads, unless another block is about as large.
        largest_waits = len(blocks) < 2 or len(blocks[-1].links) > 2 * len(blocks[-2].links)
        with OrderedCalls[PartSearch](search.threads) as running:
            for block in blocks:
                is_largest = block is blocks[-1]
                while len(running) >= (1 if is_largest and largest_waits else search.threads):
                    whole.add(running.oldest())
                if search.over:
                    break
                if is_largest and whole.is_proven and not running:
                    return block
                share = min(1, search.threads * len(block.links) / links_left)
                links_left -= len(block.links)
                part = self._part(attempt, block, share, whole)
                running.start(part, partial(attempt.solve_part, part, attempt.tuning))
            while running:
                whole.add(running.oldest())
        return None

    def _part(self, attempt: Attempt, block: Block, share: float, whole: _Sum) -> PartSearch:
        search = attempt.search
        seconds = max(search.remaining * share, min(self.least_seconds, search.remaining))
        report = whole.report if len(block.links) >= self.reporting_links else lambda _: None
        part = PartSearch(
            search, attempt.problem, block.links, block.wanted, seconds, search.iterations, report
        )
        part.start_from(whole.design)
        return part


def _only(problem: Problem, design: Array, block: Block) -> Problem:
    """Return the problem of one block, with the design's links outside it forced."""
    into = np.where(design, FORCED, DROPPED)
    into[block.links] = np.arange(len(block.links))
    needs = simplify(block.wanted, problem.nodes)
    return problem.merged(into, problem.ends[block.links], problem.costs[block.links], needs)
