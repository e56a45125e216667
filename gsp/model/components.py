"""The connected parts of a graph. The checker has its own, since it shares no code."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array


def components(ends: Array, count: int) -> Array:
    """Return the number of each node's connected part."""
    graph = sparse.coo_array((np.ones(len(ends), bool), ends.T), shape=(count, count))
    return csgraph.connected_components(graph, directed=False)[1]
