"""What one dual ascent from one root tells of a Steiner tree problem: a bound, a tree, a test.

It takes an ascent (Wong 1984), a shortest path heuristic and two runs of Dijkstra's algorithm.
"""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.exact.dual_ascent import ascend
from gsp.solvers.kernels.distances import distances
from gsp.solvers.kernels.graph import Graph, reversed_arcs
from gsp.solvers.kernels.shortest_path_heuristic import greedy_tree
from gsp.solvers.runs.run import Run

REDUCED_COST_WEIGHT = 4  # what an arc's reduced cost adds to its price for the greedy tree


class RootedAscent(NamedTuple):
    """A bound, with the reduced cost of each arc."""

    graph: Graph
    terminal: Array
    root: int
    bound: float
    reduced: Array

    @classmethod
    def of(cls, graph: Graph, terminal: Array, root: int, run: Run) -> "RootedAscent":
        """Make the ascent on a mask of terminals."""
        ascent = ascend(graph, graph.cost.repeat(2), terminal, root, run)
        return cls(graph, terminal, root, ascent.bound, ascent.reduced)

    def tree(self) -> Array:
        """Return a tree that keeps to the tight arcs as far as that pays."""
        prices = self.graph.cost.repeat(2) + REDUCED_COST_WEIGHT * self.reduced
        return greedy_tree(self.graph, prices, self.terminal, self.root)

    def least_costs(self) -> Array:
        """Return for each link a bound on the trees that have it and no Steiner leaf.

        Seen from the root, such a tree has a path to the link, and another from there on to a
        terminal (Duin 1993).
        """
        graph = self.graph
        others = self.terminal.copy()
        others[self.root] = False
        reduced = np.where(graph.head == self.root, math.inf, self.reduced)
        from_root = distances(graph, reduced, np.array(self.root))
        to_terminal = distances(graph, reversed_arcs(reduced), np.flatnonzero(others))
        u = graph.head[1::2]
        v = graph.head[::2]
        forwards = from_root[u] + reduced[::2] + to_terminal[v]
        backwards = from_root[v] + reduced[1::2] + to_terminal[u]
        return self.bound + np.minimum(forwards, backwards)
