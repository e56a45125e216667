"""Where the shapes in a table of links say that their nodes lie."""

import re
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import counted, warn
from gsp.formats.network import Network

APART = 0.5  # of the longer of two lines, from which they do not meet at a node
_NUMBER = r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?"
_POINT = re.compile(rf"(?i)\s*(?:SRID=\d+;)?POINT ?Z?M? ?\(\s*({_NUMBER})\s+({_NUMBER})")
_LINE = re.compile(
    rf"(?is)\s*(?:SRID=\d+;)?LINESTRING ?Z?M? ?\(\s*({_NUMBER})\s+({_NUMBER}).*,"
    rf"\s*({_NUMBER})\s+({_NUMBER})"
)


def wkt_points(cells: list[Any]) -> Array | None:
    """Return rows (x, y) if a column holds points as WKT, with NaN for other cells."""
    return _numbers(cells, _POINT)


def wkt_tips(cells: list[Any]) -> Array | None:
    """Return the two end points of each line, if a column holds lines as WKT."""
    numbers = _numbers(cells, _LINE)
    return None if numbers is None else numbers.reshape(-1, 2, 2)


def _numbers(cells: list[Any], pattern: re.Pattern[str]) -> Array | None:
    found = [pattern.match(cell) if isinstance(cell, str) else None for cell in cells]
    if not any(found):
        return None
    return np.array([one.groups() if one else [np.nan] * pattern.groups for one in found], float)


def warn_of_split_nodes(network: Network, tips: Array) -> None:
    """Warn if lines that name one node end far apart, as those of two networks with the same ids.

    `tips` are the end points of the first links. A line may be drawn in either direction.
    """
    nodes = network.ends[: len(tips)].ravel()
    link = np.arange(len(nodes)) // 2
    _, first, same = np.unique(nodes, return_index=True, return_inverse=True)
    earlier = link[first[same]]
    points = tips @ (1, 1j)
    gaps = np.abs(points[link, :, None] - points[earlier, None, :]).min(axis=(1, 2))
    lengths = np.abs(points[:, 0] - points[:, 1])
    if len(split := np.flatnonzero(gaps > APART * np.maximum(lengths[link], lengths[earlier]))):
        at = split[0]
        other = network.link_place(int(earlier[at])).rpartition(", ")[2]
        warn(
            f'{network.link_place(int(link[at]))}: the id "{network.nodes[nodes[at]]}" stands for '
            f"two places, since {other} names it too, and ends far from this line "
            f"({counted(len(np.unique(nodes[split])), 'such id')} in all). They are taken for one "
            "node. If the file joins several networks, give each its own ids, or its own file."
        )
