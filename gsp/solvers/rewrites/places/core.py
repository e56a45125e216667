"""The links that a design is first sought among, and a run on some of the links."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay, KDTree

from gsp import clock
from gsp.arrays import Array, LinkIds, distinct
from gsp.model.places import Places
from gsp.solvers.problem import Problem
from gsp.solvers.rewrites.places.curve import curve_order, flattened, ring_links
from gsp.solvers.rewrites.places.pricing import price
from gsp.solvers.rewrites.places.spanning_tree import minimum_spanning_tree
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run
from gsp.solvers.runs.subproblem import Subproblem

NEAREST = 5  # more than the highest level
QUERY_SIZE = 100_000  # neighbours that are looked up between two looks at the clock
# A triangulation cannot be cut short, and takes up to so many times as long as the nearest did.
TRIANGULATION_TIME = 6
SPANNING_SHARE = 0.1  # of the time limit, at most, for the tree on the terminals


def near_links(places: Places, line: Array, paths: int, run: Run) -> Array:
    """Return ascending ids of links that give any pair so many node-disjoint paths.

    They join each place to the next `paths` places in a line, which fewer nodes cannot cut. As far
    as time allows, they also join it to its nearest, and to its Delaunay neighbours, which bridge
    the gaps between clusters.
    """
    points = _jittered(places.embedded)
    start = clock.now()
    pairs = _nearest(points, min(paths + NEAREST + 1, len(places)), run)
    if run.budget.remaining > TRIANGULATION_TIME * (clock.now() - start):
        corners = Delaunay(_jittered(flattened(points)), qhull_options="QJ Qbb").simplices
        pairs.append((corners, np.roll(corners, 1, axis=1)))
    near = [places.links(u[u != v], v[u != v]) for u, v in pairs]
    return distinct(ring_links(places, line, paths), *near)


def near_links_among(places: Places, nodes: Array, paths: int, run: Run) -> LinkIds:
    """Return the near links of some places alone, which pass over the others."""
    some = replace(places, points=places.points[nodes])
    return places.links(*nodes[some.ends(near_links(some, curve_order(some), paths, run))].T)


def links_that_matter(places: Places, needs: Problem, most: int, run: Run) -> LinkIds | None:
    """Return links that hold an optimal design, unless they are more than `most`.

    An optimal tree has no link that is dearer than all of a tree on the terminals alone: one of
    those could take its place.
    """
    if not needs.is_tree:
        return np.arange(places.link_count) if places.link_count <= most else None
    terminals = replace(places, points=places.points[needs.least_degree > 0])
    if (tree := minimum_spanning_tree(terminals, run.within(SPANNING_SHARE))) is None:
        return None
    no_sets = sparse.csr_array((0, len(places)))
    short = price(places, no_sets, np.zeros(0), terminals.costs(tree).max(), run, most + 1)
    return short.links if short.is_complete and len(short.links) <= most else None


def _jittered(points: Array) -> Array:
    """Return points of a size near 1, of which none coincide or lie on a line."""
    centred = points - np.median(points, axis=0)
    sizes = np.abs(centred).max(axis=1)
    usual = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
    return centred / usual + np.random.default_rng(0).normal(scale=1e-7, size=points.shape)


def _nearest(points: Array, count: int, run: Run) -> list[tuple[Array, Array]]:
    """Return arrays of places, each with an array of one of their nearest."""
    pairs: list[tuple[Array, Array]] = []
    tree = KDTree(points)
    for some in np.array_split(tree.indices, 1 + len(points) * count // QUERY_SIZE):
        if run.over:
            break
        pairs.append((some.repeat(count), tree.query(points[some], count)[1].ravel()))
    return pairs


def on_core(run: Run, links: LinkIds, proof: Proof | None = None) -> Run:
    """Return a run on some links and those of the best design.

    Give the `proof` only if no better design has another link: the core's bounds then count.
    """
    best = run.best
    assert best.links is not None
    links = distinct(links, best.links)
    core = Subproblem(
        run.instance.part(links),
        way_back=lambda design: best.offer(links[design]),
        start=np.searchsorted(links, best.links),
        on_bound=(lambda bound: proof.raise_bound(bound.certain)) if proof else None,
        is_whole=proof is not None,
    )
    return run.forked().on(core)
