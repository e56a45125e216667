"""A table of links whose headings are missing, or say nothing known.

Its content decides, and the user is told.
"""

from collections import Counter
from itertools import pairwise

from gsp.errors import InputError, listing, remark, warn
from gsp.formats.meaning import headings
from gsp.formats.meaning.headings import Ends
from gsp.formats.meaning.names import cell_name
from gsp.formats.meaning.numbers import is_blank, is_number, to_number
from gsp.formats.tables.cells.sheets import Sheet
from gsp.formats.tables.header import Header, is_amount
from gsp.formats.tables.table import Table

SAMPLE = 5000  # rows
_CURE = "A table of links needs the headings from, to and cost."


def guess_table(sheet: Sheet) -> Table:
    """Return the links of a sheet without a known header."""
    wide = [row for row in sheet.head if len(row[1]) > 1]
    rows = [row for row in wide if not str(row[1][0]).startswith(("% ", "# "))]
    if not rows:
        raise _unknown(sheet)
    line, cells = rows[0]
    texts = [cell_name(cell) for cell in cells]
    below = [cells for _, cells in rows[1:]]
    if _counts_columns(texts, below):
        return _by_place(Header(0, sheet, [""] * len(texts), line, line).table(), skip=not texts[0])
    has_numbers = bool(below) and all(any(map(is_amount, one)) for one in below[:5])
    if not any(map(is_amount, texts)) and has_numbers:
        return _by_content(Header(0, sheet, texts, line, line).table())
    if len(texts) > 2 and not is_amount(texts[2]):
        raise _unknown(sheet)
    if any(map(is_amount, texts[3:])):
        raise InputError(f"{_unknown(sheet)} Without them, no number may follow the third column.")
    if len(texts) == 2 and not all(map(is_number, texts)) and any(len(one) != 2 for one in below):
        raise _unknown(sheet)
    commented = _in_comment(sheet, line, len(texts))
    table = _by_place(Header(0, sheet, commented, line, line - 1).table())
    _warn_of_doubts(table)
    return table


def _unknown(sheet: Sheet) -> InputError:
    if not sheet.head:
        next(sheet.rows(), None)  # raises if the first row cannot be split
        but = " but for comments" if sheet.first_comments else ""
        return sheet.source.error(1, f"the file is empty{but}. {_CURE}")
    line, cells = sheet.head[0]
    start = listing(map(cell_name, cells))[:60]
    return InputError(f'{sheet.at(line)}: "{start}" starts no format known here. {_CURE}')


def _counts_columns(texts: list[str], below: list[list[object]]) -> bool:
    """pandas heads the columns of a plain list 0, 1, 2."""
    is_marked = not texts[0] or (bool(below) and not is_number(below[0][0]))
    return is_marked and texts[not texts[0] :] in (["0", "1"], ["0", "1", "2"])


def _in_comment(sheet: Sheet, before: int, width: int) -> list[str]:
    """Return the headings in a comment such as "# u v weight", or empty ones."""
    for line, cells in reversed(sheet.first_comments):
        texts = " ".join(map(cell_name, cells)).lstrip("#%").split()
        if line < before and len(texts) == width and headings.end_pairs(texts):
            return texts
    return [""] * width


def _by_place(table: Table, skip: bool = False) -> Table:
    names = list(table.columns)[skip:]
    if len(names) < 2:
        raise InputError(f"{table.place}: there are no links. {_CURE}")
    if not (found := table.hints.ends(names)):
        order = "from, to and cost" if len(names) > 2 else "from and to"
        remark(f"There is no header, so the columns are taken as {order}.")
    table.ends = found[0] if found else Ends(3, *names[:2])
    table.cost = next((name for name in names[:3] if name not in table.ends), None)
    return table


def _by_content(table: Table) -> Table:
    """The ends are the neighbouring columns that share most names.

    Of three columns, the third is the cost.
    """
    table.hints.check(table.place, ("from", "to"))
    names = [name for name in table.columns if name != "column 1"]  # pandas' index
    values = {
        name: {cell_name(cell) for cell in table.cells(name, SAMPLE) if not is_blank(cell)}
        for name in names
    }
    plain = [
        name
        for name in names
        if headings.resemblance(name) is None and headings.length_rank(name) is None
    ]

    def overlap(pair: tuple[str, str]) -> tuple[bool, float]:
        a, b = (values[name] for name in pair)
        return bool(a & b) and not all(map(is_number, a)), len(a & b) / max(1, len(a | b))

    pairs = [pair for pair in pairwise(names) if {*pair} <= {*plain}]
    is_short = len(names) == 3 and all(map(is_amount, table.cells(names[2], 5)))
    takes_first = is_short and pairs[:1] == [(names[0], names[1])]
    best = pairs[0] if takes_first else max(pairs, key=overlap, default=None)
    if best is None or not overlap(best)[1]:
        return table  # links.ends_of explains
    table.ends = Ends(3, *best)
    table.cost = names[2] if is_short and names[2] not in best else None
    cost = f', and "{table.cost}" as the cost' if table.cost else ""
    cure = f'To confirm it, give --column "from={best[0]}" --column "to={best[1]}"'
    if cost:
        cure += f' --cost "{table.cost}"'
    warn(
        f'{table.place}: "{best[0]}" and "{best[1]}" are taken as the ends of the links{cost}. '
        f"{cure}."
    )
    return table


def _warn_of_doubts(table: Table) -> None:
    """Without a header, other things have the shape of links."""
    assert table.ends
    first, second = (
        [cell_name(cell) for cell in table.cells(name, SAMPLE)] for name in table.ends[1:]
    )
    uses = Counter(first + second)
    place = table.row_place(0)
    last = to_number(table.cells(table.cost, 1)[0]) if table.cost else None
    is_alone = len(first) > 1 and uses[first[0]] == uses[second[0]] == 1
    are_rows_distinct = len(first) == len({*first}) > 1
    has_many_names = len(uses) > 1.5 * len(first)
    if table.cost and are_rows_distinct and has_many_names and all(map(is_number, second)):
        warn(
            f"{place}: the rows are taken as links, but could be sites. "
            "If they are, add the header name,x,y."
        )
    elif is_alone and not is_number(first[0]) and (not table.cost or 1900 <= (last or 0) <= 2100):
        warn(
            f"{place}: this row is taken as a link, but could be a header. "
            "If it is, write from and to in it."
        )
    elif (
        second[0] == str(len(table) - 1)
        and first[0] == str(len({*first[1:], *second[1:]}))
        and not table.cost
    ):
        warn(
            f"{place}: this row is taken as a link, but could count the nodes and links. "
            "If it does, delete it."
        )
