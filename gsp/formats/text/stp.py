"""SteinLib's STP with a Requirements section, and PACE's .gr, which lacks the first line."""

import json
import re
from collections.abc import Hashable, Sequence

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, listing
from gsp.formats.meaning.numbers import (
    check_prizes,
    to_node_ids,
    to_numbers,
    to_paths,
)
from gsp.formats.network import OSM_CREDIT, Network, PrizeColumn, Unused, check_levels, check_pairs
from gsp.formats.source import Source
from gsp.formats.text.stp_rules import read_rules
from gsp.formats.text.stp_scan import HARMLESS, RECORDS, Scan
from gsp.model.distances import RULES
from gsp.model.places import Places
from gsp.model.requirements import Requirements
from gsp.model.rules.drops import OneDrop

NAME = "STP"


def sniff(source: Source) -> bool:
    """Return whether this is the format."""
    return bool(re.search(r"(?im)^\s*(33D32945|section[ \t]+(graph|comment)\s*$)", source.head()))


def read(source: Source) -> Network:
    """Read the format."""
    scan = Scan(source)
    count = scan.count("nodes")
    links, link_place = scan.records("graph", "e")
    scan.check_count("edges", len(links))
    nodes = _names(scan, count)
    network = Network(
        source.place, source.stem, nodes, to_node_ids(links[:, :2], count, link_place), link_place
    )
    network.columns["cost"] = links[:, 2]
    network.prizes = _prizes(scan, nodes) if _has_prizes(scan) else None
    network.requirements = _requirements(scan, nodes, network.prizes)
    if "places" in scan.sections:
        network.places = _places(scan, count, len(links))
    network.drops = _drops(scan, network)
    network.rules = read_rules(scan, network)
    for key in ("dd", "ddd"):
        points, place = scan.records("coordinates", key)
        if len(points):
            network.coordinates = np.full((count, 2), np.nan)
            network.coordinates[to_node_ids(points[:, 0], count, place)] = points[:, 1:3]
    network.geographic = scan.values.get("geographic", ("", 0))[0].lower() == "yes"
    network.is_from_osm = f'Remark "{OSM_CREDIT}"' in source.head()
    network.unused = [
        Unused(f"section {one.title()}")
        for one in sorted(scan.sections - {*RECORDS, *HARMLESS[:2]})
    ]
    if scan.has_other_dimensions:
        network.unused.append(Unused("coordinates that are not in two or three dimensions"))
    return network


def _drops(scan: Scan, network: Network) -> OneDrop | None:
    rows, place = scan.records("choices", "c")
    if not len(rows):
        return None
    sites = to_node_ids(rows[:, 0], len(network.nodes), place)
    seen = set()
    for row, (site, number) in enumerate(zip(sites.tolist(), rows[:, 1].tolist(), strict=True)):
        is_link = number % 1 == 0 and 1 <= number <= len(network.ends)
        if not is_link or site not in network.ends[int(number) - 1] or number in seen:
            raise InputError(
                f"{place(row)}: expected a node, and the number of an E line that ends there and "
                "that no other C line has."
            )
        seen.add(number)
    return OneDrop.build(sites, rows[:, 1].astype(int) - 1)


def _places(scan: Scan, count: int, link_count: int) -> Places:
    rule, line = scan.values.get("rule", ("", 1))
    known = [name for name in RULES if RULES[name].embed]
    if rule not in known:
        raise scan.source.error(line, f"Places needs a Rule, one of: {listing(known, 20)}.")
    rows, place = scan.records("places", "pp")
    ids = to_node_ids(rows[:, 0], count, place)
    if link_count or not np.array_equal(np.sort(ids), np.arange(count)):
        cure = "Give one PP line for each node, and no E lines."
        raise scan.source.error(line, f"Places links all pairs of nodes. {cure}")
    return Places(rule, rows[np.argsort(ids), 1 : 1 + RULES[rule].size])


def _requirements(
    scan: Scan, nodes: Sequence[Hashable], prizes: PrizeColumn | None
) -> Requirements:
    source = scan.source
    count = len(nodes)
    listed, *roots = (
        to_node_ids(rows[:, 0], count, at)
        for rows, at in (scan.records("terminals", k) for k in ("t", "root", "rootp"))
    )
    paired = np.zeros((0, 3), np.int64) if prizes else _terminal_pairs(scan, nodes)
    if "terminals" in scan.values and not len(paired) and not prizes:
        scan.check_count("terminals", len(listed))
    terminal = np.full(count, "terminals" not in scan.sections)
    terminal[listed] = terminal[np.concatenate(roots)] = terminal[paired[:, :2]] = True
    kind, line = scan.values.get("disjoint", ("edge", 0))
    if kind.lower() not in ("edge", "node"):
        raise source.error(line, f'Disjoint is "{kind}". Write edge or node.')
    default, line = scan.values.get("default", ("1", 0))
    stated = to_numbers([default], "requirement", lambda _: source.at(line))
    level = np.full(count, to_paths(stated, lambda _: source.at(line)))
    if prizes and level[0] > 1 and not terminal.any():
        raise source.error(line, "a terminal with a prize gets one path. Write Default 1.")
    tables = {}
    for key in ("l", "r"):
        rows, place = scan.records("requirements", key)
        ids = to_node_ids(rows[:, :-1], count, place)
        if len(strays := np.argwhere(~terminal[ids])):
            row, column = strays[0]
            if prizes and ids[row, column] in prizes.listed:
                raise InputError(
                    f"{place(row)}: node {ids[row, column] + 1} has a prize, so it gets one path, "
                    "and can have no level or pair. Delete this line, or its prize."
                )
            raise InputError(
                f"{place(row)}: node {ids[row, column] + 1} is not a terminal. Add a T line for it."
            )
        tables[key] = np.column_stack([ids, to_paths(rows[:, -1], place)]), place
    levels, level_place = tables["l"]
    pairs, pair_place = tables["r"]
    check_levels(levels[:, 0], levels[:, 1], nodes, level_place)
    check_pairs(pairs, nodes, pair_place)
    if len(paired):  # Default is then what these pairs need, and R lines go before them
        paired[:, 2] = level[0]
        level[:] = 0
        pairs = np.concatenate([pairs, paired])
    level[levels[:, 0]] = levels[:, 1]
    node_disjoint = kind.lower() == "node"
    return Requirements.build(np.flatnonzero(terminal), level[terminal], pairs, node_disjoint)


def _has_prizes(scan: Scan) -> bool:
    """Return whether TP lines give a node and its prize, and not the two nodes of a forest's pair.

    Only files with prizes have other terminals beside them. Else the count of terminals tells: one
    for each line with prizes, and in a forest two, or one for each node that is named.
    """
    rows, place = scan.records("terminals", "tp")
    if not len(rows):
        return False
    if any(len(scan.records("terminals", key)[0]) for key in ("t", "root", "rootp")):
        return True
    says_prizes = bool(re.search(r"(?im)^\s*problem\b.*prize", scan.source.head()))
    may_be_pairs = bool(((rows % 1 == 0) & (rows >= 1) & (rows <= scan.count("nodes"))).all())
    declared = scan.count("terminals")
    if says_prizes or declared != len(rows):
        return says_prizes
    may_be_prizes = len(np.unique(rows[:, 0])) == len(rows)
    if may_be_pairs and declared == len(np.unique(rows)):
        if may_be_prizes:
            raise InputError(
                f"{place(0)}: the TP lines could be pairs or prizes. For pairs, write "
                f'"Terminals {2 * declared}"; for prizes, add the line Problem "Prize-Collecting" '
                "to the section Comment."
            )
        return False
    return True


def _prizes(scan: Scan, nodes: Sequence[Hashable]) -> PrizeColumn:
    """A root is served in any case, so its prize is left out."""
    rows, place = scan.records("terminals", "tp")
    listed = to_node_ids(rows[:, 0], len(nodes), place)
    check_prizes(rows[:, 1], place)
    singles = [scan.records("terminals", key)[0][:, 0] - 1 for key in ("t", "root", "rootp")]
    _, first_rows = np.unique(listed, return_index=True)
    repeats = np.union1d(
        np.setdiff1d(np.arange(len(listed)), first_rows),
        np.flatnonzero(np.isin(listed, singles[0])),
    )
    if len(repeats):
        raise InputError(
            f"{place(int(repeats[0]))}: node {listed[repeats[0]] + 1} is listed as a terminal "
            "twice. Keep one line: T if it is required, or TP with its prize."
        )
    every = np.unique(np.concatenate([listed, *singles]))
    if "terminals" in scan.values and scan.count("terminals") != len(rows) + len(singles[0]):
        scan.check_count("terminals", len(every))
    values = np.full(len(nodes), np.nan)
    values[listed] = rows[:, 1]
    values[np.isin(np.arange(len(nodes)), np.concatenate(singles))] = np.nan
    return PrizeColumn(values, lambda node: place(int(np.argmax(listed == node))), listed, True)


def _terminal_pairs(scan: Scan, nodes: Sequence[Hashable]) -> Array:
    """Return rows (a, b, 1) of a forest's TP lines."""
    rows, place = scan.records("terminals", "tp")
    if not len(rows):
        return np.zeros((0, 3), np.int64)
    pairs = np.column_stack([to_node_ids(rows, len(nodes), place), np.ones(len(rows), np.int64)])
    if scan.count("terminals") != len(np.unique(pairs[:, :2])):
        scan.check_count("terminals", 2 * len(rows))
    return pairs[pairs[:, 0] != pairs[:, 1]]


def _names(scan: Scan, count: int) -> Sequence[Hashable]:
    if not scan.names:
        return range(1, count + 1)
    names: list[Hashable] = list(range(1, count + 1))
    for content, line in scan.names:
        try:
            _, number, spelled = content.split(maxsplit=2)
            name = json.loads(spelled)
            if not 1 <= int(number) <= count or not isinstance(name, str | int | float):
                raise ValueError
        except ValueError:
            raise scan.source.error(
                line, f'expected N, a node from 1 to {count} and its "name".'
            ) from None
        names[int(number) - 1] = name
    if len(set(names)) < count:
        raise scan.source.error(scan.names[0][1], "two nodes have the same name. Rename one.")
    return names
