"""The minimum spanning tree of all places, by the method of Jarník and Prim, in O(n²)."""

import numpy as np

from gsp.arrays import Array
from gsp.model.places import Places
from gsp.solvers.runs.run import Run


def minimum_spanning_tree(places: Places, run: Run) -> Array | None:
    """Return the tree's link ids, or None if the run ends first."""
    outside = np.arange(1, len(places))
    points = places.embedded[1:].T.copy()
    cheapest = np.full(len(outside), np.inf)  # link from the tree to each node outside
    link = np.zeros(len(outside), np.int64)
    tree = np.zeros(len(outside), np.int64)
    node = 0
    for left in range(len(outside), 0, -1):
        if run.over:
            return None
        offsets = points[:, :left] - places.embedded[node, :, None]
        least_costs = np.sqrt(np.einsum("ij,ij->j", offsets, offsets)) - places.slack
        nearer = np.flatnonzero(least_costs < cheapest[:left])
        links = places.links(outside[nearer], np.array(node))
        costs = places.costs(links)
        is_cheaper = costs < cheapest[nearer]
        cheapest[nearer[is_cheaper]] = costs[is_cheaper]
        link[nearer[is_cheaper]] = links[is_cheaper]

        at = int(np.argmin(cheapest[:left]))
        node = int(outside[at])
        tree[left - 1] = link[at]
        for column in (outside, cheapest, link, *points):
            column[at] = column[left - 1]
    return tree
