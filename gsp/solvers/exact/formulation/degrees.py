"""Rows on the links at one node, and on which layer serves which group.

Some optimal design has no link to spare, and the rows here hold for every such design.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.solvers.exact.formulation.model import Formulation
from gsp.solvers.exact.formulation.rows import Rows, stack


class NodeRows(NamedTuple):
    """Rows on one layer's columns.

    A right-hand side counts if the layer serves the row's group; -1 is the layer's own.
    """

    rows: Rows
    group: Array
    lemma: str
    about: Array  # by row: its node, its link, or both

    def placed(self, formulation: Formulation, layers: Array, which: Array) -> Rows:
        """Return some of the rows, each in a layer."""
        groups = np.where(self.group[which] < 0, layers, self.group[which])
        rows = formulation.placed(self.rows.take(which), layers, groups)
        facts = ((layer, *self.about[row]) for layer, row in zip(layers, which, strict=True))
        return formulation.explained(rows, self.lemma, facts, self.lemma in ("reach", "leave"))


class Stars:
    """For each node, the columns of a layer that enter it, leave it, and join it to the mesh."""

    def __init__(self, formulation: Formulation) -> None:
        graph = formulation.problem.graph
        shape = formulation.problem.nodes, formulation.width

        def star(columns: Array, exists: bool) -> sparse.csr_array:
            if not exists:
                return sparse.csr_array(shape)
            parts = np.ones(len(columns)), columns, graph.start
            return sparse.csr_array(parts, shape, copy=True)

        self.inward = star(graph.arcs ^ 1, formulation.directed)
        self.outward = star(graph.arcs, formulation.directed)
        self.mesh = star(formulation.arcs + (graph.arcs >> 1), formulation.meshed)
        self._group = formulation.groups.of

    def rows(
        self, lemma: str, matrix: sparse.csr_array, rhs: Array | float, nodes: Array
    ) -> NodeRows:
        """Return the rows of the nodes in a mask."""
        rhs = np.broadcast_to(np.asarray(rhs, float), len(nodes))
        about = np.flatnonzero(nodes)[:, None].repeat(1 + (lemma in ("cut", "reach")), axis=1)
        return NodeRows(Rows(matrix, rhs).take(nodes), self._group[nodes], lemma, about)


def first_rows(formulation: Formulation) -> Rows:
    """Return the rows that every relaxation starts with."""
    stars = Stars(formulation)
    least = formulation.problem.least_degree
    if not formulation.directed:
        return _in_all_layers(formulation, stars.rows("cut", stars.mesh, least, least > 0))
    in_mesh = stars.rows("cut", stars.mesh, least, least >= 2)
    reached = stars.rows("reach", stars.inward + stars.mesh / 2, 1, least == 1)
    blocks = [
        _in_all_layers(formulation, in_mesh),
        _in_all_layers(formulation, reached, but_roots=least == 1),
    ]
    if formulation.layers > 1:
        blocks.append(_choice_rows(formulation))
    elif not formulation.meshed:
        blocks += [_in_all_layers(formulation, one) for one in _bridge_rows(formulation, stars)]
    return stack(blocks)


def lazy_rows(formulation: Formulation) -> list[NodeRows]:
    """Return the rows of a directed layer that are added only where a point violates them."""
    return [*_bridge_rows(formulation, Stars(formulation)), _one_column_a_link(formulation)]


def _bridge_rows(formulation: Formulation, stars: Stars) -> list[NodeRows]:
    """At most one bridge enters a node, and a terminal only in its group's layer.

    No bridge ends at a Steiner leaf: these are the flow-balance rows of Koch and Martin (1998).
    """
    steiner = formulation.problem.least_degree == 0
    onward = stars.outward if formulation.has_one_mesh else stars.outward + stars.mesh / 2
    return [
        stars.rows("enter", -stars.inward, -1, np.ones(len(steiner), dtype=bool)),
        stars.rows("leave", onward - stars.inward, 0, steiner),
    ]


def _one_column_a_link(formulation: Formulation) -> NodeRows:
    links = formulation.problem.link_count
    width = formulation.width
    where = formulation.link, np.arange(width)
    matrix = sparse.csr_array((-np.ones(width), where), (links, width))
    rows = Rows(matrix, -np.ones(links))
    return NodeRows(rows, np.full(links, -1), "once", np.arange(links)[:, None])


def mesh_rows(formulation: Formulation, stars: Stars, arcs: Array) -> list[NodeRows]:
    """Return rows for the heads of some arcs. All would take the sum of the squared degrees.

    A link of the mesh goes on at both ends. If the mesh has the root, no bridge enters those.
    """
    head = formulation.problem.graph.head[arcs]
    where = np.arange(len(arcs)), formulation.arcs + arcs // 2
    own = sparse.csr_array((np.ones(len(arcs)), where), (len(arcs), formulation.width))
    blocks = {"cycle": Rows(stars.mesh[head] - 2 * own, np.zeros(len(arcs)))}
    if formulation.has_one_mesh:
        blocks["enter"] = Rows(-stars.inward[head] - own, -np.ones(len(arcs)))
    about = np.column_stack([head, arcs // 2])
    return [NodeRows(blocks[lemma], formulation.groups.of[head], lemma, about) for lemma in blocks]


def _in_all_layers(
    formulation: Formulation, rows: NodeRows, but_roots: Array | None = None
) -> Rows:
    """Place the rows of terminals in the layers that may serve them.

    Given the rows' nodes as the mask `but_roots`, leave out the row of each layer's root.
    """
    layer = np.arange(formulation.layers)[:, None]
    applies = (layer <= rows.group) | (formulation.layers == 1)
    if but_roots is not None:
        applies &= np.flatnonzero(but_roots) != formulation.groups.roots[:, None]
    return rows.placed(formulation, *np.nonzero(applies))


def _choice_rows(formulation: Formulation) -> Rows:
    """Some layer serves each group, and a layer that serves any serves its own."""
    count = formulation.layers
    size = len(formulation.costs)
    z = np.arange(size - count**2, size).reshape(count, count)

    layer, group = np.triu_indices(count)
    served = sparse.csr_array((np.ones(len(layer)), (group, z[layer, group])), (count, size))

    layer, group = np.triu_indices(count, 1)
    where = np.tile(np.arange(len(layer)), 2), np.append(z[layer, layer], z[layer, group])
    in_use = sparse.csr_array((np.repeat([1.0, -1.0], len(layer)), where), (len(layer), size))
    pairs = zip(layer, group, strict=True)
    return stack(
        [
            formulation.explained(Rows(served, np.ones(count)), "served", zip(range(count))),
            formulation.explained(Rows(in_use, np.zeros(len(layer))), "opened", pairs),
        ]
    )
