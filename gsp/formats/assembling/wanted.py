"""The requirements of an instance, from its file and from the options."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, counted, listing, remark, warn
from gsp.formats.meaning.hints import Hints
from gsp.formats.meaning.names import Directory
from gsp.formats.network import Network, Stated
from gsp.formats.options import Options
from gsp.formats.source import Source
from gsp.formats.tables import requirements
from gsp.formats.tables.cells.sheets import Sheet, named_sheet, sheets, widest
from gsp.model.requirements import Requirements


def requirements_of(network: Network, options: Options, hints: Hints) -> Requirements:
    """Each option replaces its own part of what the file says, and leaves the rest."""
    known = Directory(network.nodes, loose=True)
    chosen = None if options.terminals is None else _terminals(options.terminals, known, hints)
    own = _own(network, options, known, chosen)
    node_disjoint = own.node_disjoint if options.disjoint is None else options.disjoint == "node"
    terminals = own.terminals if chosen is None else chosen
    if options.requirements is None:
        if options.connectivity is not None:
            if own.highest > 1 or len(own.pairs):
                remark("--connectivity replaces the requirements of the file.")
            return Requirements.build(terminals, options.connectivity, node_disjoint=node_disjoint)
        if chosen is None:
            return replace(own, node_disjoint=node_disjoint)
        level = np.full(len(network.nodes), own.levels.min() if len(own.levels) else 1)
        level[own.terminals] = own.levels
        pairs = own.pairs[np.isin(own.pairs[:, :2], terminals).all(axis=1)]
        return Requirements.build(terminals, level[terminals], pairs, node_disjoint)
    stated = _stated(network, options, hints, known, terminals)
    if chosen is not None and len(strays := np.setdiff1d(stated.nodes, terminals)):
        name = network.nodes[strays[0]]
        raise InputError(
            f'The requirements name "{name}", which --terminals leaves out. Add it there.'
        )
    if options.connectivity is None:
        table_marks_some = len(terminals) < len(network.nodes) and network.format == "a table"
        is_marked = chosen is not None or table_marks_some
        if is_marked and len(idle := np.setdiff1d(terminals, stated.nodes)):
            which = (
                f"{counted(len(idle), 'terminal')} "
                f"({listing(network.nodes[node] for node in idle)})"
            )
            warn(
                f"The requirements leave out {which}, which thus need no path. "
                "To join them, give --connectivity 1."
            )
        terminals = stated.nodes if chosen is None else terminals
    uniform = Requirements.build(terminals, options.connectivity or 0, (), node_disjoint)
    return _overlay(uniform, stated)


def with_hub(
    wanted: Requirements, names: Iterable[Any], network: Network, has_prizes: bool
) -> Requirements:
    """Return the requirements with some nodes at the highest level that any has."""
    hub = Directory(network.nodes, loose=True).find(names, lambda _: "--hub")
    level = wanted.levels.max(initial=1 if has_prizes else 0)
    if not level:
        raise InputError("--hub needs levels, and no node has one. List its pairs like the others.")
    named = listing(network.nodes[one] for one in hub)
    several = f"The hubs {named} have level {level}, and count as joined."
    remark(several if len(hub) > 1 else f"The hub {named} has level {level}.")
    return _overlay(wanted, Stated(hub, np.full(len(hub), level)))


def _overlay(base: Requirements, stated: Stated) -> Requirements:
    """Return the requirements with those that are stated in place of their own."""
    terminals = np.union1d(base.terminals, stated.nodes).astype(np.int32)
    level = np.zeros(terminals.max(initial=0) + 1, np.int32)
    level[base.terminals] = base.levels
    if stated.levels is not None:
        level[stated.nodes] = stated.levels
    pairs = base.pairs if stated.pairs is None else stated.pairs
    if stated.pairs is not None and len(base.pairs):
        pairs = np.concatenate([stated.pairs, base.pairs])
    return Requirements.build(terminals, level[terminals], pairs, base.node_disjoint)


def _own(
    network: Network, options: Options, known: Directory, chosen: Array | None
) -> Requirements:
    """Terminals that are marked or named keep their level beside the file's requirements."""
    own = network.requirements or Requirements.build(np.arange(len(network.nodes)))
    if network.stated is None or options.requirements is not None:
        if network.stated_in and str(options.requirements) != network.stated_in.place:
            network.unused.append(network.stated_in)
        return own
    stated = network.stated(known, own.terminals)
    if network.requirements is None:
        own = Requirements.build(() if chosen is None else chosen)
    return _overlay(own, stated)


def _stated(
    network: Network, options: Options, hints: Hints, known: Directory, terminals: Array
) -> Stated:
    if isinstance(options.requirements, Mapping):
        stated = requirements.from_mapping(options.requirements, known)
    elif isinstance(options.requirements, str | PathLike):
        candidates = _sheets(options.requirements, hints, "requirements")
        stated = requirements.from_sheets(candidates, network.unused, known, terminals)
    else:
        raise InputError("requirements must be a file, {node: level} or {(u, v): paths}.")
    if not len(stated.nodes):
        raise InputError(
            f"{options.requirements}: no requirement is stated. List some, or leave the option out."
        )
    return stated


def _sheets(path: str | PathLike[str], hints: Hints, role: str) -> list[Sheet]:
    candidates = sheets(Source.open(path, hints))
    choice = named_sheet(candidates, role)
    return [choice] if choice else candidates


def _terminals(given: str | PathLike[str] | Iterable[Any], known: Directory, hints: Hints) -> Array:
    names: list[Any] = []
    for entry in [given] if isinstance(given, str | PathLike) else given:
        if not isinstance(entry, str | PathLike) or known.get(entry) is not None:
            names.append(entry)
        elif str(entry).lower() == "all":
            names += known.nodes
        elif isinstance(entry, PathLike) or entry == "-" or os.path.isfile(entry):
            names += [known.nodes[node] for node in _terminals_in(entry, known, hints)]
        else:
            names += [part for part in entry.split(",") if part.strip()]
    if not names:
        raise InputError("--terminals is empty. Name the terminals, or leave the option out.")
    ending = os.path.splitext(str(names[0]))[1].lower()
    if known.get(names[0]) is None and ending in (".txt", ".csv", ".xlsx"):
        raise InputError(f'--terminals: "{names[0]}" is no node and no file. Check the path.')
    return known.find(dict.fromkeys(names), lambda _: "--terminals")


def _terminals_in(path: str | PathLike[str], known: Directory, hints: Hints) -> Array:
    candidates = _sheets(path, hints, "terminals")
    if len(candidates) > 1 and candidates[0].title:
        raise InputError(
            f"{path}: it has several sheets. "
            f'Name one, as in --sheet "terminals={candidates[-1].title}".'
        )
    remark(f"The terminals are those in {candidates[0].source.place}.")
    delimited = [one for one in candidates if one.delimiter != " "]
    sheet = widest(delimited) or Sheet(candidates[0].source, delimiter=",")
    return requirements.terminal_list(sheet, known)
