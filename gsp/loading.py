"""Instances from files and objects, with the options applied that need a solver."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from os import PathLike
from typing import Any

from gsp.errors import InputError, listening
from gsp.formats import backbones, objects
from gsp.formats.assembling.assembly import assemble
from gsp.formats.graphs import geojson
from gsp.formats.maps.files import access
from gsp.formats.meaning.hints import Hints
from gsp.formats.network import Network
from gsp.formats.options import Options
from gsp.formats.reading import read_source
from gsp.formats.source import Source
from gsp.model.instance import Instance


def read(path: str | PathLike[str] | Any, **options: Any) -> Instance:
    """Read an instance from a file, a GeoDataFrame, or a name like ``topohub:sndlib/germany50``.

    The options are connectivity, requirements, terminals, disjoint, cost, relax, merge_mirrored,
    nodes, columns, sheets, encoding, decimal, name, hub, prizes, prize_scale, risks, route_limit,
    backup_limit, length, require and forbid; and for maps sites, layer, sites_layer, where,
    sites_where, built, drops, direct, snap, join_crossings and separation.
    """
    if access.is_frame(path):
        return _load(partial(_of_map, path), options)
    if not isinstance(path, str | PathLike):
        raise InputError(
            f"read needs a path, not a {type(path).__name__}. "
            "See the from_ methods of gsp.Instance."
        )
    if str(path).startswith(backbones.PREFIX):
        return _load(partial(_of_graph, lambda _: backbones.read(str(path))), options)
    return _load(partial(_of_file, path), options)


def from_networkx(graph: Any, options: dict[str, Any]) -> Instance:
    """See `Instance.from_networkx`."""
    return _load(partial(_of_graph, partial(objects.from_networkx, graph)), options)


def from_pandas(links: Any, nodes: Any, options: dict[str, Any]) -> Instance:
    """See `Instance.from_pandas`."""
    if access.is_frame(links) and nodes is None and Options.parse(options).need_map:
        return read(links, **options)
    return _load(partial(_of_graph, partial(objects.from_pandas, links, nodes)), options)


def from_scipy(matrix: Any, options: dict[str, Any]) -> Instance:
    """See `Instance.from_scipy`."""
    merges = bool(options.get("merge_mirrored"))
    return _load(partial(_of_graph, lambda _: objects.from_scipy(matrix, merges)), options)


def _of_graph(reader: Callable[[Hints], Network], options: Options, hints: Hints) -> Instance:
    network = reader(hints)
    if options.need_map:
        raise InputError(
            f"{network.place}: {options.need_map} is an option for maps, as sites and snap are. "
            "Give terminals or nodes."
        )
    return assemble(network, options, hints)


def _of_file(path: str | PathLike[str], options: Options, hints: Hints) -> Instance:
    source = Source.open(path, hints)
    if not options.need_map and not access.is_map(source):
        with suppress(geojson.IsMap):
            return assemble(read_source(source), options, hints)
    return _of_map(source, options, hints)


def _of_map(given: Any, options: Options, hints: Hints) -> Instance:
    access.check_extra(given.place if isinstance(given, Source) else "the streets")
    from gsp.formats.maps.building import instance_of

    return instance_of(given, options, hints)


def _load(make: Callable[[Options, Hints], Instance], given: dict[str, Any]) -> Instance:
    options = Options.parse(given)
    with listening() as remarks:
        instance = make(options, options.hints())
        assert instance.presentation.reading
        instance.presentation.reading.remarks = remarks
        if not options.relax:
            return instance
        from gsp.solvers.relaxing import relax  # Numba is loaded only when it is needed

        relaxed = relax(instance)
        wanted = relaxed.requirements
        if relaxed.optional and (len(wanted.pairs) or not wanted.levels.all()):
            raise InputError(
                f"{instance.name}: --relax leaves requirements that levels cannot say, and prizes "
                "need levels. Lower them yourself; gsp info names a pair with too few paths."
            )
        return relaxed
