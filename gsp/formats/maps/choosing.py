"""The layers and the features that the options choose."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, NamedTuple

from gsp.errors import InputError, counted, listing, remark, suggest, warn
from gsp.formats.assembling.rules import LinkColumns
from gsp.formats.maps import layers, listed, opening, tags
from gsp.formats.maps.files import access
from gsp.formats.maps.layers import Layer
from gsp.formats.maps.selecting import OTHER_TAGS, Condition, cells_of, matching, values_of
from gsp.formats.meaning import headings
from gsp.formats.meaning.flags import NO
from gsp.formats.meaning.hints import Hints
from gsp.formats.options import Options
from gsp.formats.source import Source


class Chosen(NamedTuple):
    """What a map is made of."""

    streets: Layer
    built: list[Layer]
    sites: list[Layer]
    unselected: Layer  # the streets' layer, with all its features


def choose(given: Any, options: Options, hints: Hints) -> Chosen:
    """Read the layers, from a source or a frame and from the files that the options name."""
    built = [_built(given, one, hints) for one in options.built]
    streets = opening.read(given, options.layer, "streets", hints, [one.title for one in built])
    sites = _site_layers(given, options, hints)
    unselected = streets
    if options.where:
        (streets,) = _select([streets], options.where, "--where")
        if streets.has_lines:
            tags.warn_of_other_lines(streets.table, list(map(Condition.parse, options.where)))
    elif streets.format == access.OSM and streets.title == "lines":
        rows = matching(streets.table, list(map(Condition.parse, tags.STREET_RULE)))
        remark(
            f"The streets are the {len(rows):,} of {len(streets.shapes):,} ways where one can dig."
        )
        streets = streets.only(rows)
    elif streets.has_lines:
        tags.warn_of_other_lines(streets.table)
    if options.sites_where and (sites or not streets.has_lines):
        sites = _select(sites or [streets], options.sites_where, "--sites-where")
    elif options.sites_where:
        raise InputError("--sites-where needs sites. Give --sites or --sites-layer.")
    for layer in (streets, *sites):  # a tag that the user names becomes a column
        for key in filter(None, (options.cost, *options.columns.values(), *options.link_columns)):
            if not headings.closest(key, layer.table.columns) and (
                cells := cells_of(layer.table, key)
            ):
                layer.table.columns[key] = layers.typed(cells)
    if options.forbid is not None and not listed.names_ends(streets):
        streets = _without_forbidden(streets, options.forbid)
    return Chosen(streets, built, sites, unselected)


def _without_forbidden(streets: Layer, name: str) -> Layer:
    """They go before any site drops to them. As in a tag, any value but no is a yes."""
    table = streets.table
    heading = LinkColumns(table.place, table.columns, None, table.row_place).heading(
        name, "--forbid"
    )
    rows = matching(table, [Condition(heading, NO, is_negated=False)])
    remark(f"{counted(len(table) - len(rows), 'line')} may not be built.")
    return streets.only(rows)


def _built(given: Any, named: Any, hints: Hints) -> Layer:
    is_layer = isinstance(named, str) and headings.closest(named, opening.titles(given))
    layer = opening.read(given if is_layer else named, named if is_layer else None, "built", hints)
    if not layer.has_lines:
        raise InputError(f"{layer.place}: it has no lines that could be built. Name another layer.")
    return layer


def _site_layers(given: Any, options: Options, hints: Hints) -> list[Layer]:
    """A named layer comes from each file of sites that has it, or else from the streets'."""
    files = [
        Source.open(one, hints) if isinstance(one, str | PathLike) else one for one in options.sites
    ]
    titles = options.sites_layer
    if len(files) == len(titles) == 1 and not headings.closest(titles[0], opening.titles(given)):
        return [opening.read(files[0], titles[0], "sites", hints)]
    offered = [opening.titles(file) if titles else [] for file in files]
    own = [[title for title in titles if headings.closest(title, one)] for one in offered]
    chosen: list[tuple[Any, Any]] = [
        (given, title) for title in titles if not any(title in one for one in own)
    ]
    chosen += [(file, title) for file, one in zip(files, own, strict=True) for title in one or [""]]
    found: dict[Any, Layer] = {}
    for file, title in chosen:
        layer = opening.read(file, title, "sites", hints)
        found.setdefault(layer.place if isinstance(file, Source) else id(file), layer)
    return list(found.values())


def _select(given: list[Layer], texts: Sequence[str], flag: str) -> list[Layer]:
    """A condition applies to the layers that have its attribute."""
    conditions = list(map(Condition.parse, texts))
    kept = []
    has_key = [[cells_of(one.table, key) is not None for key, *_ in conditions] for one in given]
    columns = [heading for layer in given for heading in layer.table.columns]
    for number, (key, *_) in enumerate(conditions):
        if not any(row[number] for row in has_key):
            cause = f'{given[0].place}: no feature has the attribute "{key}" of {flag}.'
            if OTHER_TAGS not in columns:
                raise InputError(f"{cause} {suggest(key, columns)}")
            warn(f"{cause} Check its spelling.")
    for layer, row in zip(given, has_key, strict=True):
        has_tags = OTHER_TAGS in layer.table.columns
        own = [one for one, has in zip(conditions, row, strict=True) if has or has_tags]
        rows = matching(layer.table, own)
        features = counted(len(layer.shapes), "feature")
        remark(f"{flag} keeps {len(rows):,} of {features} in {layer.place}.")
        kept += [layer.only(rows)] if len(rows) else []
    if not kept:
        key = conditions[0].key
        values = {value for layer in given for value in values_of(layer.table, key) or ()}
        raise InputError(
            f"{given[0].place}: {flag} keeps no feature. "
            f'The values of "{key}" are: {listing(sorted(values - {""}), 20) or "none"}.'
        )
    return kept
