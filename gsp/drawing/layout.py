"""Places for nodes that have no coordinates."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array
from gsp.model.instance import Instance

PIVOTS = 40
MOST_REFINED = 700  # nodes up to which all distances are fitted


def positions(instance: Instance, links: Array) -> Array:
    """Return the file's coordinates, or a layout of the design.

    Other nodes go amid their neighbours, or are NaN.
    """
    count = len(instance.nodes)
    if instance.places and instance.coordinates is not None:
        return instance.coordinates
    if instance.coordinates is not None:
        points = instance.coordinates.copy()
    else:
        points = np.full((count, 2), np.nan)
        used = np.union1d(instance.ends[links], instance.requirements.terminals)
        points[used] = _by_hops(_adjacency(np.searchsorted(used, instance.ends[links]), len(used)))
    adjacency = _adjacency(instance.ends, count)
    jitter = np.random.default_rng(0).normal(size=(count, 2))
    for _ in range(50):
        placed = np.isfinite(points.sum(axis=1))
        neighbours = adjacency @ placed.astype(float)
        if not (fresh := ~placed & (neighbours > 0)).any():
            break
        middle = (adjacency @ np.where(placed[:, None], points, 0))[fresh] / neighbours[fresh, None]
        points[fresh] = middle + 0.03 * np.ptp(points[placed], axis=0).max() * jitter[fresh]
    return points


def _adjacency(ends: Array, count: int) -> sparse.csr_array:
    both_ways = ends.ravel(), ends[:, ::-1].ravel()
    return sparse.csr_array((np.ones(ends.size), both_ways), shape=(count, count))


def _by_hops(adjacency: sparse.csr_array) -> Array:
    """Classical scaling from a few pivots, then stress majorization."""
    count = adjacency.shape[0]
    rng = np.random.default_rng(0)
    if count < 3:
        return np.column_stack([np.arange(count), np.zeros(count)])
    pivots = np.arange(count) if count <= MOST_REFINED else rng.choice(count, PIVOTS, replace=False)
    hops = csgraph.shortest_path(adjacency, unweighted=True, indices=pivots, method="D")
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 2
    squares = hops[rng.permutation(len(hops))[:PIVOTS]] ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    points = np.linalg.svd(centred, full_matrices=False)[2][:2].T
    points = points * hops.max() / np.ptp(points) + rng.normal(scale=0.05, size=points.shape)
    if count <= MOST_REFINED:
        weight = np.where(hops > 0, np.maximum(hops, 1) ** -2.0, 0)
        for _ in range(80):
            apart = np.hypot(points[:, :1] - points[:, 0], points[:, 1:] - points[:, 1])
            push = weight * hops / np.maximum(apart, 1e-9)
            pulled = (weight - push) @ points + push.sum(axis=1)[:, None] * points
            points = pulled / weight.sum(axis=1)[:, None]
    return points
