"""Find the header of a table, wherever it stands and on however many rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

from gsp.errors import InputError, warn
from gsp.formats.meaning import headings
from gsp.formats.meaning.names import cell_name
from gsp.formats.meaning.numbers import is_blank, is_number
from gsp.formats.meaning.units import split_amount
from gsp.formats.network import Unused
from gsp.formats.tables.cells.sheets import Row, Sheet
from gsp.formats.tables.table import Table

# The rank of some headings, lowest best; None if they are not the ones sought.
Test = Callable[[list[str]], int | None]


class Header(NamedTuple):
    """Headings that stand on the lines from `first` to `last`."""

    rank: int
    sheet: Sheet
    headings: list[str]
    first: int
    last: int

    def table(self) -> Table:
        """Return the rows below."""
        sheet = self.sheet
        table = sheet.table(self._told_apart(), self.last)
        own = {heading.casefold() for heading in self.headings} - {""}
        above = [
            (line, cells)
            for line, cells in sheet.head
            if line < self.first and own.isdisjoint(cell_name(cell).casefold() for cell in cells)
        ]
        if above:
            more = " and more" if len(above) > 1 else ""
            table.unused.append(Unused(f'the title "{_title(above[0][1])}"{more}'))
        below = next((_shape(cells) for line, cells in sheet.head if line > self.last), [])
        for line, cells in above:
            if len(below) > 2 and any(below) and _shape(cells) == below:
                warn(
                    f"{sheet.at(line)}: this looks like a row, but stands above the header. "
                    "If it is one, move it."
                )
        return table

    def _told_apart(self) -> list[str]:
        """Of namesakes that mean something, empty ones go, and the row above names the others."""
        sheet = self.sheet
        texts = list(self.headings)
        for heading, count in Counter(one.casefold() for one in self.headings if one).items():
            if count == 1 or not has_role(heading, self.headings):
                continue
            places = [at for at, text in enumerate(texts) if text.casefold() == heading]
            body = [cells for line, cells in sheet.rows() if line > self.last]
            filled = [at for at in places if any(map(_has_cell(at), body))] or places[:1]
            above = _joined(dict(sheet.head).get(self.first - 1, []), self.headings)
            for at in places:
                texts[at] = "" if at not in filled else above[at] if filled[1:] else texts[at]
            if len({texts[at].casefold() for at in filled}) < len(filled):
                raise InputError(
                    f'{sheet.at(self.last)}: two columns are headed "{heading}". Rename one.'
                )
        return texts


def _has_cell(at: int) -> Callable[[list[Any]], bool]:
    return lambda cells: at < len(cells) and not is_blank(cells[at])


def _title(cells: list[Any]) -> str:
    return " ".join(" ".join(map(cell_name, cells)).split())[:40]


def is_amount(cell: Any) -> bool:
    """Return whether a cell is a number, with or without a unit."""
    return is_number(split_amount(cell)[0])


def _shape(cells: list[Any]) -> list[bool]:
    return [is_amount(cell) for cell in cells]


def has_role(heading: str, among: list[str]) -> bool:
    """Return whether a heading means something here."""
    ranks = [headings.money_rank(heading), headings.length_rank(heading)]
    ranks += [headings.role_rank(heading, role) for role in headings.ROLES if role != "name"]
    ends = {end.casefold() for pair in headings.end_pairs(among)[:1] for end in pair[1:]}
    return any(rank is not None for rank in ranks) or heading.casefold() in ends


def find_header(sheet: Sheet, test: Test) -> Header | None:
    """Return the first of the best rows that pass the test.

    Below known headings that span the table, or with numbers in it, a row is data: nodes may be
    called A and B.
    """
    best = None
    for texts, first, last in _candidates(sheet):
        if sheet.delimiter == " " and any(re.search(r"[,;\t|]", text) for text in texts):
            continue
        rank = test(texts)
        if rank is None or (best and (rank >= best.rank or any(map(is_number, texts)))):
            continue
        best = Header(rank, sheet, texts, first, last)
        spans_table = all(len(cells) <= len(texts) for line, cells in sheet.head if line > last)
        if rank <= 0 or (rank == 1 and spans_table and all(texts[1:])):
            break
    return best


def find_headers(candidates: list[Sheet], test: Test) -> list[Header]:
    """Return the header of each sheet that has one, best first. A text has at most one."""
    found = sorted(
        filter(None, (find_header(sheet, test) for sheet in candidates)),
        key=lambda header: header.rank,
    )
    return found[:1] if found and found[0].sheet.delimiter else found


def only(found: list[Header], role: str) -> Header | None:
    """Return the best header, unless another sheet is as good."""
    if len(equal := [header.sheet.title for header in found if header.rank == found[0].rank]) > 1:
        cause = f"{' and '.join(f'sheet {title}' for title in equal)} could each hold the {role}"
        raise InputError(
            f'{found[0].sheet.source.place}: {cause}. Name one, as in --sheet "{role}={equal[0]}".'
        )
    return found[0] if found else None


def _candidates(sheet: Sheet) -> Iterator[tuple[list[str], int, int]]:
    """Yield each row of words with its first and last line.

    A row above or below that belongs to it is joined with it.
    """
    rows = sheet.head
    for i, (line, cells) in enumerate(rows):
        texts = [cell_name(cell) for cell in cells[:500]]
        if any(map(is_number, cells[:3])) and not _starts_with_ends(texts):
            continue
        has_row_above = i and rows[i - 1][0] == line - 1 and len(rows[i - 1][1]) > 1
        above = rows[i - 1] if has_row_above else None
        below = rows[i + 1] if i + 1 < len(rows) and rows[i + 1][0] == line + 1 else None
        if below and _continues(texts, below, rows[i + 2 : i + 3]):
            yield _joined(texts, below[1]), line, line + 1
        elif (
            above
            and not any(map(is_number, above[1]))
            and (completed := _completed(above[1], texts)) != texts
        ):
            yield completed, line - 1, line
        else:
            yield texts, line, line


def _starts_with_ends(texts: list[str]) -> bool:
    """Von;Nach;2025 is a header, and a;b;2025 a link."""
    firsts = [pair.first for pair in _bare_ends(texts[:2])]
    return any(len(first) > 2 and not re.search(r"\d", first) for first in firsts)


def _bare_ends(texts: list[str]) -> list[headings.Ends]:
    return [
        pair
        for pair in headings.end_pairs(texts)
        if pair.rank < 2 and not re.search(r"[\W_]", pair.first)
    ]


def _continues(texts: list[str], below: Row, after: list[Row]) -> bool:
    """Return whether a row holds only units, or the parts of merged headings."""
    lower = [cell_name(cell) for cell in below[1]]
    ends = headings.end_pairs(texts)[:1]
    if not after or any(map(is_amount, lower)) or not any(numbers := _shape(after[0][1])):
        return False
    if not ends:
        is_under_amounts = all(amount or not text for text, amount in zip_longest(lower, numbers))
        return not lower[0] and is_under_amounts
    places = [texts.index(end) for end in ends[0][1:]]
    if all(at >= len(lower) or lower[at] in ("", texts[at]) for at in places):
        return True
    return all(
        at + 1 < len(lower) and lower[at + 1] and not "".join(texts[at + 1 : at + 2])
        for at in places
    )


def _joined(upper: list[Any], lower: list[Any]) -> list[str]:
    """A heading that is merged across reaches over the empty cells to its right."""
    joined = []
    reach = ""
    for high, low in zip_longest(map(cell_name, upper), map(cell_name, lower), fillvalue=""):
        reach = high or (reach if low else "")
        is_unit = not headings.parse(low).words or low.casefold() in ("deg", "degrees")
        low = f"({low})" if low and is_unit and not low.isdecimal() and low[0] not in "([" else low
        repeats = reach.casefold() == low.strip("()").casefold()
        joined.append(reach if repeats else f"{reach} {low}".strip())
    return joined


def _completed(upper: list[Any], texts: list[str]) -> list[str]:
    """Take from the row above what a heading lacks: all of it, or the word that gives it sense."""
    return [
        both if not own or (not has_role(own, texts) and has_role(both, [])) else own
        for both, own in zip_longest(_joined(upper, texts), texts, fillvalue="")
    ]
