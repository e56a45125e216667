"""Make an instance of streets and sites."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from gsp.arrays import Array
from gsp.errors import InputError, counted, quoted, remark, warn
from gsp.formats.assembling.assembly import assemble
from gsp.formats.assembling.costs import Costs
from gsp.formats.assembling.prizes import too_many_places
from gsp.formats.assembling.rules import LinkColumns, with_rules
from gsp.formats.maps import layers, listed, opening, tags
from gsp.formats.maps.choosing import Chosen, choose
from gsp.formats.maps.discs import discs_of
from gsp.formats.maps.files.access import OSM
from gsp.formats.maps.plane import Plane, name_of, projection_of
from gsp.formats.maps.selecting import Condition
from gsp.formats.maps.sites.barriers import warn_of_barriers
from gsp.formats.maps.sites.entries import Entries, connect, settle
from gsp.formats.maps.sites.reading import (
    Sites,
    distinct,
    sites_of,
    straight_links,
    warn_of_lone_level,
)
from gsp.formats.maps.streets.links import links_of
from gsp.formats.maps.streets.reading import Streets, streets_of
from gsp.formats.meaning.hints import Hints
from gsp.formats.meaning.names import Directory
from gsp.formats.network import OSM_CREDIT, Network, Unused
from gsp.formats.options import Options
from gsp.model import limits
from gsp.model.instance import Instance
from gsp.model.links import Links
from gsp.model.places import LinkColumn, Places
from gsp.model.presentation.shapes import BUILT, TRENCH, Lines, Shapes, StraightLines
from gsp.model.requirements import Requirements
from gsp.model.rules.drops import OneDrop


def instance_of(given: Any, options: Options, hints: Hints) -> Instance:
    """Return the instance of a source or a frame."""
    try:
        chosen = choose(given, options, hints)
        instance = _build(chosen, options, hints)
    except shapely.errors.GEOSException as error:
        if "bad_alloc" in str(error):
            raise MemoryError from None
        raise
    if shapes := instance.presentation.shapes:
        table = chosen.streets.table
        columns = LinkColumns(table.place, shapes.attributes, shapes.street, table.row_place)
        instance = with_rules(
            _with_first_drops_at_hubs(instance, options), columns, options, hints, discs_of
        )
    every = chosen.streets, *chosen.built, *chosen.sites
    if any(one.credit == OSM_CREDIT or tags.is_from_osm(one.table) for one in every):
        remark(f"Map data {OSM_CREDIT}.")
        return instance.presented(credit=OSM_CREDIT)
    return instance


def _with_first_drops_at_hubs(instance: Instance, options: Options) -> Instance:
    """Routes from a hub must all start alike, so it has no choice of drops."""
    drops = instance.drops
    if not drops or (len(options.hub) < 2 and options.route_limit is None):
        return instance
    hubs = Directory(instance.nodes, loose=True).find(options.hub, lambda _: "--hub")
    is_at_hub = np.isin(drops.sites, hubs)
    if not is_at_hub.any():
        return instance
    remark("A hub of level 1 has only its shortest drop.")
    others = OneDrop.build(drops.sites[~is_at_hub], drops.links[~is_at_hub])
    kept = np.delete(instance.all_links(), drops.only(is_at_hub).passed_over())
    return instance.without(OneDrop).under(others).with_links(kept)


def _build(chosen: Chosen, options: Options, hints: Hints) -> Instance:
    layer = chosen.streets
    unused = _unused_parts(chosen)
    if not options.need_streets and listed.names_ends(layer):
        network = listed.network_of(layer)
        network.unused += unused
        return assemble(network, options, hints)
    if options.nodes is not None:
        raise InputError(
            f"{layer.place}: the lines of a map name no nodes, so --nodes does not apply. "
            "Give --sites."
        )
    if not layer.has_lines and not chosen.built:
        return _of_sites_alone(chosen, unused, options, hints)

    vertices = shapely.get_coordinates(layer.lines[0] if layer.has_lines else layer.shapes)
    if not len(vertices):
        raise InputError(f"{layer.place}: it has no shapes. Choose another file or layer.")
    plane = Plane(projection_of(layer), vertices, layer.place)
    streets = streets_of(layer, chosen.built, plane, options)
    if empty := len(layer.shapes) - len(np.unique(layer.parts[1])):
        remark(f"Left out: {counted(empty, 'feature')} without a shape.")
    if layer.has_lines and not chosen.sites:
        if options.drops or options.direct is not None:
            raise InputError("--drops and --direct need sites. Give --sites or --sites-layer.")
        nodes = "vertices" if layer.format == OSM else "junctions and ends"
        remark(f"No sites are given, so the {nodes} of the streets are the nodes.")
        return _instance(layer, plane, streets, None, None, unused, options, hints)
    if not layer.has_lines:  # sites beside built lines
        chosen = chosen._replace(sites=chosen.sites or [layer])
        layer = _without_attributes(layer)
    sites = sites_of(chosen.sites, plane, options.connectivity is None)
    per_km = streets.prices.per_km if streets.prices else 0
    if streets.prices:
        remark(f"A drop costs {per_km:.6g} for each km.")
    is_open = streets.is_open[streets.segments.line]
    segments, entries = connect(
        streets.segments, is_open, sites, options.drops or 1, options.direct, per_km, plane
    )
    streets = streets._replace(segments=segments)
    instance = _instance(layer, plane, streets, sites, entries, unused, options, hints)
    instance = settle(instance, entries, sites)
    warn_of_barriers(instance, chosen.unselected)
    return instance


def _without_attributes(layer: layers.Layer) -> layers.Layer:
    return replace(layer, table=replace(layer.table, columns={}))


def _of_sites_alone(
    chosen: Chosen, unused: list[Unused], options: Options, hints: Hints
) -> Instance:
    streets = chosen.streets
    of_sites = chosen.sites or [streets]
    layer = of_sites[0]
    if streets.format == OSM and streets.title == "lines":
        raise InputError(f"{streets.place}: no way is a street where one can dig. Give --where.")
    if not len(layer.parts[0]):
        raise InputError(
            f"{layer.place}: it has no lines, points or polygons. Choose another file or layer."
        )
    if all(streets.place != one.place for one in of_sites):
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
    sites = sites_of(of_sites, plane, options.connectivity is None)
    limits.check_size(layer.place, places=len(sites.names))
    links = Streets(straight_links(sites), np.zeros(0, int), None, np.zeros(0, bool))
    bare = _without_attributes(layer)
    instance = _instance(bare, plane, links, sites, None, unused, options, hints)
    return instance if len(sites.names) <= limits.LISTED_PLACES else _with_all_pairs(instance)


def _with_all_pairs(instance: Instance) -> Instance:
    """Give sites without links a straight one between any two, which is not stored."""
    assert instance.presentation.shapes and instance.coordinates is not None
    if instance.optional:
        raise too_many_places(instance.name)
    places = Places("GROUND", instance.coordinates)

    def by_link(of: Callable[[Array], Array]) -> Any:
        return LinkColumn(places.link_count, of)

    shapes = replace(
        instance.presentation.shapes,
        lines=StraightLines(instance.presentation.shapes.sites, places),
        kilometres=by_link(places.costs),
        kind=by_link(partial(np.full_like, fill_value=TRENCH)),
        street=by_link(partial(np.full_like, fill_value=-1)),
    )
    return replace(instance, links=Links.complete(places)).presented(shapes=shapes)


def _unused_parts(chosen: Chosen) -> list[Unused]:
    """Return the other layers, and warn of the shapes of the wrong kind.

    Without sites, those may be meant as such.
    """
    streets, built, sites, _ = chosen
    every = [streets, *built, *sites]
    taken = {layer.title for layer in every}
    unused = []
    for title, geometry in (item for layer in every for item in layer.others.items()):
        like = "terminal" if not sites and re.match(opening.GEOMETRIES["sites"], geometry) else None
        if title not in taken:
            cure = f'To use it, give --sites-layer "{title}".'
            unused.append(Unused(f'layer "{title}"', streets.place, like, cure))
    spare = len(streets.parts[0]) - len(streets.lines[0])
    if streets.has_lines and spare and all(one.place != streets.place for one in sites):
        cure = "To have them as sites, name the same file with --sites."
        warn(
            f"{streets.place}: only its lines are used, "
            f"and not its {spare:,} points and polygons. {cure}"
        )
    for layer in sites:
        if layer.place != streets.place and 0 < (count := len(layer.lines[0])) < len(
            layer.parts[0]
        ):
            warn(
                f"{layer.place}: only points and polygons are sites, "
                f"and not its {counted(count, 'line')}."
            )
    return unused


def _instance(
    layer: layers.Layer,
    plane: Plane,
    streets: Streets,
    sites: Sites | None,
    entries: Entries | None,
    unused: list[Unused],
    options: Options,
    hints: Hints,
) -> Instance:
    """Lengths are rounded to millimetres. Sites without streets are the only points."""
    segments, rows, prices, _ = streets
    count = len(sites.names) if sites else 0
    at_sites = entries.points if entries else np.arange(count)
    owners = entries.owners if entries else at_sites
    links = links_of(segments, at_sites, owners, at_vertices=not sites and layer.format == OSM)
    line = segments.line[links.first]
    street = np.append(rows, -1)[line]
    kind = np.where((street < 0) & (line >= 0), BUILT, TRENCH).astype(np.int8)
    taps = np.zeros((0, 2), int)
    if entries:
        kind[line < 0] = entries.kinds
        taps = links.ends[line < 0][:count][entries.leader == np.arange(count)]
    kilometres = np.round(links.sums(plane.kilometres(segments.points, segments.ends)), 6)
    costs = Costs(kilometres * (kind != BUILT), "length on the ground", "km")
    if prices:
        shares = np.array([float(f"{cost:.12g}") for cost in links.sums(segments.cost).tolist()])
        costs = Costs(shares, prices.heading, prices.unit, (prices.heading,))
    degrees = plane.degrees(segments.points[links.nodes])
    names = _node_names(sites.names if sites else [], taps, degrees)

    network = Network(
        layer.place, layer.name, names, links.ends, lambda _: layer.place, layer.table.columns
    )
    network.format = f"{layer.format} in {name_of(plane.crs)}"
    network.used = _shaping_columns(layer, options)
    network.coordinates = degrees
    network.geographic = True
    network.awaits_shapes = True
    network.unused = unused + (sites.unused if sites else [])
    if sites:
        network.requirements = Requirements.build(
            np.flatnonzero(sites.levels), sites.levels[sites.levels > 0]
        )
        network.prizes = sites.prize_column
    instance = assemble(network, options, hints, costs)
    warn_of_lone_level(instance.requirements, names)
    native = plane.native(segments.points)
    lines = Lines.of_sizes(native[links.vertices], links.sizes)
    where = native[links.nodes[:count]], _outlines(sites, plane), plane.matrix
    shapes = Shapes(
        plane.crs.to_wkt(), lines, kilometres, kind, street, network.columns, layer.times, *where
    )
    return instance.presented(shapes=shapes)


def _shaping_columns(layer: layers.Layer, options: Options) -> list[str]:
    """Return the attributes that have chosen the lines, or have lifted some off the ground."""
    keys = [Condition.parse(text).key.casefold() for text in options.where]
    if not tags.ground_of(layer.table, len(layer.shapes)).is_open.all():
        lifting = [one for one in layer.table.columns if one.casefold() in tags.HEIGHT_KEYS]
        keys += [one.casefold() for one in lifting]
        if lifting:
            remark(f"The heights of the lines come from {quoted(lifting)}.")
    return [heading for heading in layer.table.columns if heading.casefold() in keys]


def _outlines(sites: Sites | None, plane: Plane) -> Lines:
    rings = sites.parts[shapely.get_dimensions(sites.parts) == 1] if sites else np.zeros(0, object)
    corners = plane.native(shapely.get_coordinates(rings))
    return Lines.of_sizes(corners, shapely.get_num_coordinates(rings))


def _node_names(sites: list[str], drops: Array, degrees: Array) -> list[str]:
    """A tap is called after its first site, and any other node by its longitude and latitude."""
    names = sites + [f"{lon:.6f} {lat:.6f}" for lon, lat in degrees[len(sites) :].tolist()]
    for site, tap in drops[::-1].tolist():
        names[tap] = f"{sites[site]} (street)"
    return distinct(names)
