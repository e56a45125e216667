"""The plain lists of graph tools: DIMACS, Matrix Market, Pajek, and NetworkX's two."""

import ast
import re
import shlex
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gsp.errors import remark
from gsp.formats.meaning.names import natural_names
from gsp.formats.meaning.numbers import is_number, to_count, to_node_ids, to_numbers
from gsp.formats.network import Network
from gsp.formats.records import Records
from gsp.formats.source import Source
from gsp.model import limits

Rows = list[tuple[int, list[str]]]  # the words of each line


class Reader(NamedTuple):
    """A format that is known by a pattern at the start of its files."""

    NAME: str
    start: str
    read: Callable[[Source], Network]

    def sniff(self, source: Source) -> bool:
        """Return whether this is the format."""
        return bool(re.match(self.start, source.head()))


def _lines(source: Source, comment: str) -> Iterator[tuple[int, str]]:
    for line, text in enumerate(source.text.split("\n"), 1):
        if (text := text.strip()) and not text.startswith(comment):
            yield line, text


def _numbered(source: Source, line: int, sizes: list[str], rows: Rows) -> Network:
    """Return the network of rows "u v" or "u v cost" on nodes from 1.

    `sizes` count the nodes and the rows.
    """
    if len(sizes) != 2:
        raise source.error(
            line, "expected the counts of the nodes and the links. Complete the line."
        )
    nodes, links = (
        to_count(word, noun, source.at(line))
        for word, noun in zip(sizes, ("nodes", "links"), strict=True)
    )
    limits.check_size(source.at(line), nodes=nodes, links=links)
    if links != len(rows):
        raise source.error(
            line,
            f"{links} links are declared, but {len(rows)} are listed. Restore the missing lines.",
        )
    for at, words in rows:
        if len(words) != len(rows[0][1]) or len(words) not in (2, 3):
            raise source.error(
                at, "expected two nodes and, in all lines or in none, a cost. Correct the line."
            )

    def place(i: int) -> str:
        return source.at(rows[i][0])

    sides = [[words[side] for _, words in rows] for side in (0, 1)]
    ends = np.column_stack([to_numbers(side, "node", place) for side in sides])
    columns = {"cost": [words[2] for _, words in rows]} if rows and len(rows[0][1]) == 3 else {}
    return Network(
        source.place,
        source.stem,
        range(1, nodes + 1),
        to_node_ids(ends, nodes, place),
        place,
        columns,
    )


def _dimacs(source: Source) -> Network:
    (first, problem), *rows = ((line, text.split()) for line, text in _lines(source, "c"))
    for line, words in rows:
        if words[0] not in ("a", "e"):
            raise source.error(
                line,
                f'a line "{words[0][:20]}" poses another problem than arcs and edges. Delete it.',
            )
    network = _numbered(source, first, problem[2:], [(line, words[1:]) for line, words in rows])
    if problem[1] != "edge":
        network.arcs = np.array([words[0] == "a" for _, words in rows])
    return network


def _matrix_market(source: Source) -> Network:
    layout, kind, symmetry = (*source.head().split("\n")[0].lower().split(), "", "", "", "")[2:5]
    rows = [(line, text.split()) for line, text in _lines(source, "%")]
    is_real_list = layout == "coordinate" and kind != "complex"
    if not is_real_list or symmetry not in ("general", "symmetric") or not rows:
        raise source.error(
            1,
            "only real, sparse matrices are read. Write a sparse one, or use Instance.from_scipy.",
        )
    line, sizes = rows[0]
    entries = rows[1:]
    if sizes[:1] != sizes[1:2]:
        raise source.error(line, "the matrix is not square. Give a row and a column for each node.")
    network = _numbered(source, line, sizes[1:], entries)
    remark("The nodes are numbered from 1.")
    u, v = network.ends.T
    if symmetry == "general" and (u < v).any() and (u > v).any():
        network.arcs = np.ones(len(u), dtype=bool)
    return network


def _pajek(source: Source) -> Network:
    count = (1, "")
    section = ""
    labels = dict[str, str]()
    rows = Rows()
    arcs = []
    for line, text in _lines(source, "%"):
        try:
            words = shlex.split(text)
        except ValueError:
            raise source.error(line, "a quote is never closed. Close it.") from None
        if text.startswith("*"):
            section = words[0].lower()
            count = (line, "".join(words[1:2])) if section == "*vertices" else count
            if section not in ("*network", "*vertices", "*edges", "*arcs"):
                raise source.error(
                    line, f"the section {words[0][:20]} is not read. List the links under *Edges."
                )
        elif section == "*vertices":
            labels[words[0]] = "".join(words[1:2])
        else:
            rows.append((line, words[: 3 if words[2:] and is_number(words[2]) else 2]))
            arcs.append(section == "*arcs")
    network = _numbered(source, count[0], [count[1], str(len(rows))], rows)
    names = [labels.get(str(node)) or str(node) for node in network.nodes]
    network.nodes = natural_names(names) if len(set(names)) == len(names) else network.nodes
    network.arcs = np.array(arcs) if any(arcs) else None
    return network


def _listed(
    source: Source, links: Iterator[tuple[int, str, str | None, dict[Any, Any]]]
) -> Network:
    records = Records(source.place, source.stem, source.hints, source.at)
    nodes = dict[str, int]()
    for line, u, v, attributes in links:
        nodes.setdefault(u, line)
        if v is not None:
            nodes.setdefault(v, line)
            records.add_link(u, v, attributes, line)
    for node, line in nodes.items():
        records.add_node(node, {}, line)
    network = records.network("", {}, natural_names(list(nodes)))
    network.in_rows = True
    return network


def _edge_list(source: Source) -> Network:
    def links() -> Iterator[tuple[int, str, str | None, dict[Any, Any]]]:
        for line, text in _lines(source, "# "):
            ends, brace, rest = text.partition("{")
            try:
                u, v = re.findall(r"\([^()]*\)|[^\s,;]+", ends)
                yield (
                    line,
                    u,
                    v,
                    dict(ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", brace + rest))),
                )
            except (ValueError, SyntaxError, TypeError, RecursionError):
                cause = "expected two names without spaces, and a dictionary"
                raise source.error(
                    line, f"{cause}. Write the graph with networkx.write_graphml."
                ) from None

    return _listed(source, links())


def _adjacency_list(source: Source) -> Network:
    if "{" in source.text:
        raise source.error(
            1, "lists with a line for each neighbour are not read. Use networkx.write_edgelist."
        )
    rows = [(line, text.split()) for line, text in _lines(source, "#")]
    pairs = ((line, words[0], v) for line, words in rows for v in (None, *words[1:]))
    return _listed(source, ((*pair, {}) for pair in pairs))


READERS = (
    Reader("DIMACS", r"(c\b.*\n|[ \t]*\n)*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*(\n|$)", _dimacs),
    Reader("Matrix Market", r"(?i)\s*%%MatrixMarket", _matrix_market),
    Reader("Pajek", r"(?i)(%.*\n|[ \t]*\n)*\*(network\b|vertices[ \t]+\d)", _pajek),
    Reader("a NetworkX adjacency list", r"#.*\n# GMT ", _adjacency_list),
    Reader(
        "a NetworkX edge list",
        r"(#.*\n|[ \t]*\n)*[^\n{\"]+[ \t,;]\{('.*)?\}[ \t]*(\n|$)",
        _edge_list,
    ),
)
