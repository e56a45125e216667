"""Apply the user's options to a network, make the checks that all formats share, and make the instance."""

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, counted, remark, warn
from gsp.formats import headings
from gsp.formats.costs import Costs, link_costs
from gsp.formats.headings import Hints
from gsp.formats.mirrors import without_mirrors
from gsp.formats.network import Network, Unused
from gsp.formats.options import Options
from gsp.formats.source import Source
from gsp.formats.tables import book
from gsp.formats.wanted import requirements_of
from gsp.model import limits
from gsp.model.instance import Instance
from gsp.model.reading import Reading
from gsp.model.requirements import Requirements

_NOUNS = {
    "links": "links",
    "cost": "a cost",
    "terminal": "terminals",
    "paths": "requirements",
    "built": "a mark of built links",
}


def assemble(network: Network, options: Options, hints: Hints, measured: Costs | None = None) -> Instance:
    """Return the instance that a network and the options describe. `relax` needs a solver, and is left out.

    A map brings its costs as `measured`.
    """
    if options.nodes is not None:
        book.read_nodes(network, Source.open(options.nodes, hints))
    if network.sites_only:
        limits.check_size(network.place, links=len(network.nodes) * (len(network.nodes) - 1) // 2)
        network.ends, network.link_place = np.column_stack(np.triu_indices(len(network.nodes), 1)), lambda _: place
        remark("No links are listed, so each pair of sites has one.")
    limits.check_size(place := network.place, nodes=len(network.nodes), links=len(network.ends))
    if not len(network.nodes):
        raise InputError(f"{place}: there are no nodes. List at least one link.")
    costs = measured or link_costs(network, options.cost)
    for doubt in network.cost_doubts if costs.columns else ():
        warn(doubt)
    ends, values = _links(network, costs.values, options.merge_mirrored)
    wanted = requirements_of(network, options, hints)
    hints.check(place)
    _check_requirements(place, wanted, options)
    placed = network.coordinates is not None and np.isfinite(network.coordinates).any()
    where = (network.coordinates, bool(network.geographic)) if placed else (None, False)
    reading = account(network, costs, options)
    reading.cost = measured.name if measured else reading.cost
    return Instance(options.name or network.name, tuple(network.nodes), ends, values, wanted, *where, reading)


def _links(network: Network, costs: Array, merge: bool) -> tuple[Array, Array]:
    ends, kept = network.ends, without_mirrors(network, costs, merge)
    if len(loops := np.flatnonzero(ends[:, 0] == ends[:, 1])):
        first = f"{network.link_place(int(loops[0]))}: the link from {network.nodes[ends[loops[0], 0]]} to itself"
        warn(f"{first} is dropped ({counted(len(loops), 'self-loop')} in all).")
        kept = np.setdiff1d(np.arange(len(ends)) if kept is None else kept, loops)
    return (ends, costs) if kept is None else (ends[kept], costs[kept])


def _check_requirements(place: str, wanted: Requirements, options: Options) -> None:
    if not len(wanted.terminals):
        warn(f"{place}: no node is a terminal, so nothing needs to be built. Mark some, or give --terminals.")
    elif len(wanted.terminals) > 1 and not wanted.highest and options.connectivity is None:
        warn(f"{place}: no pair needs a path, so nothing needs to be built. Raise a level, or give --connectivity.")


def account(network: Network, costs: Costs, options: Options) -> Reading:
    """Return what was taken and what was left. Warn of what was left if it seems to matter, and no option covers it."""
    spare = [heading for heading in network.columns if heading not in costs.columns]
    kind = "column" if network.format == "a table" else "attribute"
    unused = [_unused_column(network, f'{kind} "{one}"', one, costs) for one in spare] + network.unused
    covered = {
        "cost": options.cost is not None,
        "terminal": options.terminals is not None or options.requirements is not None,
        "paths": options.connectivity is not None or options.requirements is not None,
    }
    for one in unused:
        if one.resembles and not covered.get(one.resembles):
            warn(f"{one.place}: the {one.what} looks like {_NOUNS[one.resembles]}, and is not used. {one.cure}")
    name = costs.name if network.columns.keys() != {"cost"} or network.end_headings or not costs.columns else None
    reading = Reading(network.place, network.format, network.end_headings, name, costs.unit)
    reading.unused = list(dict.fromkeys(one.what for one in unused))
    reading.columns, reading.merged = tuple(network.columns), options.merge_mirrored or network.arcs is not None
    return reading


def _unused_column(network: Network, what: str, heading: str, costs: Costs) -> Unused:
    like = headings.resemblance(heading)
    if like == "cost" and network.format == "SNDlib":
        return Unused(what)  # the other ways to price the same link
    if like == "cost" and headings.is_rate(heading) and headings.money_rank(costs.name or "") is not None:
        return Unused(what)  # the cost was computed from it
    if like == "paths" and headings.role_rank(heading, "paths") is None and "level" in headings.parse(heading).words:
        return Unused(what)  # such as a voltage level
    cures = {
        "cost": f'To use it, give --cost "{heading}".',
        "built": "Give the links that are built a cost of 0.",
        "terminal": "Give the terminals with --terminals or --nodes.",
        "paths": "Give them with --requirements.",
    }
    return Unused(what, network.place, like, cures.get(like or "", ""))
