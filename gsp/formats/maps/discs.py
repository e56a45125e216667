"""The groups of links that one disc can touch.

Widen each link by the radius. The borders of those bands cut the map into faces, and all discs
with their centre in one face touch the same links.
"""

import numpy as np
import pyproj
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array, LinkIds
from gsp.errors import InputError, remark
from gsp.formats.maps.files.projections import DEGREES
from gsp.formats.maps.plane import transformed
from gsp.model.instance import Instance
from gsp.model.rules.survival import AT_SITE, DISC, STRETCH, Risks, Survival
from gsp.verification.failures.routes import on_cycles

CORNERS = 8  # of a quarter circle. It lies within its polygon, so a disc is up to 0.5 % larger.
NEAR_SITE = 2  # diameters
MOST_NEIGHBOURS = 2_000_000  # pairs of links that one disc can touch


def discs_of(instance: Instance, rule: Survival, diameter: float) -> Risks:
    """Return the groups on the links that a pair of two paths can use."""
    shapes = instance.presentation.shapes
    assert shapes
    links = _exposed(instance)
    if not len(links) or instance.requirements.highest < 2:
        return Risks()
    lines = shapes.lines.take(links)
    origin = lines.points[0]
    points = (lines.points - origin) @ shapes.to_metres
    paths = shapely.linestrings(points, indices=np.arange(len(links)).repeat(lines.sizes))
    radius = diameter / 2 / np.cos(np.pi / 4 / CORNERS)
    index = shapely.STRtree(paths)
    if (count := index.query(paths, "dwithin", 2 * radius).shape[1] // 2) > MOST_NEIGHBOURS:
        raise InputError(
            f"{instance.name}: {count:,} pairs of links are within {diameter:g} m, and the limit "
            f"is {MOST_NEIGHBOURS:,}. Give a smaller --separation, or fewer streets with --where."
        )
    borders = shapely.boundary(shapely.buffer(paths, radius, quad_segs=CORNERS))
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(borders)]))
    centres = shapely.point_on_surface(faces)
    is_ring = instance.requirements.most_paths(len(instance.nodes)) >= 2
    tips = points[np.column_stack([lines.starts[:-1], lines.starts[1:] - 1])]
    sites = shapely.multipoints(tips[is_ring[instance.ends[links]]])
    shapely.prepare(sites)
    is_at_site = shapely.dwithin(sites, centres, NEAR_SITE * diameter)
    order = np.argsort(is_at_site, kind="stable")  # of equal groups, the first is kept
    centres, is_at_site = centres[order], is_at_site[order]
    face, touched = index.query(centres, "dwithin", radius)
    stretches = rule.backup is not None and rule.backup.kind == STRETCH
    is_kept = _needed(instance, links, face, links[touched], len(faces), keeps_all=stretches)[face]
    kept, group = np.unique(face[is_kept], return_inverse=True)
    native = shapely.get_coordinates(centres[kept]) @ np.linalg.inv(shapes.to_metres) + origin
    degrees = transformed(native, pyproj.CRS(shapes.crs), DEGREES, instance.name)
    names = [
        f"{DISC}{lon:.6f} {lat:.6f}{AT_SITE * is_near}"
        for (lon, lat), is_near in zip(degrees.tolist(), is_at_site[kept].tolist(), strict=True)
    ]
    risks = Risks.build(names, group, links[touched[is_kept]])
    remark(f"A disc of {diameter:g} m can hit {len(risks.names):,} groups of links.")
    return risks


def _exposed(instance: Instance) -> LinkIds:
    """Return the candidate links but for bridges, and the drops of sites with one path."""
    joined = instance.joined
    links = np.delete(joined.all_links(), instance.drops.links if instance.drops else [])
    links = on_cycles(joined, links)
    return links[links < len(instance.costs)]


def _needed(
    instance: Instance, links: LinkIds, face: Array, link: LinkIds, count: int, keeps_all: bool
) -> Array:
    """Return a mask of one face for each group that says more than another.

    A group with one more link says all that the smaller one does, unless it excuses more pairs or,
    under a stretch, allows longer routes. It excuses none if it spares a tree that joins them.
    """
    codes = np.random.default_rng(0).integers(2**63, size=len(instance.costs), dtype=np.uint64)
    sums = np.zeros(count, np.uint64)
    np.add.at(sums, face, codes[link])
    is_kept = np.zeros(count, bool)
    is_kept[np.unique(sums, return_index=True)[1]] = True
    is_kept &= np.bincount(face, minlength=count) > 1
    if keeps_all:
        return is_kept
    spares_a_tree = np.zeros(count, bool)
    uses = np.zeros(len(instance.costs))
    for _ in range(4):  # each keeps away from those before it
        in_tree = _tree(instance, links, (1e-9 + instance.lengths) * 20.0**uses)
        is_hit = np.bincount(face, in_tree[link], count) > 0
        spares_a_tree |= ~is_hit
        uses += np.bincount(link[is_hit[face]], minlength=len(uses)) > 0
    smaller = (sums[face] - codes[link])[spares_a_tree[face]]
    return is_kept & ~np.isin(sums, smaller)


def _tree(instance: Instance, links: LinkIds, weights: Array) -> Array:
    """Return a mask of links that join the terminals of two paths, as far as any links do."""
    size = len(instance.nodes)
    ends = np.sort(instance.ends[links], axis=1).astype(np.int64)
    keys, first = np.unique(ends @ [size, 1], return_index=True)
    graph = sparse.csr_array((weights[links[first]], tuple(ends[first].T)), (size, size))
    rings = np.flatnonzero(instance.requirements.most_paths(size) >= 2)
    part = csgraph.connected_components(graph, directed=False)[1]
    roots = rings[np.unique(part[rings], return_index=True)[1]]
    parent = csgraph.dijkstra(graph, False, roots, return_predecessors=True, min_only=True)[1]
    in_tree = np.zeros(len(instance.costs), bool)
    nodes = rings[parent[rings] >= 0]
    while len(nodes):
        steps = np.sort([nodes, parent[nodes]], axis=0).T @ [size, 1]
        in_tree[links[first[np.searchsorted(keys, steps)]]] = True
        nodes = np.unique(parent[nodes])
        nodes = nodes[parent[nodes] >= 0]
    return in_tree
