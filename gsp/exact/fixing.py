"""Rule out links by reduced costs: a design that uses a column costs at least the bound plus its reduced cost."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array
from gsp.problem import Problem


def least_extra(problem: Problem, root: int, reduced: Array) -> Array:
    """Return for each column how much any minimal design that uses it costs above the bound."""
    extra = np.maximum(reduced, 0)
    if not problem.is_tree:
        return extra
    # An arc of an arborescence lies on a path from the root to another terminal. The problem has no parallel links,
    # and Dijkstra's method is one of the csgraph routines that keep links of weight 0.
    tails, heads = problem.ends.ravel(), problem.ends[:, ::-1].ravel()
    arcs = sparse.csr_array((extra, (tails, heads)), shape=(problem.nodes, problem.nodes))
    leaves = np.flatnonzero((problem.least_degree > 0) & (np.arange(problem.nodes) != root))
    down, up = csgraph.dijkstra(arcs, indices=root), csgraph.dijkstra(arcs.T, indices=leaves, min_only=True)
    return down[tails] + extra + up[heads]
