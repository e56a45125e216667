"""The links that a design is first sought among, and a run on some of the links."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import Delaunay, KDTree

from gsp.arrays import Array
from gsp.model.instance import Instance
from gsp.model.places import Places
from gsp.model.result import Improvement
from gsp.solvers.search import Search

NEAREST = 5  # more than the highest level


def near_links(places: Places, paths: int) -> Array:
    """Return ascending ids of links that give any pair so many node-disjoint paths.

    They join each place to its nearest, to its Delaunay neighbours, which bridge the gaps between
    clusters, and to the next `paths` places in a line. Fewer nodes than that cannot cut the line.
    """
    neighbours = _neighbours(places, paths + NEAREST)
    line = walk_order(places, neighbours)
    ahead = [places.links(line, np.roll(line, step)) for step in range(1, paths + 1)]
    return np.unique(np.concatenate([neighbours, *ahead]))


def _neighbours(places: Places, count: int) -> Array:
    points = places.embedded
    count = min(count + 1, len(places))
    nearest = KDTree(points).query(points, count)[1]
    centred = points - points.mean(axis=0)
    flat = centred @ np.linalg.svd(centred, full_matrices=False)[2][:2].T
    # The jitter parts places that coincide or lie on a line.
    jitter = np.random.default_rng(0).normal(scale=1e-7, size=flat.shape)
    corners = Delaunay(flat / (np.abs(flat).max() or 1) + jitter, qhull_options="QJ").simplices
    u = np.append(np.arange(len(places)).repeat(count), corners)
    v = np.append(nearest, np.roll(corners, 1, axis=1))
    return np.unique(places.links(u[u != v], v[u != v]))


def walk_order(places: Places, links: Array) -> Array:
    """Return the places as a walk around the shortest tree of some connected links meets them."""
    ranks = 1.0 + np.argsort(np.argsort(places.costs(links), kind="stable"))  # 0 would be no link
    graph = sparse.csr_array((ranks, places.ends(links).T), (len(places), len(places)))
    tree = csgraph.minimum_spanning_tree(graph)
    order = csgraph.depth_first_order(tree, 0, directed=False, return_predecessors=False)
    return np.append(order, np.setdiff1d(np.arange(len(places)), order))


class CoreSearch(Search):
    """The run on some links and those of its best design, with the whole run's clock and log.

    Its bounds count for the whole only with `holds_optimum`: no better design has another link.
    """

    def __init__(self, whole: Search, links: Array, holds_optimum: bool = False) -> None:
        instance = whole.instance
        self._links = links if whole.links is None else np.union1d(links, whole.links)
        self._whole = whole
        self._holds_optimum = holds_optimum
        ends = instance.ends[self._links]
        costs = instance.costs[self._links]
        core = Instance("core", instance.nodes, ends, costs, instance.requirements)
        seed = int(whole.rng.integers(2**63))
        super().__init__(core, seed, whole.time_limit, whole.iterations, self._report)
        self.threads = whole.threads
        self.log = whole.log
        self.log.size = len(core.nodes), len(costs)
        if whole.links is not None:
            self.offer(np.searchsorted(self._links, whole.links))

    @property
    def elapsed(self) -> float:
        """Those of the whole run."""
        return self._whole.elapsed

    @property
    def remaining(self) -> float:
        """Nothing once the whole run is interrupted or proven."""
        return 0.0 if self._whole.interrupted or self._whole.proven else super().remaining

    @property
    def state(self) -> Improvement:
        """That of the whole run, since the core's own bound says too much."""
        return self._whole.state

    def _report(self, _: Improvement) -> None:
        if self.links is not None and self.cost < self._whole.cost:
            self._whole.offer(self._links[self.links])
        if self.bound is not None and self._holds_optimum:
            self._whole.raise_bound(self.bound)
