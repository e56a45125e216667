"""Symmetric TSPLIB instances (Reinelt 1991), as complete graphs unless they list their links."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import takewhile

import numpy as np

from gsp.arrays import Array
from gsp.errors import UnsupportedPart, counted, listing
from gsp.formats.meaning.numbers import Place, to_count, to_node_ids, to_numbers
from gsp.formats.network import Network, Unused, directed
from gsp.formats.source import Source
from gsp.model import limits
from gsp.model.distances import RULES, TSPLIB_RULES, geo_degrees
from gsp.model.places import Places

NAME = "TSPLIB"
SECTIONS = (
    "NODE_COORD_SECTION",
    "EDGE_WEIGHT_SECTION",
    "EDGE_DATA_SECTION",
    "DISPLAY_DATA_SECTION",
    "TOUR_SECTION",
)
Section = list[tuple[int, list[str]]]  # the words of each line
# A triangle by columns lists the same numbers as the other triangle by rows.
LAYOUTS: dict[str, Callable[[int], tuple[Array, ...]]] = {
    "FULL_MATRIX": lambda n: tuple(np.indices((n, n)).reshape(2, -1)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), lambda n: np.triu_indices(n, 1)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), lambda n: np.tril_indices(n, -1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), np.triu_indices),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), np.tril_indices),
}


def sniff(source: Source) -> bool:
    """Return whether this is the format."""
    keywords = r"(?im)^\s*(EDGE_WEIGHT_TYPE\s*:|DIMENSION\s*:\s*\d|NODE_COORD_SECTION)"
    return bool(re.search(keywords, source.head()))


def read(source: Source) -> Network:
    """Read the format."""
    header, sections = _scan(source)

    def value(key: str, choices: list[str] | None = None) -> tuple[str, int]:
        if key not in header:
            raise source.error(1, f'the line "{key}:" is missing. Add it.')
        word, line = header[key]
        # No guess at what was meant: a similar word is another problem.
        if choices and word not in choices:
            raise source.error(
                line, f'{key} "{word}" cannot be read. Those that can: {listing(choices, 20)}.'
            )
        return word, line

    if header.get("TYPE", ("", 0))[0] in ("ATSP", "SOP"):
        raise directed(source.at(header["TYPE"][1]))
    if header.get("TYPE", ("", 0))[0] == "TOUR":
        raise source.error(
            header["TYPE"][1],
            "a tour is a design, and no instance. Give it to gsp verify or --start.",
        )
    if "TYPE" in header:
        value("TYPE", ["TSP"])
    word, line = value("DIMENSION")
    count = to_count(word, "nodes", source.at(line))
    size_place = source.at(line)
    limits.check_size(size_place, nodes=count, places=count)
    rule, line = value("EDGE_WEIGHT_TYPE", [*TSPLIB_RULES, "EXPLICIT"])
    has_places = rule in RULES and RULES[rule].embed and "EDGE_DATA_SECTION" not in sections
    is_listed = count <= limits.LISTED_PLACES or not has_places
    if is_listed:
        limits.check_size(size_place, links=count * (count - 1) // 2)
    needed = "EDGE_WEIGHT_SECTION" if rule == "EXPLICIT" else "NODE_COORD_SECTION"
    if not sections.get(needed):
        raise source.error(
            line, f"{rule} needs a {needed}, and there is none. The file seems cut short."
        )
    for name in sections.keys() - {*SECTIONS}:
        if content := [line for line, words in sections[name] if words != ["-1"]]:
            effect = "forces links into every design" if name == "FIXED_EDGES_SECTION" else None
            raise UnsupportedPart.at(source.at(content[0]), name, effect)
    if "EDGE_DATA_FORMAT" in header and "EDGE_DATA_SECTION" not in sections:
        raise source.error(
            header["EDGE_DATA_FORMAT"][1], "no EDGE_DATA_SECTION follows. The file seems cut short."
        )
    drawn = sections.get("DISPLAY_DATA_SECTION") or sections.get("NODE_COORD_SECTION")
    points = _points(source, drawn, count, max(2, len(drawn[0][1]) - 1))[:, :2] if drawn else None
    doubts = []
    places = None
    if rule == "EXPLICIT":
        layout = value("EDGE_WEIGHT_FORMAT", list(LAYOUTS))[0]
        costs, place = _matrix(source, sections[needed], count, layout)
    else:
        where = _points(source, sections[needed], count, RULES[rule].size)
        place = partial(_same_place, source.at(line))
        if is_listed:
            with np.errstate(all="ignore"):
                rows = [RULES[rule].cost(where[[i]], where[i + 1 :]) for i in range(count)]
            costs = np.concatenate(rows)
            free_links = int((costs == 0).sum())
        else:
            places = Places(rule, where)
            costs = np.zeros(0)
            free_links = _rounded_to_zero(rule, where)
        if rule in ("GEO", "GEOM"):
            points = (geo_degrees(where) if rule == "GEO" else where)[:, ::-1]
        is_drawn_as_is = "DISPLAY_DATA_SECTION" not in sections
        causes = _doubts(rule, where, free_links, is_drawn_as_is)
        doubts = [f"{source.at(line)}: {cause}" for cause in causes]
    ends = np.column_stack(np.triu_indices(count if is_listed else 0, 1))
    if "EDGE_DATA_SECTION" in sections:
        layout, line = value("EDGE_DATA_FORMAT", ["EDGE_LIST", "ADJ_LIST"])
        listed = _listed_pairs(source, sections["EDGE_DATA_SECTION"], count, layout, line)
        ends = ends[listed]
        costs = costs[listed]
        place = partial(_place_among, place, listed)
    network = Network(source.place, source.stem, range(1, count + 1), ends, place, {"cost": costs})
    network.unused = [Unused("TOUR_SECTION")] * ("TOUR_SECTION" in sections)
    network.places = places
    network.coordinates = points
    network.geographic = rule in ("GEO", "GEOM")
    network.cost_doubts = doubts
    return network


def _rounded_to_zero(rule: str, where: Array) -> int:
    """Count the pairs of places whose distance a rule rounds to 0, without going through all."""
    from scipy.spatial import KDTree  # slow to load

    norm = {"EUC": 2, "MAN": 1, "MAX": np.inf}.get(rule[:3])
    if norm is None or not np.isfinite(where).all():
        return 0
    tree = KDTree(where)
    return int(tree.count_neighbors(tree, np.nextafter(0.5, 0), p=norm) - len(where)) // 2


def _doubts(rule: str, where: Array, free_links: int, is_drawn_as_is: bool) -> Iterator[str]:
    """Yield a warning where the rule was plainly not made for these coordinates."""
    if rule == "GEO" and (count := int((np.abs(where) % 1 > 0.6 - 1e-9).sum())):
        cause = (
            "under GEO, the digits after the point are minutes, "
            f"but in {counted(count, 'coordinate')} they exceed 59"
        )
        yield f"{cause}. If these are decimal degrees, write GEOM, which gives metres."
    repeats = np.unique(where, axis=0, return_counts=True)[1]
    same_place = int((repeats * (repeats - 1) // 2).sum())
    if (count := free_links - same_place) > 0:
        cure = "multiply the coordinates by 1,000 or more"
        if rule == "EUC_2D" and is_drawn_as_is:
            cure = "give --cost distance"
        yield (
            f"{rule} rounds {counted(count, 'distance')} between different places to 0. "
            f"To keep them, {cure}."
        )


def has_tour(source: Source) -> bool:
    """Return whether a text lists a tour."""
    return b"TOUR_SECTION" in source.utf8.upper()


def read_tour(source: Source) -> Network:
    """Return the links of a tour, which closes from its last node to its first."""
    header, sections = _scan(source)
    words = [(line, word) for line, row in sections.get("TOUR_SECTION", []) for word in row]
    tour = list(takewhile(lambda entry: entry[1] != "-1", words))
    if not tour:
        raise source.error(1, "no TOUR_SECTION lists a node. Add the tour.")
    for line, word in words[len(tour) :]:
        if word != "-1":
            raise source.error(line, "a second tour starts here, but a design is one. Keep one.")
    nodes = [to_count(word, "a node", source.at(line)) for line, word in tour]
    if len(nodes) > 1 and nodes[0] == nodes[-1]:
        nodes.pop()
    if "DIMENSION" in header and header["DIMENSION"][0] != str(len(nodes)):
        cause = (
            f"DIMENSION is {header['DIMENSION'][0]}, but the tour has {counted(len(nodes), 'node')}"
        )
        raise source.error(tour[-1][0], f"{cause}. Correct it, or restore the missing lines.")
    names, ids = np.unique(np.array(nodes, dtype=object), return_inverse=True)
    ends = np.column_stack([ids, np.roll(ids, -1)])[: len(ids) if len(ids) > 1 else 0]
    return Network(
        source.place,
        source.stem,
        names.tolist(),
        ends,
        lambda i: source.at(tour[i][0]),
        format="a tour",
    )


def _scan(source: Source) -> tuple[dict[str, tuple[str, int]], dict[str, Section]]:
    header: dict[str, tuple[str, int]] = {}
    sections: dict[str, Section] = {}
    section = None
    for line, text in enumerate(source.text.split("\n"), 1):
        key, colon, rest = (part.strip() for part in text.upper().partition(":"))
        if key == "EOF":
            break
        if key.endswith("_SECTION") or key == "FIXED_EDGES":  # as the library's own linhp318 has it
            section = sections.setdefault(key.removesuffix("_SECTION") + "_SECTION", [])
        elif colon:
            header[key] = (rest.split() or [""])[0], line
        elif key and section is not None:
            section.append((line, text.split()))
    return header, sections


def _points(source: Source, section: Section, count: int, size: int) -> Array:
    def place(i: int) -> str:
        return source.at(section[i][0])

    for line, words in section:
        if len(words) != size + 1:
            raise source.error(line, f"expected a node and {size} coordinates. Complete the line.")
    decimal = source.decimal or "point?"
    columns = [[row[i] for _, row in section] for i in range(size + 1)]
    table = np.column_stack([to_numbers(one, "coordinate", place, decimal) for one in columns])
    ids = to_node_ids(table[:, 0], count, place)
    if len(ids) != count or len(np.unique(ids)) != count:
        cause = f"DIMENSION is {count}, but {len(ids)} lines place {len(np.unique(ids))} nodes"
        raise source.error(section[-1][0], f"{cause}. Correct it, or restore the missing lines.")
    if len(bad := np.flatnonzero(~np.isfinite(table).all(axis=1))):
        raise source.error(section[bad[0]][0], "a coordinate is not finite. Give a number.")
    return table[np.argsort(ids), 1:]


def _listed_pairs(
    source: Source, section: Section, count: int, layout: str, first_line: int
) -> Array:
    """Return the places of the listed links among all pairs.

    A link that is listed twice is still one.
    """
    lines = [line for line, words in section for _ in words]
    all_words = [word for _, words in section for word in words]
    numbers = to_numbers(all_words, "node", lambda i: source.at(lines[i]))
    stops = np.flatnonzero(numbers == -1)
    if not len(stops) or stops[-1] != len(numbers) - 1:
        raise source.error(
            max(lines, default=first_line), "EDGE_DATA_SECTION must end in -1. It seems cut short."
        )
    ids = to_node_ids(np.where(numbers == -1, 1, numbers), count, lambda i: source.at(lines[i]))
    if layout == "EDGE_LIST":
        if len(stops) > 1 or len(numbers) % 2 == 0:
            raise source.error(
                lines[stops[0]],
                "an EDGE_LIST has two nodes for each link, then one -1. Correct it.",
            )
        u, v = ids[:-1].reshape(-1, 2).T
    else:  # each list is a node, its neighbours and -1
        starts = np.append(0, stops + 1)
        neighbours = np.setdiff1d(np.arange(len(ids)), np.append(starts, stops))
        u = ids[starts[np.searchsorted(stops, neighbours)]]
        v = ids[neighbours]
    low = np.minimum(u, v)[u != v].astype(np.int64)
    high = np.maximum(u, v)[u != v]
    return np.unique(low * (2 * count - low - 1) // 2 + high - low - 1)


def _matrix(source: Source, section: Section, count: int, layout: str) -> tuple[Array, Place]:
    lines = np.repeat([line for line, _ in section], [len(words) for _, words in section])
    triangle = count * (count + (1 if "DIAG" in layout else -1)) // 2
    expected = count**2 if layout == "FULL_MATRIX" else triangle
    if len(lines) != expected:
        cause = f"{layout} of DIMENSION {count} has {expected} numbers, but {len(lines)} are listed"
        raise source.error(section[-1][0], f"{cause}. Correct it, or restore the missing lines.")
    all_words = [word for _, words in section for word in words]
    values = to_numbers(all_words, "cost", lambda i: source.at(lines[i]))
    rows, columns = LAYOUTS[layout](count)
    position = np.zeros((count, count), np.int64)
    position[columns, rows] = np.arange(expected)
    position[rows, columns] = np.arange(expected)
    upper = position[np.triu_indices(count, 1)]
    lower = position.T[np.triu_indices(count, 1)]
    if len(uneven := np.flatnonzero((values[upper] != values[lower]) & ~np.isnan(values[upper]))):
        raise directed(source.at(lines[lower[uneven[0]]]))
    return values[upper], lambda i: source.at(lines[upper[i]])


def _same_place(place: str, _link: int) -> str:
    return place


def _place_among(place_of_pair: Place, listed: Array, link: int) -> str:
    return place_of_pair(int(listed[link]))
