"""The columns of the integer program, and how a cut becomes a row. All columns are 0 or 1.

Cuts on links are strong for r ≥ 2 but weak for r = 1. Where no design needs a bridge, the model is
undirected, and a column is a link.

Otherwise the model is directed. Each component of a design gets a root. Its bridges are arcs that
point away from the root, and its other links form the mesh. A set that parts a terminal from the
root is then entered by a bridge or crossed by two links of the mesh, and the paths of a pair with
r ≥ 2 lie in the mesh alone.

With several groups, it is open which of them share a component. So each group k has a layer of its
own columns, which holds the component whose first group is k, rooted at k's root; and a column z_kl
says that this component serves group l ≥ k. Every row of the model with one root holds within a
layer, with z_kl as a factor of its right-hand side (after Schmidt, Zey and Margot 2021).
"""

import copy
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.model.rules.survival import Survival
from gsp.solvers.exact.formulation.groups import Groups, needs_bridges
from gsp.solvers.exact.formulation.reasons import Names, Reason
from gsp.solvers.exact.formulation.rows import Cuts, Rows, no_rows
from gsp.solvers.kernels.paths import Demands
from gsp.solvers.problem import Problem

MOST_COLUMNS = 1_000_000  # beyond which layers give way to the undirected model
NEAR = 8  # the cheapest links of each node, which the relaxation starts with
INWARD, ACROSS = range(2)  # the ways in which a row counts a cut; see `rows_of`


class Formulation:
    """The columns are, layer by layer, the arcs and then the links of the mesh; and last z.

    An undirected model has only the mesh, and a model without r ≥ 2 only the arcs. One layer needs
    no z.
    """

    def __init__(self, problem: Problem, groups: Groups, directed: bool | None = None) -> None:
        self.problem = problem
        self.whole = problem  # before fixing took any links away
        self.groups = groups
        self.directed = _is_directed(problem, len(groups.roots)) if directed is None else directed
        self.meshed = not self.directed or bool(problem.least_degree.max() > 1)
        self.layers = len(groups.roots) if self.directed else 1
        self.arcs = 2 * problem.link_count if self.directed else 0  # columns of one layer
        mesh_columns = problem.link_count if self.meshed else 0
        self.width = self.arcs + mesh_columns  # all columns of one layer
        self.choices = self.layers**2 if self.layers > 1 else 0  # the columns of z
        self.link = np.append(np.arange(self.arcs) // 2, np.arange(mesh_columns))  # by the former
        self.costs = self.by_column(problem.costs)
        self.usable = self._usable_columns()  # the others are 0, and appear in no row
        # Only a plain proof has these two: it gives reasons, and takes rules as rows.
        self.names: Names | None = None
        self.rule_rows: Rows | None = None

    def _usable_columns(self) -> Array:
        """A layer touches no terminal of an earlier group, and no bridge leads to its root."""
        usable = np.ones(len(self.costs), dtype=bool)
        if not self.directed:
            return usable
        head = self.problem.graph.head
        layer = np.arange(self.layers)[:, None]
        group = np.where(self.groups.of < 0, self.layers, self.groups.of)
        first_group = group[self.problem.ends].min(axis=1)
        in_layers = self.in_layers(usable)
        in_layers &= layer <= first_group[self.link]
        in_layers[:, : self.arcs] &= head != self.groups.roots[:, None]
        if self.has_one_mesh:
            in_layers[:, : self.arcs] &= self.problem.least_degree[head] <= 1
        usable[in_layers.size :] = (layer <= layer.T).ravel()[: self.choices]
        return usable

    @cached_property
    def has_one_mesh(self) -> bool:
        """Whether all cycles of a design without spare links lie in a mesh that holds the root.

        Levels tie all terminals of r ≥ 2 into one mesh with the root, and any other cycle could
        lose a link.
        """
        pairs_need_cycles = (self.problem.needs.pairs[:, 2] >= 2).any()
        return not pairs_need_cycles and (self.layers == 1 or not self.meshed)

    @cached_property
    def is_of_levels(self) -> bool:
        """Whether one layer has levels of 2 or more, so that its gap is mostly one of parity."""
        return self.layers == 1 and bool(self.problem.needs.level.max() >= 2)

    @cached_property
    def has_bridgeless_mesh(self) -> bool:
        """Whether each link of the mesh lies on a cycle, in a design without spare links.

        That fails only where single paths are in an undirected model.
        """
        return self.meshed and (self.directed or not needs_bridges(self.problem))

    @property
    def density(self) -> float:
        """How many times as many links are usable as are near, and so how long rows get."""
        links = self.links_of(self.usable)
        return float(links.sum() / max(1, (links & self.near).sum()))

    @cached_property
    def near(self) -> Array:
        """Whether each link is among the NEAR cheapest at one of its ends."""
        graph = self.problem.graph
        first_slot = np.repeat(graph.start[:-1], np.diff(graph.start))
        rank = np.arange(len(graph.arcs)) - first_slot
        near = np.zeros(self.problem.link_count, dtype=bool)
        near[graph.arcs[rank < NEAR] >> 1] = True
        return near

    def demands(self, rng: np.random.Generator) -> Demands:
        """Return flows that together prove all needs, with the first root first."""
        return self.problem.demands(rng, self.groups.roots[0])

    def by_column(self, by_link: Array) -> Array:
        """Give each column its link's value, and z none."""
        in_layers = np.tile(by_link[self.link], self.layers)
        return np.append(in_layers, np.zeros(self.choices, by_link.dtype))

    def columns_within(self, links: Array) -> Array:
        """Return a mask of the columns of some links, and of z."""
        return ~self.by_column(~links)

    def in_layers(self, by_column: Array) -> Array:
        """Return a view with a row for each layer."""
        return by_column[: self.layers * self.width].reshape(self.layers, self.width)

    def serving(self, values: Array) -> Array:
        """Return z at a point, by layer and group."""
        if self.layers == 1:
            return np.ones((1, len(self.groups.roots)))
        return values[-self.choices :].reshape(self.layers, self.layers)

    def link_values(self, values: Array) -> Array:
        """Return the value of each link at a point."""
        over_layers = self.in_layers(values).sum(axis=0)
        return np.bincount(self.link, over_layers, self.problem.link_count)

    def links_of(self, columns: Array) -> Array:
        """Return the links that have any column in a mask."""
        return self.link_values(columns) > 0

    @cached_property
    def link_sums(self) -> sparse.csr_array:
        """The matrix of links × columns that gives `link_values`."""
        columns = np.arange(self.layers * self.width)
        entries = np.ones(len(columns)), (np.tile(self.link, self.layers), columns)
        return sparse.csr_array(entries, (self.problem.link_count, len(self.costs)))

    def on_columns(self, rows: Rows) -> Rows:
        """Return rows on links as rows on the usable columns."""
        matrix = rows.matrix @ self.link_sums if self.directed else rows.matrix
        return rows._replace(matrix=matrix).on(self.usable)

    def explained(
        self, rows: Rows, lemma: str, facts: Iterable[tuple[Any, ...]], is_doubled: bool = False
    ) -> Rows:
        """Return rows with their reasons, if those are wanted. Else `facts` is not looked at."""
        if not (names := self.names):
            return rows
        reasons = np.empty(len(rows.rhs), object)
        reasons[:] = [Reason(lemma, names, own, is_doubled) for own in facts]
        return rows._replace(reasons=reasons)

    def on(self, usable: Array) -> "Formulation":
        """Return the same model with other usable columns."""
        other = copy.copy(self)
        other.usable = usable
        return other

    def restricted(self, keep: Array) -> tuple["Formulation", Array]:
        """Return the same model on the links of a mask, and the ids of the columns it keeps."""
        core = self.problem.restricted(keep)
        old_nodes = np.searchsorted(self.problem.origin, core.origin)
        roots = np.searchsorted(old_nodes, self.groups.roots)
        groups = self.groups._replace(of=self.groups.of[old_nodes], roots=roots)
        columns = np.flatnonzero(self.columns_within(keep))
        smaller = Formulation(core, groups, self.directed)
        smaller.usable = self.usable[columns]
        smaller.whole = self.whole
        if self.names:
            nodes, links, numbers, need_both = self.names
            smaller.names = Names(nodes[old_nodes], links[keep], numbers[columns], need_both)
        if self.rule_rows:
            smaller.rule_rows = self.rule_rows._replace(matrix=self.rule_rows.matrix[:, columns])
        return smaller, columns

    def rows_of(
        self, cuts: Cuts, way: int, layer: int, terminals: Array, paths: Array, sets: Iterable[Any]
    ) -> Rows:
        """Return for each cut the row that gives a terminal's group its paths in a layer.

        INWARD counts the bridges that enter the cut's set, and half the mesh. ACROSS counts the
        mesh.
        """
        if not len(paths):
            return no_rows(len(self.costs))
        start, arcs, _ = cuts.filled()
        entering = arcs ^ 1
        mesh = self.arcs + (arcs >> 1)
        if way == INWARD and self.meshed:
            columns = np.column_stack([entering, mesh]).ravel()
            weights = np.tile([1, 0.5], len(arcs))
            start = 2 * start
        else:
            columns = entering if way == INWARD else mesh
            weights = np.ones(len(arcs))
        parts = weights, columns.astype(np.int32), start.astype(np.int32)
        matrix = sparse.csr_array(parts, shape=(len(paths), self.width))
        layers = np.full(len(paths), layer)
        rows = self.placed(Rows(matrix, paths.astype(float)), layers, self.groups.of[terminals])
        facts = zip(layers, terminals, sets, strict=True)
        return self.explained(rows, "reach" if way == INWARD else "cut", facts, way == INWARD)

    def placed(self, rows: Rows, layers: Array, groups: Array) -> Rows:
        """Move rows on one layer's columns to the given layers, with z as a factor of the rhs."""
        if self.layers == 1:
            return rows.on(self.usable)
        start = rows.matrix.indptr
        choice = self.layers * self.width + layers * self.layers + groups
        shifted = rows.matrix.indices + np.repeat(layers * self.width, np.diff(start))
        columns = np.insert(shifted, start[1:], choice).astype(np.int32)
        weights = np.insert(rows.matrix.data, start[1:], -rows.rhs)
        start = (start + np.arange(len(start))).astype(np.int32)
        matrix = sparse.csr_array((weights, columns, start), shape=(len(layers), len(self.costs)))
        return Rows(matrix, np.zeros(len(layers)), rows.reasons).on(self.usable)


def _is_directed(problem: Problem, group_count: int) -> bool:
    rule = problem.ruled and problem.ruled.rule(Survival)
    if rule and rule.limits_all_pairs:  # even single paths may then need cycles
        return False
    columns_per_link = 3 if problem.least_degree.max() > 1 else 2
    columns = group_count * (group_count + columns_per_link * problem.link_count)
    return needs_bridges(problem) and (group_count == 1 or columns <= MOST_COLUMNS)
