"""Tell a table of nodes from others, and match its rows to a network's nodes."""

from collections import Counter
from dataclasses import replace

import numpy as np

from gsp.errors import InputError, counted, listing, quoted, remark, warn
from gsp.formats.meaning import headings
from gsp.formats.meaning.headings import LOOSE, key_of
from gsp.formats.meaning.hints import PRIZE, Hints
from gsp.formats.meaning.names import Directory, cell_name, natural_names, warn_of_twins
from gsp.formats.meaning.numbers import cell_fault, is_blank, is_number
from gsp.formats.network import Network
from gsp.formats.tables import strays
from gsp.formats.tables.node_columns import axes_headings, describe_nodes
from gsp.formats.tables.table import Table


def header_rank(hints: Hints, texts: list[str]) -> int | None:
    """Return how well headings fit a table of nodes: 0 with a name and a fact, 1 with a fact."""
    facts = (
        axes_headings(hints, texts) or hints.find("terminal", texts) or hints.find("paths", texts)
    )
    facts = facts or hints.named(PRIZE, texts)
    if any(pair.rank < 2 for pair in hints.ends(texts)) or len(texts) < 2 or not facts:
        return None
    return 0 if hints.find("name", texts) else 1


def has_only_places(table: Table) -> bool:
    """Return whether a table of nodes says nothing of terminals."""
    marks = any(table.hints.find(role, table.columns) for role in ("terminal", "paths"))
    return not marks and not table.hints.named(PRIZE, table.columns)


def sites_alone(table: Table, name: str) -> Network:
    """Return the nodes of a table, without links."""
    network = Network(table.place, name, [], np.zeros((0, 2), np.int32), lambda _: table.place)
    network.format = "a table of sites"
    network.sites_only = True
    if (heading := _name_heading(table, Directory([]))) is None:
        heading = "number of the site"
        table.columns[heading] = list(range(1, len(table) + 1))
        remark("The sites are numbered from 1.")
    _number_namesakes(table, heading)
    add_nodes(network, table, heading)
    network.nodes = natural_names([str(node) for node in network.nodes])
    return network


def _number_namesakes(table: Table, heading: str) -> None:
    """Sites of one name at different places get the number of their row."""
    names = [cell_name(cell) for cell in table.cells(heading)]
    counts = Counter(filter(None, names))
    axes = axes_headings(table.hints, list(table.columns))
    if not axes or len(counts) == counts.total():
        return
    places = zip(names, table.cells(axes[0]), table.cells(axes[1]), strict=True)
    if len({place for place in places if place[0]}) == counts.total():
        table.columns[heading] = [
            f"{name} ({row})" if counts[name] > 1 else name for row, name in enumerate(names, 1)
        ]
        remark(f"Namesakes are numbered: {listing(name for name in counts if counts[name] > 1)}.")


def _name_heading(table: Table, known: Directory) -> str | None:
    """Return the column that names most of the known nodes.

    One with a heading for names goes first.
    """
    if (named := table.hints.named("name", table.columns)) or table.hints.sets_aside("name"):
        return named

    def matches(heading: str) -> int:
        return len({known.get(cell_name(cell)) for cell in table.cells(heading)} - {None})

    ranks = {heading: headings.role_rank(heading, "name") for heading in table.columns}
    titled = sorted(
        (one for one in ranks if ranks[one] is not None), key=lambda one: ranks[one] == LOOSE
    )
    best = max(titled, key=matches, default=None)
    if best is not None and 2 * matches(best) >= min(len(known.nodes), len(table)):
        return best
    facts = {
        *(axes_headings(table.hints, list(ranks)) or ()),
        *(table.hints.find(r, ranks) for r in ("terminal", "paths")),
        table.hints.named(PRIZE, ranks),
    }
    others = [heading for heading in table.columns if heading not in facts]
    others.sort(key=lambda heading: all(map(is_number, table.cells(heading, 20))))
    other = max(titled + others, key=matches, default=None)
    return other if other is None or matches(other) or not known.nodes or other in titled else None


def add_nodes(network: Network, table: Table, heading: str | None = None) -> None:
    """Add what a table of nodes says. It may list nodes that have no link.

    `heading` is that of the names, if known.
    """
    known = Directory(network.nodes)
    heading = heading or _name_heading(table, Directory(network.nodes, loose=True))
    if heading is None:
        cause = f"no column names the nodes among {listing(table.columns, 12)}"
        raise InputError(f"{table.place}: {cause}. Name it with --column name=HEADING.")
    table = table.without(strays.commented(table, [heading]))
    table = table.without(_strays(table, heading, known))
    names = list(network.nodes)
    cells = table.cells(heading)
    ids = [known.get(cell if known.get(cell) is not None else cell_name(cell)) for cell in cells]
    unlisted = sorted(set(range(len(names))) - set(ids))
    twins = Directory([names[node] for node in unlisted], loose=True)
    new = dict[str, int]()
    rows: dict[int, int] = {}
    for row, (node, name) in enumerate(zip(ids, map(cell_name, cells), strict=True)):
        if node is None and (twin := twins.get(name)) is not None:
            node = unlisted[twin]
        if node is None:
            node = new.setdefault(name, len(names))
            names += natural_names([name])
        if node in rows:
            raise InputError(
                f'{table.row_place(row)}: the node "{name}" is listed twice. Keep one row.'
            )
        rows[node] = row
    _check_missing(network, table, [node for node in unlisted if node not in rows], list(new))
    if new:
        warn_of_twins(table.place, names)
        if len(network.ends) and table.hints.named(PRIZE, table.columns):
            warn(
                f"{table.place}: no link ends at {quoted(new)}, so such a prize cannot be reached. "
                "Correct the name if it is misspelt."
            )
        elif len(network.ends):
            remark(f"No link ends at {quoted(new)}.")
    if network.coordinates is not None:
        network.coordinates = np.vstack([network.coordinates, np.full((len(new), 2), np.nan)])
    columns = {name: table.cells(name) for name in table.columns if name != heading}
    columns = {
        name: [one[rows[n]] if n in rows else None for n in range(len(names))]
        for name, one in columns.items()
    }
    network.nodes = names
    before = network.requirements
    network.unused += table.unused
    ordered = replace(table, columns=columns, row_place=lambda node: table.row_place(rows[node]))
    describe_nodes(network, ordered, "column", in_degrees=key_of(heading) == "osmid")
    if network.prizes and table.hints.named(PRIZE, table.columns):
        network.prizes = network.prizes._replace(listed=np.array(list(rows)))
    if before and network.requirements:
        network.requirements = replace(network.requirements, node_disjoint=before.node_disjoint)


def _strays(table: Table, heading: str, known: Directory) -> list[int]:
    stray = []
    for row, cell in enumerate(table.cells(heading)):
        if fault := cell_fault(cell, "node"):
            raise InputError(f"{table.row_place(row)}: {fault}")
        is_last_total = row == len(table) - 1 and strays.says_total(cell)
        if is_last_total and known.get(cell) is None and " " not in cell.strip():
            remark("The total in the last row is left out.")
            stray.append(row)
        elif is_blank(cell) and strays.is_stray(table, row, [heading], ()):
            stray.append(row)
        elif is_blank(cell):
            raise InputError(
                f"{table.row_place(row)}: the node has no name. Give one, or delete the row."
            )
    return stray


def _check_missing(network: Network, table: Table, missing: list[int], new: list[str]) -> None:
    """A table of terminals or prizes may leave out the other nodes.

    With terminals that no link has, that is more likely a slip. Lists of prizes often have such.
    """
    has_prizes = bool(table.hints.named(PRIZE, table.columns))
    if missing and ((new and not has_prizes) or has_only_places(table)):
        link = np.flatnonzero((network.ends == missing[0]).any(axis=1))
        place = network.link_place(int(link[0])) if len(link) else network.place
        cause = f'the node "{network.nodes[missing[0]]}" is not in {table.place}'
        cause += f", and no link ends at its {quoted(new)}" if new else ""
        raise InputError(f"{place}: {cause}. Add it, or correct the name.")
    if missing and not has_prizes:
        which = (
            f"{counted(len(missing), 'node')} ({listing(network.nodes[node] for node in missing)})"
        )
        warn(
            f"{table.place} leaves out {which}. "
            "Those are not terminals; to make one a terminal, add its row."
        )
