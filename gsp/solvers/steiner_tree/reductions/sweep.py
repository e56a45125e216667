"""One sweep of the extended tests: drop links, and replace nodes, as far as `extension` allows.

With levels, it keeps to the blocks that only single paths pass through. All that a minimal design
has there are bridges, so a path that joins its parts again makes it valid again, as in a tree.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.solvers.exact.blocks import Blocks
from gsp.solvers.kernels.compiling import entry, wide
from gsp.solvers.problem import Problem
from gsp.solvers.runs.run import Run
from gsp.solvers.runs.threads import shares, side_by_side
from gsp.solvers.steiner_tree.reductions.close_nodes import (
    find_close_nodes,
    implied_profits,
    no_close_nodes,
)
from gsp.solvers.steiner_tree.reductions.extension import (
    WORK,
    Ground,
    Tree,
    make_tree,
    may_hold_link,
)
from gsp.solvers.steiner_tree.reductions.node_replacement import (
    Replacements,
    make_replacements,
    replace_nodes,
    try_replacing,
)
from gsp.solvers.steiner_tree.reductions.steiner_distances import by_terminals
from gsp.solvers.tolerances import common_unit

WORK_PER_CALL = 30_000
SECONDS_PER_LINK = 3e-6
MOST_CLOSE_NODES = 12_000_000  # of all nodes together, which take 24 bytes each


@dataclass(frozen=True)
class Sweep:
    """How far the tests look. More rules out more, at a cost that grows faster."""

    most_nodes: int  # of a tree that is still grown
    most_work: int  # links that one search may try
    close_nodes: int  # to which each node knows its distance; a power of 2
    again_below: float  # the share of links left by one sweep from which another like it pays
    most_degree: int = 7  # of a node that is replaced
    breaks_ties: bool = True
    takes_profits: bool = True

    def fits(self, problem: Problem, run: Run) -> bool:
        """Return whether there is room for the tables, and time for what cannot be cut short."""
        has_room = problem.nodes * self.close_nodes <= MOST_CLOSE_NODES
        return has_room and run.budget.remaining > SECONDS_PER_LINK * problem.link_count

    def shrink(self, problem: Problem, run: Run) -> Problem:
        """Return a problem with the same optimum."""
        ground = self._ground(problem, run)
        parts = shares(run, problem.nodes)
        tests = [partial(self._test, problem, ground, run, nodes) for nodes in parts]
        findings = side_by_side(run, tests)
        keep = np.all([may_use for may_use, _ in findings], axis=0) | ~ground.may_use
        technique = "extension" if run.uses("extension") else "bottleneck test"
        run.log.gain(technique, int(np.count_nonzero(~keep)))
        return replace_nodes(problem, keep, [found for _, found in findings], run.log)

    def _ground(self, problem: Problem, run: Run) -> Ground:
        graph = problem.graph
        if self.breaks_ties:
            graph = graph._replace(cost=_without_ties(problem.costs, run.rng))
        terminal = problem.least_degree > 0
        is_tested = tree_links(problem)
        on_mesh = np.zeros(problem.nodes, dtype=bool)
        on_mesh[problem.ends[~is_tested]] = True

        priced, profits = implied_profits(graph, terminal & ~on_mesh & self.takes_profits)
        close = no_close_nodes(problem.nodes, self.close_nodes)
        find_close = partial(find_close_nodes, priced, profits, terminal, close, run)
        calls: list[Callable[[], Any]] = [partial(by_terminals, graph, terminal)]
        calls += [partial(find_close, rows) for rows in shares(run, problem.nodes)]
        terminals, *_ = side_by_side(run, calls)
        return Ground(
            graph,
            close,
            terminals,
            is_pinned=terminal | on_mesh,
            may_use=is_tested,
            may_fork=np.ones(problem.nodes, dtype=bool),
            most_nodes=self.most_nodes if run.uses("extension") else 2,
            most_work=self.most_work,
        )

    def _test(
        self, problem: Problem, ground: Ground, run: Run, nodes: range
    ) -> tuple[Array, Replacements]:
        """Test some nodes and their links, unaware of other threads, so that a run repeats."""
        ground = ground._replace(may_use=ground.may_use.copy(), may_fork=ground.may_fork.copy())
        tree = make_tree(self.most_nodes)
        found = make_replacements(problem)
        most_degree = self.most_degree if run.uses("node replacement") else 0
        node = nodes.start
        while node < nodes.stop and not run.over:
            node = _test_nodes(ground, tree, found, node, nodes.stop, most_degree)
        return ground.may_use, found


def tree_links(problem: Problem) -> Array:
    """Return a mask of the links that can only be in a tree that is joined to all terminals."""
    if problem.needs.level.max(initial=0) < 2 or len(problem.needs.pairs):
        return np.full(problem.link_count, problem.is_tree)
    return Blocks(problem).outside_mesh()


def _without_ties(costs: Array, rng: np.random.Generator) -> Array:
    """Add random amounts that together stay below the costs' unit.

    A design that is optimal then was optimal before, and of two equal alternatives one is now the
    cheaper, so they cannot remove each other.
    """
    return costs + common_unit(costs) * rng.random(len(costs)) / len(costs)


@entry
def _test_nodes(
    ground: Ground, tree: Tree, found: Replacements, first: int, end: int, most_degree: int
) -> int:
    """Take a slice of work, and return the node to go on with."""
    graph = ground.graph
    pause = tree.counters[WORK] + WORK_PER_CALL
    for node in range(first, end):
        if tree.counters[WORK] > pause:
            return node
        for slot in range(graph.start[node], graph.start[node + 1]):
            arc = graph.arcs[slot]
            if graph.head[arc] > node and not may_hold_link(ground, tree, node, wide(slot)):
                ground.may_use[arc >> 1] = False
        try_replacing(ground, tree, found, node, most_degree)
    return end
