"""`auto` just below and above each size that switches a technique on or off.

The two instances of a pair share all but a few nodes, links or terminals, so a jump between them
is the switch's.
"""

from dataclasses import replace
from typing import NamedTuple

import joblib
import numpy as np
from scipy import sparse, spatial
from scipy.sparse import csgraph

import gsp
from gsp.model.requirements import Requirements
from tests.support.instances import listed_instance

LIMIT = 8
LONG_LIMITS = {"unlisted places": 30}  # half a million listed links take 4 s to set up
MESHES = ("edge", "node", "matrix")
RINGS = ("edge 2", "node 2")
JUMP_POINTS, JUMP_FACTOR = 0.3, 3


class Size(NamedTuple):
    nodes: int
    terminals: int
    links: int | None = None  # None: all, between places with coordinates


def around(field, at, nodes=None, terminals=None, density=None, step=1):
    """Return the sizes on both sides of a count of nodes, terminals or links."""
    sizes = []
    for count in (at - step, at + step):
        node_count = count if field == "nodes" else nodes
        terminal_count = count if field == "terminals" else terminals or node_count
        links = count if field == "links" else density and int(density * node_count)
        sizes.append(Size(node_count, terminal_count, links))
    return sizes


SWITCHES = {
    "large scale, by links": (MESHES, around("links", 15_000, 3000, 600, step=20)),
    "large scale, by terminals": (MESHES, around("terminals", 500, 3500, density=5, step=5)),
    "dense rounds": (MESHES, around("links", 15 * 200, 200, 70, step=10)),
    "guided subproblem, from": (MESHES, around("links", 300, 70, 35, step=10)),
    "rounded flows": (RINGS, around("nodes", 1200, density=4, step=100)),
    "breeding, from": (("node 2", "edge 3"), around("nodes", 80)),
    "early breeding": (("node 2", "edge 3"), around("links", 40 * 200, 200, step=10)),
    "breeding of rings, up to": (RINGS, around("nodes", 300, density=6)),
    "breeding of meshes, up to": (("edge 3", "node 3"), around("nodes", 1000, density=6)),
    "unlisted places": (("edge 2", "node 2", "edge 3"), around("nodes", 1000)),
    "unlisted places with Steiner nodes": (("node", "tree"), around("nodes", 1000, terminals=100)),
    "links that memory allows": (("node", "tree"), around("nodes", 3163, terminals=300)),
    "links that time allows": (("node",), around("nodes", 1030, terminals=100, step=25)),
    "windows and large designs": (RINGS, around("nodes", 2900, density=4, step=100)),
    "renumbering": (("edge",), around("nodes", 20_000, terminals=1000, density=4, step=100)),
    "layers": (("forest",), around("terminals", 2 * 83, 2000, density=3, step=2)),
    "Dreyfus-Wagner": (("forest",), around("terminals", 15, 1000, density=3)),
    "sparse trees, by terminals": (("tree",), around("terminals", 50, 5000, density=2)),
    "sparse trees, by links": (("tree",), around("links", 11_000, 5000, 500, step=100)),
    "extended tests": (("tree",), around("links", 3 * 3000, 3000, 300, step=100)),
    "extended tests, from": (("tree",), around("links", 1500, 600, 100, step=20)),
    "vertex swaps": (("tree",), around("links", 5000, 2000, 600, step=50)),
    "node branching, by links": (("tree",), around("links", 3500, 1000, 80, step=20)),
    "annealing of rounded points": (("edge",), around("terminals", 5000, 6000, density=4, step=20)),
    "pruned DP": (("tree",), around("terminals", 200, 2000, density=4, step=5)),
    "node branching": (("tree",), around("terminals", 100, 500, density=10, step=2)),
    "treewidth DP": (("tree",), around("links", 5 * 2000, 2000, 300, step=50)),
    "huge trees": (("tree",), around("links", 30_000, 8000, 1500, step=200)),
}


def first_links(points, count):
    """A shortest tree, then the rest of the triangulation, then ever farther neighbours."""
    corners = spatial.Delaunay(points).simplices
    planar = np.column_stack([corners.ravel(), np.roll(corners, 1, axis=1).ravel()])
    planar = np.unique(np.sort(planar, axis=1), axis=0)
    lengths = np.linalg.norm(points[planar[:, 0]] - points[planar[:, 1]], axis=1)
    graph = sparse.coo_array((lengths, planar.T), (len(points), len(points)))
    tree = np.column_stack(csgraph.minimum_spanning_tree(graph).nonzero())
    most = min(len(points), 2 + 2 * count // len(points))
    near = spatial.KDTree(points).query(points, most)[1][:, 1:].T
    ranked = np.column_stack([np.tile(np.arange(len(points)), len(near)), near.ravel()])
    ends = np.sort(np.concatenate([tree, planar[np.argsort(lengths)], ranked]), axis=1)
    return ends[np.sort(np.unique(ends, axis=0, return_index=True)[1])[:count]]


def requirements(kind, count):
    """Levels 1 to 3 or one level; or level 2 with some pairs of 3, as in Laborde's matrices."""
    terminals = np.arange(count)
    name, _, level = kind.partition(" ")
    couples = terminals[: count // 2 * 2].reshape(-1, 2)
    if name == "forest":
        return Requirements.build(terminals, 0, np.column_stack([couples, np.ones(len(couples))]))
    if name == "matrix":
        pairs = couples[::4][:20]
        return Requirements.build(terminals, 2, [(a, b, 3) for a, b in pairs], True)
    levels = 1 if name == "tree" else int(level) if level else 1 + terminals % 3
    return Requirements.build(terminals, levels, [], name == "node")


def instance_of(kind, size, folder):
    points = np.random.default_rng(0).uniform(0, 100_000, (size.nodes, 2)).round()
    wanted = requirements(kind, size.terminals)
    if size.links is None:
        path = folder / f"{kind}-{size.nodes}.tsp"
        lines = (f"{number} {x} {y}" for number, (x, y) in enumerate(points, 1))
        head = f"TYPE: TSP\nDIMENSION: {size.nodes}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
        path.write_text(head + "\n".join(lines) + "\nEOF\n")
        return replace(gsp.read(path, connectivity=2), requirements=wanted)
    ends = first_links(points, size.links)
    costs = np.ceil(np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1))
    return listed_instance(kind, tuple(range(size.nodes)), ends, costs, wanted)


def solve(kind, size, folder, limit):
    result = gsp.solve(instance_of(kind, size, folder), time_limit=limit)
    assert result.gap is not None, result.message
    return result.gap, result.seconds


def is_smooth(below, above):
    (gap, other_gap), (seconds, other_seconds) = map(sorted, zip(below, above, strict=True))
    has_gap_jump = other_gap > max(gap + JUMP_POINTS, JUMP_FACTOR * gap)
    return not has_gap_jump and other_seconds + 1 <= JUMP_FACTOR * (seconds + 1)


def figures(folder):
    with joblib.Parallel(2) as side_by_side:
        for name, (kinds, sizes) in SWITCHES.items():
            for kind in kinds:
                limit = LONG_LIMITS.get(name, LIMIT)
                calls = (joblib.delayed(solve)(kind, size, folder, limit) for size in sizes)
                sides = side_by_side(calls)
                text = " and ".join(f"{gap:.2f} % after {seconds:.1f} s" for gap, seconds in sides)
                yield f"{name}, {kind}", text, "no jump", is_smooth(*sides)
