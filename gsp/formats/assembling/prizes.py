"""Which terminals are optional, and what each is worth."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, counted, listing, remark, warn
from gsp.formats.meaning.names import Directory
from gsp.formats.meaning.numbers import check_prizes, to_numbers
from gsp.formats.network import Network, PrizeColumn
from gsp.formats.options import Options
from gsp.model import limits
from gsp.model.requirements import Requirements
from gsp.model.rules.prizes import Prizes


def split_off_prizes(
    network: Network, wanted: Requirements, options: Options
) -> tuple[Requirements, Prizes | None]:
    """Return the required terminals, and the optional ones.

    A node with a prize is optional, but for the hub. One without is required if something marks it
    as a terminal; that all nodes are terminals unless told otherwise does not count.
    """
    given = options.prizes
    column = _of_mapping(given, network) if isinstance(given, Mapping) else network.prizes
    if column is None:
        return wanted, scaled(None, options.prize_scale, network.place)
    _check_problem(network, wanted)
    values = np.append(column.values, np.full(len(network.nodes) - len(column.values), np.nan))
    level = _marked_levels(network, wanted, options)
    hub = _named(network, list(options.hub))
    if values[hub].clip(0).sum() > 0:
        remark("The hub is served in any case, so its prize does not count.")
    values[hub] = np.nan
    level[hub] = np.maximum(level[hub], 1)
    _check_levels(network, column, values, level)

    # In a filled column, 0 is how a required terminal says that it has no prize.
    marks_optional = column.is_list or bool((values[level == 1] > 0).any())
    is_required = (level > 0) & (np.isnan(values) | (level > 1) | (not marks_optional))
    is_optional = ~np.isnan(values) & ~is_required
    if not column.is_list:
        is_doubtful = np.isnan(values) & np.isin(np.arange(len(values)), column.listed)
        is_doubtful &= np.where(level > 0, marks_optional & (level == 1), not column.has_marks)
        is_doubtful[hub] = False
        _warn_of_blanks(network, column, np.flatnonzero(is_doubtful), is_required)
    if not is_optional.any():
        raise InputError(f"{network.place}: no node has a prize. Give some, or leave --prizes out.")
    if (options.connectivity or 0) > 1 and np.count_nonzero(is_required) < 2:
        raise InputError(
            f"{network.place}: --connectivity {options.connectivity} needs two required terminals, "
            "since one with a prize gets a single path. Name them with --terminals."
        )
    required = Requirements.build(
        np.flatnonzero(is_required), level[is_required], (), wanted.node_disjoint
    )
    optional = Prizes.build(np.flatnonzero(is_optional), values[is_optional])
    return required, scaled(optional, options.prize_scale, network.place)


def scaled(optional: Prizes | None, factor: float | None, place: str) -> Prizes | None:
    """Return the prizes times a factor, if they can then still be computed with."""
    if factor is None:
        return optional
    if optional is None:
        raise InputError(f"{place}: there are no prizes to scale. Name their column with --prizes.")
    optional = optional.scaled(factor)
    check_prizes(optional.values, lambda _: f"{place}, with prize_scale {factor:g}")
    return optional


def _named(network: Network, names: list[object]) -> Array:
    return Directory(network.nodes, loose=True).find(names, lambda _: "prizes").astype(int)


def _of_mapping(given: Mapping[Any, Any], network: Network) -> PrizeColumn:
    names = list(given)
    nodes = _named(network, names)
    if len(np.unique(nodes)) < len(nodes):
        twice = network.nodes[int(np.bincount(nodes).argmax())]
        raise InputError(f'prizes: the node "{twice}" is named twice. Keep one.')

    def place(at: int) -> str:
        return f'prizes, node "{names[at]}"'

    amounts = to_numbers(list(given.values()), "prize", place)
    check_prizes(amounts, place)
    values = np.full(len(network.nodes), np.nan)
    values[nodes] = amounts
    return PrizeColumn(values, lambda node: f'prizes, node "{network.nodes[node]}"', nodes, True)


def _marked_levels(network: Network, wanted: Requirements, options: Options) -> Array:
    """Return each node's level, or 0 unless the file or an option speaks of terminals."""
    level = np.zeros(len(network.nodes), np.int32)
    stated = network.requirements, network.stated, options.terminals, options.requirements
    if any(one is not None for one in stated) or wanted.highest > 1:
        level[wanted.terminals] = wanted.levels
    return level


def _check_problem(network: Network, wanted: Requirements) -> None:
    if len(wanted.pairs):
        a, b = (network.nodes[node] for node in wanted.pairs[0, :2])
        raise InputError(
            f"{network.place}: prizes cannot stand beside listed pairs, such as {a}–{b}, since an "
            "optional terminal must be joined to all required ones. Give each terminal a level."
        )
    if network.places:
        raise too_many_places(network.place)


def too_many_places(place: str) -> InputError:
    """Return the refusal of prizes on places whose links are not listed."""
    return InputError(
        f"{place}: with prizes, a link between any two places works for at most "
        f"{limits.LISTED_PLACES:,} of them. Give streets, or a table of candidate links."
    )


def _check_levels(network: Network, column: PrizeColumn, values: Array, level: Array) -> None:
    if len(raised := np.flatnonzero((values > 0) & (level > 1))):
        node = int(raised[0])
        raise InputError(
            f"{column.place(node)}: {network.nodes[node]} has a prize and needs {level[node]} "
            "paths, but an optional terminal gets one. Delete the prize, or lower the level to 1."
        )


def _warn_of_blanks(network: Network, column: PrizeColumn, nodes: Array, required: Array) -> None:
    for some, effect, cure in (
        (nodes[required[nodes]], "must be served at any cost", "To make one optional, give it"),
        (nodes[~required[nodes]], "are no terminals", "To confirm that, give each 0 as"),
    ):
        if len(some):
            names = listing(network.nodes[node] for node in some)
            warn(
                f"{column.place(int(some[0]))}: the prize is missing, at "
                f"{counted(len(some), 'node')} in all ({names}). Those {effect}. {cure} a prize."
            )
