"""The streets that hang on the rest by a single one, so that no ring can pass them."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array
from gsp.formats.maps.streets.segments import Segments
from gsp.model.components import components

MESH = -1


def dead_ends(segments: Segments) -> Array:
    """Return for each segment the number of its dead end, or MESH.

    The mesh is the longest 2-edge-connected part. A dead end is all that lies behind one bridge.
    """
    count = len(segments.points)
    ends = segments.ends
    is_in_ring = ~_are_bridges(ends, count)
    part = components(ends[is_in_ring], count)
    lengths = np.bincount(part[ends[:, 0]], segments.lengths * is_in_ring)
    is_inside = (part == lengths.argmax())[ends]
    outside = components(ends[~is_inside.any(axis=1)], count)
    outer_end = np.where(is_inside[:, 0], ends[:, 1], ends[:, 0])
    return np.where(is_inside.all(axis=1), MESH, outside[outer_end])


def _are_bridges(ends: Array, count: int) -> Array:
    """Pritchard and Thurimella's test: in a random circulation modulo 2, bridges carry nothing."""
    firsts = np.unique(components(ends, count), return_index=True)[1]
    rooted = np.concatenate([ends, np.column_stack([np.full(len(firsts), count), firsts])])
    graph = sparse.coo_array((np.ones(len(rooted), bool), rooted.T), shape=(count + 1,) * 2)
    order, parent = csgraph.breadth_first_order(graph.tocsr(), count, directed=False)
    goes_down = parent[ends[:, 1]] == ends[:, 0]
    is_in_tree = goes_down | (parent[ends[:, 0]] == ends[:, 1])
    flows = np.random.default_rng(0).integers(2**63, size=len(ends)) * ~is_in_tree
    excess = np.zeros(count + 1, np.int64)
    np.bitwise_xor.at(excess, ends, flows[:, None])
    upward = excess.tolist()
    for node, above in zip(order[:0:-1].tolist(), parent[order[:0:-1]].tolist(), strict=True):
        upward[above] ^= upward[node]
    return is_in_tree & (np.array(upward)[np.where(goes_down, ends[:, 1], ends[:, 0])] == 0)
