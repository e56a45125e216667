"""Branch on whether a Steiner node is in the tree, depth first, with a dual ascent in each part.

On a dense graph an ascent is nearly as strong as the relaxation and far quicker, and reduced costs
soon leave few links (Pajor, Uchoa and Werneck 2018).
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.kernels.graph import make_graph
from gsp.solvers.rules import STEINER_TREE
from gsp.solvers.runs.tree import Tree, depth_first
from gsp.solvers.steiner_tree.rooted_ascent import RootedAscent


class Part(NamedTuple):
    """The trees on these link ids that hold this mask of nodes."""

    bound: float
    links: Array
    terminal: Array


@dataclass(frozen=True)
class NodeBranching(Stage):
    """Runs where the first ascents were strong."""

    name = "node branching"
    holds_under = STEINER_TREE
    # It pays from so many links a node, up to so many terminals, and within this gap.
    least_density: float = 3.5
    most_terminals: int = 100
    widest_gap: float = 0.07
    # A part that keeps less than this share of its links gets another ascent before it is split.
    again_below: float = 0.8
    # Its limits: a share of the time that is left, and parts where there is no time limit.
    time_share: float = 0.5
    most_parts: int = 200_000

    def applies(self, attempt: Attempt) -> bool:
        problem = attempt.problem
        is_dense = problem.link_count >= self.least_density * problem.nodes
        is_near = attempt.duals.bound >= (1 - self.widest_gap) * attempt.incumbent.upper
        return is_dense and is_near and problem.terminal_count <= self.most_terminals

    def run(self, attempt: Attempt) -> None:
        problem = attempt.problem
        run = attempt.run
        root = Part(0.0, np.argsort(problem.costs, kind="stable"), problem.least_degree > 0)
        share = run.within_rest(self.time_share)
        last = attempt.node_count + self.most_parts

        def must_stop() -> bool:
            return share.over or attempt.is_out_of_nodes or attempt.node_count == last

        tree = Tree([root], attempt.incumbent, depth_first)
        tree.search(partial(self._split, attempt), must_stop)

    def _split(self, attempt: Attempt, part: Part) -> list[Part]:
        """Return what is left of a part."""
        problem = attempt.problem
        run = attempt.run
        incumbent = attempt.incumbent
        attempt.node_count += 1
        run.log.count_node()
        _, links, terminal = part
        ends = problem.ends[links]
        graph = make_graph(problem.nodes, ends, problem.costs[links])
        root = int(run.rng.choice(np.flatnonzero(problem.least_degree)))
        ascent = RootedAscent.of(graph, terminal, root, run)
        bound = max(part.bound, ascent.bound)
        if incumbent.rules_out(bound):
            return []
        if run.over:
            return [part._replace(bound=bound)]

        tree = ascent.tree()
        if graph.cost[tree].sum() < incumbent.upper:
            design = np.zeros(problem.link_count, dtype=bool)
            design[links[tree]] = True
            incumbent.offer(design)

        keep = incumbent.admits(ascent.least_costs())
        smaller = Part(bound, links[keep], terminal)
        if keep.mean() < self.again_below:
            return [smaller] if keep.any() else []
        steiner = (_degrees(ends[keep], problem.nodes) > 0) & ~terminal
        if not steiner.any():  # with all links kept, the greedy tree was a minimum spanning tree
            return [] if keep.all() else [smaller]

        node = _branching_node(ascent, ends, tree, steiner)
        with_node = terminal.copy()
        with_node[node] = True
        avoids_node = (ends != node).all(axis=1)
        return [
            smaller._replace(links=links[keep & avoids_node]),
            smaller._replace(terminal=with_node),
        ]


def _branching_node(ascent: RootedAscent, ends: Array, tree: Array, steiner: Array) -> int:
    """Return the Steiner node with the most links in the tree, and then the most tight ones."""
    is_tight = (ascent.reduced[::2] == 0) | (ascent.reduced[1::2] == 0)
    tight = _degrees(ends[is_tight], len(steiner))
    merit = _degrees(ends[tree], len(steiner)) * (tight.max() + 1) + tight
    return int(np.argmax(np.where(steiner, merit, -1)))


def _degrees(ends: Array, nodes: int) -> Array:
    return np.bincount(ends.ravel(), minlength=nodes)
