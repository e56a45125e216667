"""A text or a workbook as a network: which sheet holds the links, nodes and requirements."""

import re
from functools import partial
from itertools import dropwhile, pairwise

import numpy as np

from gsp.errors import InputError, listening, remark, warn
from gsp.formats.meaning import headings
from gsp.formats.meaning.hints import PRIZE, Hints
from gsp.formats.meaning.names import Directory, cell_name
from gsp.formats.network import Network
from gsp.formats.source import Source
from gsp.formats.tables import matrices, nodes, requirements
from gsp.formats.tables.cells.sheets import Sheet, named_sheet, sheets, widest
from gsp.formats.tables.header import Header, find_header, find_headers, is_amount, only
from gsp.formats.tables.links import links_of
from gsp.formats.tables.node_columns import axes_headings
from gsp.formats.tables.tips import wkt_points
from gsp.formats.tables.unheaded import guess_table
from gsp.model.requirements import Requirements


def read(source: Source) -> Network:
    """Read links, a matrix of costs or sites alone.

    A workbook may also have sheets of nodes and requirements.
    """
    candidates = sheets(source)
    choice = named_sheet(candidates, "links")
    taken = [
        _named(candidates, source.hints, role) for role in ("nodes", "requirements", "terminals")
    ]
    untaken = [one for one in candidates if one not in taken]
    network, sheet = _links([choice] if choice else untaken or candidates)
    if sheet.title:
        _add_sheets(network, [one for one in candidates if one is not sheet], source.hints)
    return network


def below_titles(source: Source) -> Network | None:
    """Return the links if a text that starts like another format is a table below its titles."""
    delimited = [one for one in sheets(source) if one.delimiter != " "]
    found = find_headers(delimited, partial(_link_rank, source.hints))
    try:
        network = links_of(found[0].table(), source.stem) if found and found[0].rank <= 1 else None
    except InputError:
        return None
    return network if network and len(network.ends) else None


def nodes_header(candidates: list[Sheet], hints: Hints) -> Header | None:
    """Return the header in a file of nodes or sites, on the sheet that the user named if any."""
    choice = named_sheet(candidates, "nodes")
    headers = find_headers([choice] if choice else candidates, partial(nodes.header_rank, hints))
    return only(headers, "nodes")


def wkt_heading(texts: list[str]) -> str | None:
    """Return the heading of a column of shapes."""
    names = "wkt|wktgeom|geomwkt|geometrywkt|geometry|geom|thegeom|shape|geometrie|geometria"
    return next((text for text in texts if re.fullmatch(names, headings.key_of(text))), None)


def wkt_header(candidates: list[Sheet]) -> Header | None:
    """Return the header of a table with a column of shapes."""

    def rank(texts: list[str]) -> int | None:
        return None if wkt_heading(texts) is None else 0

    return only(find_headers(candidates, rank), "nodes")


def needs_shapes(hints: Hints, texts: list[str]) -> bool:
    """Return whether a table is nothing without its shapes: no links, and no coordinates."""
    has_ends = any(pair.rank < 2 for pair in hints.ends(texts))
    return not has_ends and axes_headings(hints, texts) is None


def read_nodes(network: Network, source: Source) -> None:
    """Add what a file of nodes says."""
    candidates = sheets(source)
    header = nodes_header(candidates, source.hints) or _points_header(candidates)
    if header is None and source.hints.columns.get(PRIZE) and (sheet := widest(candidates)):
        header = _bare_prizes(sheet, source.hints.columns[PRIZE])
    if header is None:
        source.hints.check(source.place, (*headings.ROLES, PRIZE))
        cause = "no row heads a column x and y, lon and lat, terminal or level"
        raise InputError(
            f"{source.place}: {cause}. "
            "Add such a header, or give --column terminal=HEADING, --prizes HEADING or the like."
        )
    nodes.add_nodes(network, header.table())
    network.unused = [one for one in network.unused if one[:2] != header.sheet.unused()[:2]]
    if header.sheet.title and not network.place.startswith(source.place):
        network.unused += [sheet.unused() for sheet in candidates if sheet is not header.sheet]


def _points_header(candidates: list[Sheet]) -> Header | None:
    """Return the row above one with a point as WKT, whatever that column is called."""
    for sheet in candidates:
        for (line, cells), (_, below) in pairwise(sheet.head):
            if len(below) > 1 and wkt_points(below) is not None and wkt_points(cells) is None:
                return Header(0, sheet, list(map(cell_name, cells)), line, line)
    return None


def _bare_prizes(sheet: Sheet, heading: str) -> Header | None:
    """Return headings for a list that has none: a node, and one column of numbers beside it."""
    rows = list(dropwhile(lambda row: len(row[1]) < 2, sheet.head))
    if not rows or not any(is_number := list(map(is_amount, rows[0][1][1:]))):
        return None
    line = rows[0][0]
    if sum(is_number) > 1:
        raise InputError(
            f"{sheet.at(line)}: the file has no header, and several columns of numbers. "
            f'Add a first row with "name" and "{heading}" in it.'
        )
    remark(f"{sheet.place} has no header, so its columns are taken as the node and its prize.")
    name = "node" if headings.key_of(heading) == "name" else "name"
    return Header(0, sheet, [name, *(heading * one for one in is_number)], line, line - 1)


def _link_rank(hints: Hints, texts: list[str]) -> int | None:
    pairs = hints.ends(texts)
    if not pairs or (pairs[0].rank == 2 and nodes.header_rank(hints, texts) is not None):
        return None
    return pairs[0].rank


def _links(candidates: list[Sheet]) -> tuple[Network, Sheet]:
    source = candidates[0].source
    squares = [sheet for sheet in candidates if matrices.has_names(sheet)]
    lists = [sheet for sheet in candidates if sheet not in squares]
    if squares and squares[0].delimiter:
        lists = []
    found = [
        header
        for header in find_headers(lists, partial(_link_rank, source.hints))
        if not _is_data(header)
    ]
    found = [header for header in found if requirements.has_cost(header.headings)] or found
    costs = [sheet for sheet in squares if headings.resemblance(sheet.title) != "paths"]
    sites = find_headers(lists, partial(nodes.header_rank, source.hints))
    if len(candidates) > 1 and candidates[0].title:
        others = [header for header in found if not _holds_requirements(header.sheet)]
        found = others if others or costs or sites else found
    if header := only(found, "links"):
        table = header.table()
        rest = [text for text in header.headings if text.isdecimal()]
        table.cost = rest[0] if len(header.headings) == 3 and rest else None  # a year
        return links_of(table, source.stem), header.sheet
    if squares and (costs or not sites):
        titled = [Header(0, sheet, [], 0, 0) for sheet in (costs or squares) if sheet.title]
        header = only(titled, "links")
        sheet = header.sheet if header else squares[0]
        return matrices.cost_network(matrices.with_names(sheet)), sheet
    are_alone = sites and (len(sites) == len(lists) or not sites[0].sheet.title)
    if are_alone or (sites and not _has_rows_of_links(lists, sites)):
        return nodes.sites_alone(sites[0].table(), source.stem), sites[0].sheet
    site_sheets = [site.sheet for site in sites]
    sheet = widest([one for one in candidates if one not in site_sheets]) or candidates[0]
    if matrix := _bare_matrix(sheet):
        return matrices.cost_network(matrix), sheet
    return links_of(guess_table(sheet), source.stem), sheet


def _has_rows_of_links(candidates: list[Sheet], sites: list[Header]) -> bool:
    """Return whether another sheet has two columns of the sites' names, under vague headings."""
    names = {cell_name(cell) for _, cells in sites[0].sheet.head for cell in cells[:2]} - {""}
    others = (
        sheet
        for sheet in candidates
        if sheet is not sites[0].sheet and not _holds_requirements(sheet)
    )
    rows = (cells for sheet in others for _, cells in sheet.head)
    return any(len({*map(cell_name, cells)} & names) > 1 for cells in rows)


def _is_data(header: Header) -> bool:
    """The row n1,n2 is a link if one of them is a node further down."""
    ends = {*header.sheet.source.hints.ends(header.headings)[0][1:]}
    body = [cells for line, cells in header.sheet.head if line > header.last]
    below = {cell_name(cell) for cells in body for cell in cells}
    is_word = header.rank < 0
    if header.rank == 0:
        is_word = len(header.headings) > 2 or min(map(len, ends)) > 1
    return not is_word and bool(ends & below) and not requirements.has_cost(header.headings)


def _bare_matrix(sheet: Sheet) -> matrices.Matrix | None:
    """Two or three rows of numbers are more likely links, unless they are symmetric."""
    matrix = matrices.plain_square(sheet)
    if matrix is None or len(matrix.codes) > 3 or matrix.names:
        return matrix
    if len(matrix.codes) == 2 or not np.array_equal(matrix.codes, matrix.codes.T):
        if len(matrix.codes) == 3 and not (np.tril(matrix.codes != matrix.codes[0, 0]).any()):
            warn(
                f"{sheet.place}: the rows are taken as links, but could be a matrix. "
                "If so, put names around it."
            )
        return None
    warn(
        f"{sheet.place}: this is taken as a matrix, but could be three links. "
        "If so, add the header from,to,cost."
    )
    return matrix


def _holds_requirements(sheet: Sheet) -> bool:
    hints = sheet.source.hints
    by_title = headings.resemblance(sheet.title) == "paths"
    if matrices.has_names(sheet):
        return by_title
    header = find_header(sheet, partial(requirements.header_rank, hints))
    if header is None or requirements.has_cost(header.headings):
        return False
    return header.rank == 0 or (by_title and header.rank == 1)


def _add_sheets(network: Network, others: list[Sheet], hints: Hints) -> None:
    """Use the sheets of nodes and of requirements, and list the rest."""
    chosen = {role: _named(others, hints, role) for role in ("nodes", "requirements")}
    stating = [one for one in others if _holds_requirements(one) and one is not chosen["nodes"]]
    if "requirements" in hints.sheets:
        stating = [chosen["requirements"]] if chosen["requirements"] else []
    listing_nodes = [one for one in others if one not in stating and not matrices.has_names(one)]
    if "nodes" in hints.sheets:
        listing_nodes = [chosen["nodes"]] if chosen["nodes"] else []
    found = find_headers(listing_nodes, partial(nodes.header_rank, hints))
    if chosen["nodes"] and not found:
        raise InputError(
            f"{chosen['nodes'].place}: no row heads a column x and y, lon and lat, "
            "terminal or level."
        )
    header = only([one for one in found if one.rank == 0 or chosen["nodes"]] or found[:1], "nodes")
    used = []
    if header and _add_nodes(network, header, is_named=bool(chosen["nodes"])):
        used.append(header.sheet)
    if sheet := only([Header(0, one, [], 0, 0) for one in stating], "requirements"):
        network.stated = partial(requirements.from_sheets, [sheet.sheet], network.unused)
        network.stated_in = sheet.sheet.unused()
        used.append(sheet.sheet)
    titled = [
        one
        for one in others
        if one not in used and headings.role_rank(one.title, "terminal") is not None
    ]
    listed = next(iter(titled), None)
    if "terminals" in hints.sheets:
        listed = _named(others, hints, "terminals")
    if listed:
        terminals = requirements.terminal_list(listed, Directory(network.nodes, True))
        network.requirements = Requirements.build(terminals)
        remark(f"The terminals are those in {listed.place}.")
        used.append(listed)
    for one in others:
        if one not in used:
            network.unused.append(one.unused(*_resemblance(one, hints)))


def _named(others: list[Sheet], hints: Hints, role: str) -> Sheet | None:
    """Return the sheet named for a role. It may instead be in the file of --nodes or the like."""
    title = hints.sheet(role, [sheet.title for sheet in others])
    return next((sheet for sheet in others if sheet.title == title), None)


def _add_nodes(network: Network, header: Header, is_named: bool) -> bool:
    """A sheet that only places the nodes, or has no heading for names, may fail in silence."""
    table = header.table()
    try:
        with listening(aloud=False) as remarks:
            nodes.add_nodes(network, table)
    except InputError as error:
        if is_named or (header.rank == 0 and not nodes.has_only_places(table)):
            raise InputError(f"{error} To leave the sheet out, give --sheet nodes=.") from None
        warn(f"{header.sheet.place} is not used for the nodes: {error}")
        return False
    remarks.repeat()
    return True


def _resemblance(sheet: Sheet, hints: Hints) -> tuple[str | None, str]:
    """Return what an unused sheet seems to state, and how to use it."""
    words = [
        sheet.title,
        *(cell_name(cell) for _, cells in sheet.head[:3] if len(cells) > 1 for cell in cells[:30]),
    ]
    likes = [like for word in words if len(word) < 30 and (like := headings.resemblance(word))]
    header = find_header(sheet, partial(_link_rank, hints))
    if header and requirements.has_cost(header.headings):
        like = "cost"
        role = "links"
    elif header and "paths" not in likes and not requirements.paths_heading(hints, header.headings):
        cure = (
            "To have them, add its rows to the sheet of the links, each with a cost: "
            "0 if it is built."
        )
        if "links" in hints.sheets:
            return None, ""
        return (
            "links",
            f'{cure} If they are pairs to connect, give --sheet "requirements={sheet.title}".',
        )
    elif header or matrices.has_names(sheet) or "paths" in likes:
        is_of_costs = requirements.has_cost([sheet.title])
        like, role = ("cost", "links") if is_of_costs else ("paths", "requirements")
    elif "terminal" in likes:
        like = "terminal"
        role = "terminals"
    else:
        return None, ""
    is_settled = role in hints.sheets or (like == "terminal" and "nodes" in hints.sheets)
    return (None, "") if is_settled else (like, f'To use it, give --sheet "{role}={sheet.title}".')
