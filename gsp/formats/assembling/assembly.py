"""Make the instance of a network and the user's options, with the checks that all formats share."""

from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, counted, remark, warn
from gsp.formats.assembling.all_pairs import link_all_pairs
from gsp.formats.assembling.costs import Costs, link_costs
from gsp.formats.assembling.mirrors import without_mirrors
from gsp.formats.assembling.prizes import split_off_prizes
from gsp.formats.assembling.rules import LinkColumns, with_rules
from gsp.formats.assembling.wanted import requirements_of, with_hub
from gsp.formats.meaning import headings
from gsp.formats.meaning.hints import Hints
from gsp.formats.network import OSM_CREDIT, Network, Unused
from gsp.formats.options import Options
from gsp.formats.source import Source
from gsp.formats.tables import book
from gsp.model import limits
from gsp.model.instance import Instance
from gsp.model.links import Links
from gsp.model.presentation import Presentation
from gsp.model.presentation.reading import Reading
from gsp.model.requirements import Requirements

_NOUNS = {
    "links": "links",
    "cost": "a cost",
    "terminal": "terminals",
    "paths": "requirements",
    "built": "a mark of built links",
}


def assemble(
    network: Network, options: Options, hints: Hints, measured: Costs | None = None
) -> Instance:
    """Return the instance that a network and the options describe.

    `relax` needs a solver, and is left out.

    A map brings its costs as `measured`.
    """
    if options.nodes is not None:
        book.read_nodes(network, Source.open(options.nodes, hints))
    if network.sites_only:
        remark("No links are listed, so each pair of sites has one.")
    if network.sites_only or network.places:
        link_all_pairs(network, options.cost)
    limits.check_size(place := network.place, nodes=len(network.nodes), links=len(network.ends))
    if not len(network.nodes):
        raise InputError(f"{place}: there are no nodes. List at least one link.")
    costs = measured or link_costs(network, options.cost)
    for doubt in network.cost_doubts if costs.columns else ():
        warn(doubt)
    kept, forbidden = _kept_links(network, costs.values, options)
    ends = network.ends if kept is None else network.ends[kept]
    values = costs.values if kept is None else costs.values[kept]
    named = [
        one for name in options.link_columns for one in headings.closest(name, network.columns)
    ]
    network.used = [*network.used, *named]
    wanted = requirements_of(network, options, hints)
    if options.hub:
        wanted = with_hub(wanted, options.hub, network, bool(network.prizes or options.prizes))
    hints.check(place)
    wanted, optional = split_off_prizes(network, wanted, options)
    if optional is None:
        _check_requirements(place, wanted, options)
    placed = network.coordinates is not None and np.isfinite(network.coordinates).any()
    where = (network.coordinates, bool(network.geographic)) if placed else (None, False)
    reading = account(network, costs, options)
    reading.cost = measured.name if measured else reading.cost
    name = options.name or network.name
    if (network.drops or network.rules) and len(ends) < len(network.ends):
        section = "Choices" if network.drops else "Rules"
        raise InputError(
            f"{place}: the section {section} counts links that are dropped. Delete those."
        )
    if network.is_from_osm:
        remark(f"Map data {OSM_CREDIT}.")
    shown = Presentation(*where, reading, credit=OSM_CREDIT if network.is_from_osm else None)
    links = Links.complete(network.places) if network.places else Links.listed(ends, values)
    instance = Instance(name, tuple(network.nodes), links, wanted, presentation=shown)
    instance = instance.presented(forbidden=forbidden).under(
        network.drops, optional, *network.rules
    )
    if network.awaits_shapes:
        return instance
    return with_rules(instance, _columns(network, kept), options, hints)


def _columns(network: Network, kept: Array | None) -> LinkColumns:
    return LinkColumns(network.place, network.columns, kept, network.link_place, network.decimal)


def _kept_links(
    network: Network, costs: Array, options: Options
) -> tuple[Array | None, frozenset[Any]]:
    """Return the links that stay, or None for all; and the names at the ends of forbidden ones."""
    ends = network.ends
    kept = without_mirrors(network, costs, options.merge_mirrored)
    if len(loops := np.flatnonzero(ends[:, 0] == ends[:, 1])):
        first = (
            f"{network.link_place(int(loops[0]))}: "
            f"the link from {network.nodes[ends[loops[0], 0]]} to itself"
        )
        warn(f"{first} is dropped ({counted(len(loops), 'self-loop')} in all).")
        kept = np.setdiff1d(np.arange(len(ends)) if kept is None else kept, loops)
    if options.forbid is None or network.awaits_shapes or network.places:
        return kept, frozenset()
    columns = _columns(network, None)
    is_forbidden = columns.flags(options.forbid, "--forbid")
    is_required = columns.flags(options.require, "--require") if options.require else False
    if len(both := np.flatnonzero(is_forbidden & is_required)):
        raise InputError(
            f"{network.link_place(int(both[0]))}: this link is required and forbidden. Keep one."
        )
    remark(f"{counted(is_forbidden.sum(), 'link')} may not be built.")
    names = [(network.nodes[a], network.nodes[b]) for a, b in ends[is_forbidden].tolist()]
    kept = np.arange(len(ends)) if kept is None else kept
    return kept[~is_forbidden[kept]], frozenset([*names, *(pair[::-1] for pair in names)])


def _check_requirements(place: str, wanted: Requirements, options: Options) -> None:
    if not len(wanted.terminals):
        warn(
            f"{place}: no node is a terminal, so nothing needs to be built. "
            "Mark some, or give --terminals."
        )
    elif len(wanted.terminals) > 1 and not wanted.highest and options.connectivity is None:
        warn(
            f"{place}: no pair needs a path, so nothing needs to be built. "
            "Raise a level, or give --connectivity."
        )


def account(network: Network, costs: Costs, options: Options) -> Reading:
    """Return what was taken and what was left.

    Warn of what was left if it seems to matter, and no option covers it.
    """
    spare = [
        heading for heading in network.columns if heading not in (*costs.columns, *network.used)
    ]
    kind = "column" if network.format == "a table" else "attribute"
    unused = [_unused_column(network, f'{kind} "{one}"', one, costs) for one in spare]
    unused += network.unused
    covered = {
        "cost": options.cost is not None,
        "terminal": options.terminals is not None or options.requirements is not None,
        "paths": options.connectivity is not None or options.requirements is not None,
    }
    for one in unused:
        if one.resembles == headings.RULE:
            warn(
                f"{one.place}: the {one.what} would change the problem, since it seems to say "
                f"{one.cure}"
            )
        elif one.resembles and not covered.get(one.resembles):
            warn(
                f"{one.place}: the {one.what} looks like {_NOUNS[one.resembles]}, "
                f"and is not used. {one.cure}"
            )
    is_implied = network.columns.keys() == {"cost"} and costs.columns and not network.end_headings
    name = None if is_implied else costs.name
    reading = Reading(network.place, network.format, network.end_headings, name, costs.unit)
    reading.unused = list(dict.fromkeys(one.what for one in unused))
    reading.columns = tuple(network.columns)
    reading.merged = options.merge_mirrored or network.arcs is not None
    return reading


def _unused_column(network: Network, what: str, heading: str, costs: Costs) -> Unused:
    if rule := headings.link_rule(heading):
        return Unused(what, network.place, headings.RULE, rule)
    like = headings.resemblance(heading)
    if like == "cost" and network.format == "SNDlib":
        return Unused(what)  # the other ways to price the same link
    has_money = headings.money_rank(costs.name or "") is not None
    if like == "cost" and headings.is_rate(heading) and has_money:
        return Unused(what)  # the cost was computed from it
    says_level = "level" in headings.parse(heading).words
    if like == "paths" and says_level and headings.role_rank(heading, "paths") is None:
        return Unused(what)  # such as a voltage level
    cures = {
        "cost": f'To use it, give --cost "{heading}".',
        "built": "Give the links that are built a cost of 0.",
        "terminal": "Give the terminals with --terminals or --nodes.",
        "paths": "Give them with --requirements.",
    }
    return Unused(what, network.place, like, cures.get(like or "", ""))
