"""Beasley's OR-Library Steiner files: two counts, the links, a count, and the terminals."""

import re

import numpy as np

from gsp.errors import warn
from gsp.formats.meaning.numbers import to_count, to_node_ids, to_numbers
from gsp.formats.network import Network
from gsp.formats.source import Source
from gsp.model import limits
from gsp.model.requirements import Requirements

NAME = "OR-Library"


def sniff(source: Source) -> bool:
    """Return whether this is the format."""
    counts = r"\s*\d+[^\S\n]+\d+[^\S\n]*\n"
    first_link = r"\s*\d+[^\S\n]+\d+[^\S\n]+\S+[^\S\n]*(\n|$)"
    return bool(re.match(counts + first_link, source.head()))


def read(source: Source) -> Network:
    """Read the format."""
    rows = [
        (line, words)
        for line, text in enumerate(source.text.split("\n"), 1)
        if (words := text.split())
    ]
    first, (node_word, link_word) = rows[0]
    nodes = to_count(node_word, "nodes", source.at(first))
    count = to_count(link_word, "links", source.at(first))
    limits.check_size(source.at(first), nodes=nodes, links=count)
    links = rows[1 : count + 1]
    rest = [(line, word) for line, words in rows[count + 1 :] for word in words]
    for line, words in links:
        if len(words) != 3:
            raise source.error(
                line,
                f"expected two nodes and a cost, as {count} links are declared. Check the count.",
            )
    if len(links) < count:
        raise source.error(
            rows[-1][0], f"the file ends after {len(links)} of its {count} links. Copy it again."
        )
    if not rest:
        cause = (
            f"the first line is taken to count {nodes} nodes and {count} links, "
            "and no terminals follow the links"
        )
        warn(
            f"{source.place}: {cause}, so every node is one. "
            "If the file was cut short, copy it again."
        )
    elif (
        len(rows[count + 1][1]) == 3
        or to_count(rest[0][1], "terminals", source.at(rest[0][0])) != len(rest) - 1
    ):
        raise source.error(
            rest[0][0],
            f"expected the count of the {len(rest) - 1} terminals below. Check the counts.",
        )

    def link_place(i: int) -> str:
        return source.at(links[i][0])

    def terminal_place(i: int) -> str:
        return source.at(rest[i + 1][0])

    sides = [[words[side] for _, words in links] for side in (0, 1)]
    ends = np.column_stack([to_numbers(side, "node", link_place) for side in sides])
    listed = to_numbers([word for _, word in rest[1:]], "node", terminal_place)
    terminals = to_node_ids(listed, nodes, terminal_place)
    columns = {"cost": [words[2] for _, words in links]}
    decimal = source.decimal or "point?"
    low = 0 if not rest and ends.size and ends.min() == 0 else 1  # programmers number from 0
    ids = to_node_ids(ends + 1 - low, nodes, link_place)
    wanted = Requirements.build(terminals) if rest else None
    return Network(
        source.place,
        source.stem,
        range(low, nodes + low),
        ids,
        link_place,
        columns,
        decimal,
        wanted,
    )
