"""Solve some of a problem's links as an instance of their own, within the run's limits."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gsp.arrays import Array
from gsp.model.instance import Instance
from gsp.model.requirements import Requirements
from gsp.solvers.problem import Problem
from gsp.solvers.search import Search


def part_instance(problem: Problem, links: Array, wanted: Requirements) -> Instance:
    """Return the instance of some link ids, given requirements on the problem's nodes."""
    nodes = np.union1d(problem.ends[links], wanted.terminals)
    pair_ends = np.searchsorted(nodes, wanted.pairs[:, :2])
    renumbered = replace(
        wanted,
        terminals=np.searchsorted(nodes, wanted.terminals),
        pairs=np.column_stack([pair_ends, wanted.pairs[:, 2]]),
    )
    ends = np.searchsorted(nodes, problem.ends[links])
    return Instance("part", tuple(range(len(nodes))), ends, problem.costs[links], renumbered)


class PartSearch(Search):
    """A run within a run, on the link ids `part`. It calls `report` at every improvement."""

    def __init__(
        self,
        whole: Search,
        problem: Problem,
        part: Array,
        wanted: Requirements,
        seconds: float,
        iterations: int | None,
        report: Callable[["PartSearch"], None],
    ) -> None:
        instance = part_instance(problem, part, wanted)
        seed = int(whole.rng.integers(2**63))
        super().__init__(instance, seed, seconds, iterations, lambda _: report(self))
        self.whole = whole
        self.part = part
        self.most_link_scale = whole.most_link_scale

    @property
    def remaining(self) -> float:
        """The whole run holds back the time for the check."""
        if self.whole.over:
            return 0.0
        return max(0.0, min(self.time_limit - self.elapsed, self.whole.remaining))

    @property
    def tolerance(self) -> float:
        """Its share of the whole run's, since the errors of several parts add up."""
        whole = self.whole
        return whole.tolerance * min(1.0, self.cost / whole.cost) if whole.cost else 0.0

    def start_from(self, design: Array) -> None:
        """Take what a design of the whole problem has of this part."""
        self.offer(np.flatnonzero(design[self.part]))

    def put_into(self, design: Array) -> Array:
        """Return a design of the whole problem, with this part's best in place of its own."""
        design = design.copy()
        design[self.part] = False
        design[self.part[self.links]] = True
        return design
