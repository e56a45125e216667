"""Seeded families of instances.

The first three have the sizes and requirements of the article's, but not its costs.
"""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import spatial

from gsp.arrays import Array
from gsp.errors import InputError, suggest
from gsp.formats.options import Options
from gsp.model import limits
from gsp.model.instance import Instance
from gsp.model.links import Links
from gsp.model.requirements import Requirements
from gsp.running import solve
from gsp.solvers.feasibility import obstacle

Rng = np.random.Generator
ATTEMPTS = 200
SIZES = {"nodes": (4, 10**18), "terminals": (1, 10**18), "connectivity": (1, 100)}  # least, most
MARKING_STEPS = 20_000  # of lns, for the design that cheap links mark
# The article's matrix R of instance 3, row by row to the right of the diagonal.
ARTICLE_MATRIX = (
    "213223212222 11222223222 2222331122 222221221 11122122 2233212 122222 32222 1111 222 33 2"
)


def grid(rng: Rng) -> Instance:
    """Two 6 × 10 grids joined node by node: 120 nodes, 268 links, 33 terminals, r = 2."""
    return _lattice(rng, (10, 6, 2), terminals=33, need=2, dearest=4)


def ship(rng: Rng) -> Instance:
    """Three decks of 7 × 3 compartments: 63 nodes, 138 links, 9 terminals, r = 3."""
    return _lattice(rng, (7, 3, 3), terminals=9, need=3, dearest=5)


def matrix(rng: Rng) -> Instance:
    """61 nodes in the plane, of which 13 have the article's matrix of requirements from 1 to 3."""
    points = rng.uniform(0, 100, (61, 2)).round()
    ends = _near_links(points, 4)
    terminals = np.sort(rng.choice(61, 13, replace=False))
    a, b = np.triu_indices(13, 1)
    paths = list(map(int, ARTICLE_MATRIX.replace(" ", "")))
    pairs = np.column_stack([terminals[a], terminals[b], paths])
    costs = np.ceil(_lengths(points, ends) / 6)
    return _instance(points, ends, costs, Requirements.build(terminals, 0, pairs))


def validation(rng: Rng, nodes: int = 16, connectivity: int | None = None) -> Instance:
    """A small planar graph with random costs and, without `connectivity`, levels from 1 to 3."""
    if nodes >= 20:
        raise InputError(
            f"A validation graph has under 20 nodes, not {nodes}. Use the family geometric."
        )
    points = rng.uniform(0, 100, (nodes, 2)).round(1)
    ends = _triangulation(points)
    wanted = _requirements(rng, ends, max(2, 2 * nodes // 5), connectivity)
    return _instance(points, ends, rng.integers(1, 21, len(ends)), wanted)


def geometric(
    rng: Rng,
    nodes: int = 100,
    terminals: int | None = None,
    connectivity: int = 2,
    mixed: bool = False,
) -> Instance:
    """The Delaunay triangulation of random points, about 3 links a node.

    A tenth of the nodes are terminals.
    """
    points = rng.uniform(0, 100 * np.sqrt(nodes), (nodes, 2)).round(2)
    ends = _triangulation(points)
    if connectivity > 3:
        near = _near_links(points, min(2 * connectivity, nodes - 1))
        ends = _distinct(np.concatenate([ends, near]))
    terminal_count = terminals or max(2, nodes // 10)
    wanted = _requirements(rng, ends, terminal_count, None if mixed else connectivity)
    return _instance(points, ends, np.ceil(_lengths(points, ends)), wanted)


def complete(
    rng: Rng,
    nodes: int = 50,
    terminals: int | None = None,
    connectivity: int = 2,
    mixed: bool = False,
) -> Instance:
    """All links between random points. Every node is a terminal."""
    limits.check_size("complete", links=nodes * (nodes - 1) // 2)
    points = rng.uniform(0, 100 * np.sqrt(nodes), (nodes, 2)).round(2)
    ends = np.column_stack(np.triu_indices(nodes, 1))
    wanted = _requirements(rng, ends, terminals or nodes, None if mixed else connectivity)
    return _instance(points, ends, np.ceil(_lengths(points, ends)), wanted)


FAMILIES: dict[str, Callable[..., Instance]] = {
    family.__name__: family for family in (grid, ship, matrix, validation, geometric, complete)
}


def generate(
    family: str, seed: int = 0, *, disjoint: str = "edge", marking: float = 0.0, **sizes: Any
) -> Instance:
    """Return a feasible instance of a family. The same arguments give the same instance."""
    if not isinstance(family, str) or family not in FAMILIES:
        raise InputError(f'There is no family "{family}". {suggest(family, FAMILIES)}')
    options = _checked(family, sizes)
    seed = limits.checked_number("seed", seed, int, 0, 2**128)
    marking = limits.checked_number("marking", marking, float, 0, 1)
    node_disjoint = Options.parse({"disjoint": disjoint}).disjoint == "node"
    rng = np.random.default_rng(seed)
    for _ in range(ATTEMPTS):
        instance = FAMILIES[family](rng, **options)
        wanted = replace(instance.requirements, node_disjoint=node_disjoint)
        instance = replace(instance, name=f"{family}-{seed}", requirements=wanted)
        if not obstacle(instance):
            return _marked(instance, marking, rng) if marking else instance
    raise InputError(
        f"{ATTEMPTS} draws of {family} were all infeasible. "
        "Ask for more nodes or a lower connectivity."
    )


def _checked(family: str, sizes: dict[str, Any]) -> dict[str, Any]:
    """Return the sizes that are given, if the family takes them."""
    options = {name: one for name, one in sizes.items() if one is not None and one is not False}
    taken = list(inspect.signature(FAMILIES[family]).parameters)[1:]
    for name, value in options.items():
        if name not in taken:
            cure = "Leave it out, or use the family geometric."
            if name not in (*SIZES, "mixed"):
                cure = suggest(name, [*taken, "disjoint", "marking"])
            raise InputError(f"The family {family} does not take {name}. {cure}")
        if name in SIZES:
            options[name] = limits.checked_number(name, value, int, *SIZES[name])
        elif not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {value!r:.40}.")
    if options.get("mixed") and "connectivity" in options:
        raise InputError("mixed and connectivity both set the requirements. Keep one.")
    limits.check_size(family, nodes=options.get("nodes", 0))
    return options


def _marked(instance: Instance, share: float, rng: Rng) -> Instance:
    """Price a share of the links anew: from 1 to 3 on one good design, and from 4 to 9 elsewhere.

    The draws do not depend on the share, so a higher one changes the same links and more.
    """
    count = len(instance.costs)
    is_good = np.isin(np.arange(count), solve(instance, "lns", iterations=MARKING_STEPS).links)
    marked = np.where(is_good, rng.integers(1, 4, count), rng.integers(4, 10, count))
    costs = np.where(rng.random(count) < share, marked, instance.costs)
    name = f"{instance.name}-marked-{100 * share:.0f}"
    return replace(instance, name=name, links=Links.listed(instance.ends, costs))


def _lattice(
    rng: Rng, shape: tuple[int, int, int], terminals: int, need: int, dearest: int
) -> Instance:
    cells = np.indices(shape).reshape(3, -1).T
    ends = np.argwhere(np.triu(np.abs(cells[:, None] - cells).sum(axis=2) == 1))
    points = (cells[:, :2] + cells[:, 2:] * [0.33, 0.27]).round(2)
    return _instance(
        points,
        ends,
        rng.integers(1, dearest + 1, len(ends)),
        _requirements(rng, ends, terminals, need),
    )


def _requirements(rng: Rng, ends: Array, count: int, need: int | None) -> Requirements:
    """Draw terminals among the nodes with enough links; without `need`, of levels from 1 to 3."""
    able = np.flatnonzero(np.bincount(ends.ravel()) >= (need or 3))
    if count > len(able):
        raise InputError(
            f"Only {len(able)} nodes have enough links, too few for {count} terminals. "
            "Ask for more nodes."
        )
    terminals = rng.choice(able, count, replace=False)
    return Requirements.build(terminals, need or rng.integers(1, 4, count))


def _distinct(ends: Array) -> Array:
    keys = np.unique(ends.min(axis=1).astype(np.int64) << 32 | ends.max(axis=1))
    ends = np.column_stack([keys >> 32, keys & 0xFFFFFFFF])
    return ends[ends[:, 0] != ends[:, 1]]


def _triangulation(points: Array) -> Array:
    return _distinct(spatial.Delaunay(points).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))


def _near_links(points: Array, count: int) -> Array:
    nearest = spatial.KDTree(points).query(points, count + 1)[1]
    own = np.repeat(np.arange(len(points)), count + 1)
    return _distinct(np.column_stack([own, nearest.ravel()]))


def _lengths(points: Array, ends: Array) -> Array:
    return np.hypot(*(points[ends[:, 0]] - points[ends[:, 1]]).T)


def _instance(points: Array, ends: Array, costs: Array, wanted: Requirements) -> Instance:
    nodes = tuple(range(1, len(points) + 1))
    return Instance("", nodes, Links.listed(ends, costs), wanted).presented(coordinates=points)
