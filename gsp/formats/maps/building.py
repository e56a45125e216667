"""Make an instance of streets and sites."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from gsp.arrays import Array
from gsp.errors import InputError, counted, remark, warn
from gsp.formats.assembling.assembly import assemble
from gsp.formats.assembling.costs import Costs
from gsp.formats.maps import layers, listed
from gsp.formats.maps.layers import Layer
from gsp.formats.maps.links import links_of
from gsp.formats.maps.plane import Plane, name_of, projection_of
from gsp.formats.maps.segments import components
from gsp.formats.maps.sites import Sites, sites_of, straight_links, warn_of_strays, with_drops
from gsp.formats.maps.streets import Streets, streets_of
from gsp.formats.maps.taps import at_taps
from gsp.formats.meaning.headings import Hints
from gsp.formats.network import Network, Unused
from gsp.formats.options import Options
from gsp.model import limits
from gsp.model.instance import Instance
from gsp.model.places import LinkColumn, Places
from gsp.model.requirements import Requirements
from gsp.model.shapes import Lines, Shapes, StraightLines

SNAP = 1.0  # metres


def instance_of(given: Any, options: Options, hints: Hints) -> Instance:
    """Return the instance of a source or a frame."""
    try:
        return _read_and_build(given, options, hints)
    except shapely.errors.GEOSException as error:
        if "bad_alloc" in str(error):
            raise MemoryError from None
        raise


def _read_and_build(given: Any, options: Options, hints: Hints) -> Instance:
    layer = layers.read(given, options.layer, "streets", hints)
    of_sites = None
    if options.sites is not None or options.sites_layer:
        of_sites = layers.read(
            given if options.sites is None else options.sites, options.sites_layer, "sites", hints
        )
    unused = _unused_parts(layer, of_sites)
    if not of_sites and options.snap is None and listed.names_ends(layer):
        network = listed.network_of(layer)
        network.unused += unused
        return assemble(network, options, hints)
    if options.nodes is not None:
        raise InputError(
            f"{layer.place}: the lines of a map name no nodes, so --nodes does not apply. "
            "Give --sites."
        )
    parts, rows = layer.parts
    if not (is_line := shapely.get_dimensions(parts) == 1).any():
        return _of_sites_alone(layer, of_sites or layer, unused, options, hints)

    plane = Plane(projection_of(layer), shapely.get_coordinates(parts[is_line]), layer.place)
    snap = SNAP if options.snap is None else options.snap
    streets = streets_of(layer, parts[is_line], rows[is_line], plane, options.cost, snap)
    if empty := len(layer.shapes) - len(np.unique(rows)):
        remark(f"Left out: {counted(empty, 'feature')} without a shape.")
    if not of_sites:
        remark("No sites are given, so the junctions and ends of the streets are the nodes.")
        return _instance(layer, plane, streets, None, unused, options, hints)
    sites = sites_of(of_sites, plane, options.connectivity is None)
    segments, metres = with_drops(
        streets.segments, sites, streets.prices.per_km if streets.prices else 0, plane
    )
    if streets.prices:
        remark(f"A drop costs {streets.prices.per_km:.6g} for each km.")
    instance = _instance(
        layer, plane, streets._replace(segments=segments), sites, unused, options, hints
    )
    wanted = instance.requirements
    tap = np.arange(len(instance.nodes))
    served = wanted.terminals[wanted.terminals < len(metres)]
    warn_of_strays(sites, served, metres, components(instance.ends, len(tap)))
    if wanted.highest > 1:
        remark(
            "A site has one drop, so its paths are disjoint from the street on: "
            'from the terminal "NAME (street)".'
        )
    tap[: len(metres)] = instance.ends[-len(metres) :, 1]
    return replace(instance, requirements=at_taps(wanted, tap))


def _of_sites_alone(
    streets: Layer, layer: Layer, unused: list[Unused], options: Options, hints: Hints
) -> Instance:
    if not len(layer.parts[0]):
        raise InputError(
            f"{layer.place}: it has no lines, points or polygons. Choose another file or layer."
        )
    if streets.place != layer.place:
        if len(streets.parts[0]):
            raise InputError(
                f"{streets.place}: it has no lines. "
                "Name the streets first, and the sites with --sites."
            )
        warn(f"{streets.place} is empty.")
    if (options.cost or "distance").lower() != "distance":
        raise InputError(
            f'{layer.place}: without streets, a link has no "{options.cost}". Leave --cost out.'
        )
    plane = Plane(projection_of(layer), shapely.get_coordinates(layer.shapes), layer.place)
    sites = sites_of(layer, plane, options.connectivity is None)
    bare = replace(layer, table=replace(layer.table, columns={}))
    limits.check_size(layer.place, places=len(sites.names))
    links = Streets(straight_links(sites), np.zeros(0, int), None)
    instance = _instance(bare, plane, links, sites, unused, options, hints)
    return instance if len(sites.names) <= limits.LISTED_PLACES else _with_all_pairs(instance)


def _with_all_pairs(instance: Instance) -> Instance:
    """Give sites without links a straight one between any two, which is not stored."""
    assert instance.shapes and instance.coordinates is not None
    places = Places("GROUND", instance.coordinates)

    def by_link(of: Callable[[Array], Array]) -> Any:
        return LinkColumn(places.link_count, of)

    shapes = replace(
        instance.shapes,
        lines=StraightLines(instance.shapes.sites, places),
        kilometres=by_link(places.costs),
        is_drop=by_link(partial(np.zeros_like, dtype=bool)),
        street=by_link(partial(np.full_like, fill_value=-1)),
    )
    return replace(instance, places=places, shapes=shapes)


def _unused_parts(streets: Layer, sites: Layer | None) -> list[Unused]:
    """Return the other layers, and the shapes of the wrong kind.

    Without sites, they may be meant as such.
    """
    taken = {layer.title for layer in (streets, sites) if layer}
    unused = []
    for title, geometry in (streets.others | (sites.others if sites else {})).items():
        like = "terminal" if not sites and re.match(layers.GEOMETRIES["sites"], geometry) else None
        if title not in taken:
            cure = f'To use it, give --sites-layer "{title}".'
            unused.append(Unused(f'layer "{title}"', streets.place, like, cure))
    if sites and sites.place == streets.place:
        return unused
    is_line = shapely.get_dimensions(streets.parts[0]) == 1
    if is_line.any() and not is_line.all():
        cure = "To have them as sites, name the same file with --sites."
        warn(
            f"{streets.place}: only its lines are used, "
            f"and not its {(~is_line).sum():,} points and polygons. {cure}"
        )
    if (
        sites
        and (is_line := shapely.get_dimensions(sites.parts[0]) == 1).any()
        and not is_line.all()
    ):
        warn(
            f"{sites.place}: only points and polygons are sites, "
            f"and not its {counted(is_line.sum(), 'line')}."
        )
    return unused


def _instance(
    layer: Layer,
    plane: Plane,
    streets: Streets,
    sites: Sites | None,
    unused: list[Unused],
    options: Options,
    hints: Hints,
) -> Instance:
    """The sites are the last points of the segments. Lengths are rounded to millimetres."""
    segments, rows, prices = streets
    count = len(sites.names) if sites else 0
    links = links_of(segments, np.arange(len(segments.points) - count, len(segments.points)))
    kilometres = np.round(links.sums(plane.kilometres(segments.points, segments.ends)), 6)
    costs = Costs(kilometres, "length on the ground", "km")
    if prices:
        shares = np.array([float(f"{cost:.12g}") for cost in links.sums(segments.cost).tolist()])
        costs = Costs(shares, prices.heading, prices.unit, (prices.heading,))
    street = np.append(rows, -1)[segments.line[links.first]]
    is_drop = (street < 0) & bool(len(rows))
    degrees = plane.degrees(segments.points[links.nodes])
    names = _node_names(sites.names if sites else [], links.ends[is_drop], degrees)

    network = Network(
        layer.place, layer.name, names, links.ends, lambda _: layer.place, layer.table.columns
    )
    network.format = f"{layer.format} in {name_of(plane.crs)}"
    network.coordinates = degrees
    network.geographic = True
    network.unused = unused + (sites.unused if sites else [])
    if sites:
        network.requirements = Requirements.build(
            np.flatnonzero(sites.levels), sites.levels[sites.levels > 0]
        )
    instance = assemble(network, options, hints, costs)
    native = plane.native(segments.points)
    lines = Lines.of_sizes(native[links.vertices], links.sizes)
    where = native[links.nodes[:count]], _outlines(sites, plane), plane.matrix
    shapes = Shapes(
        plane.crs.to_wkt(), lines, kilometres, is_drop, street, network.columns, layer.times, *where
    )
    return replace(instance, shapes=shapes)


def _outlines(sites: Sites | None, plane: Plane) -> Lines:
    rings = sites.parts[shapely.get_dimensions(sites.parts) == 1] if sites else np.zeros(0, object)
    corners = plane.native(shapely.get_coordinates(rings))
    return Lines.of_sizes(corners, shapely.get_num_coordinates(rings))


def _node_names(sites: list[str], drops: Array, degrees: Array) -> list[str]:
    """A tap is called after its first site, and any other node by its longitude and latitude."""
    names = sites + [f"{lon:.6f} {lat:.6f}" for lon, lat in degrees[len(sites) :].tolist()]
    for site, tap in drops[::-1].tolist():
        names[tap] = f"{sites[site]} (street)"
    return _distinct(names)


def _distinct(names: Iterable[str]) -> list[str]:
    taken: dict[str, int] = {}
    for given in names:
        name = given
        while name in taken:
            taken[given] += 1
            name = f"{given} ({taken[given]})"
        taken[name] = 1
    return list(taken)
