"""The links that a design is first sought among, and a run on some of the links."""

import numpy as np
from scipy.spatial import Delaunay, KDTree

from gsp import clock
from gsp.arrays import Array, distinct
from gsp.model.instance import Instance
from gsp.model.places import Places
from gsp.model.result import Improvement
from gsp.solvers.places.curve import flattened, ring_links
from gsp.solvers.search import Search

NEAREST = 5  # more than the highest level
QUERY_SIZE = 100_000  # neighbours that are looked up between two looks at the clock
# A triangulation cannot be cut short, and takes up to so many times as long as the nearest did.
TRIANGULATION_TIME = 6


def near_links(places: Places, line: Array, paths: int, search: Search) -> Array:
    """Return ascending ids of links that give any pair so many node-disjoint paths.

    They join each place to the next `paths` places in a line, which fewer nodes cannot cut. As far
    as time allows, they also join it to its nearest, and to its Delaunay neighbours, which bridge
    the gaps between clusters.
    """
    points = _jittered(places.embedded)
    start = clock.now()
    pairs = _nearest(points, min(paths + NEAREST + 1, len(places)), search)
    if search.remaining > TRIANGULATION_TIME * (clock.now() - start):
        corners = Delaunay(_jittered(flattened(points)), qhull_options="QJ Qbb").simplices
        pairs.append((corners, np.roll(corners, 1, axis=1)))
    near = [places.links(u[u != v], v[u != v]) for u, v in pairs]
    return distinct(ring_links(places, line, paths), *near)


def _jittered(points: Array) -> Array:
    """Return points of a size near 1, of which none coincide or lie on a line."""
    centred = points - np.median(points, axis=0)
    sizes = np.abs(centred).max(axis=1)
    usual = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
    return centred / usual + np.random.default_rng(0).normal(scale=1e-7, size=points.shape)


def _nearest(points: Array, count: int, search: Search) -> list[tuple[Array, Array]]:
    """Return arrays of places, each with an array of one of their nearest."""
    pairs: list[tuple[Array, Array]] = []
    tree = KDTree(points)
    for some in np.array_split(tree.indices, 1 + len(points) * count // QUERY_SIZE):
        if search.over:
            break
        pairs.append((some.repeat(count), tree.query(points[some], count)[1].ravel()))
    return pairs


class CoreSearch(Search):
    """The run on some links and those of its best design, with the whole run's clock and log.

    Its bounds count for the whole only with `holds_optimum`: no better design has another link.
    """

    def __init__(self, whole: Search, links: Array, holds_optimum: bool = False) -> None:
        instance = whole.instance
        self._links = links if whole.links is None else distinct(links, whole.links)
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
