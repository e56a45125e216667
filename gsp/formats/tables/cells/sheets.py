"""The rows of delimited text and of workbooks."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

from gsp.errors import InputError, counted, listing, suggest, warn
from gsp.formats.meaning.numbers import PASTED, cell_fault, is_blank, is_number
from gsp.formats.network import Unused
from gsp.formats.source import Source
from gsp.formats.tables.cells.workbooks import is_workbook, read_grids
from gsp.formats.tables.table import Table
from gsp.model import limits

DELIMITERS = ",;\t| "
# The rows, and the part of the file, in which a header is sought.
HEADER_WITHIN = 50
HEAD_BYTES = 250_000
BULK_FROM = 200_000  # characters from which PyArrow is worth loading
Row = tuple[int, list[Any]]  # a line number and the cells


@dataclass(eq=False)
class Sheet:
    """One sheet of a workbook, or one way to split a text into cells."""

    source: Source
    title: str = ""
    delimiter: str = ""
    stored: list[list[Any]] | None = None
    fault: str | None = None  # why only its first rows were read

    @property
    def place(self) -> str:
        """How messages name the sheet."""
        return f"{self.source.place}, sheet {self.title}" if self.title else self.source.place

    @property
    def decimal(self) -> str:
        """Spreadsheets write semicolons where the decimal mark is a comma."""
        by_delimiter = {";": "comma?", "\t": PASTED, "|": PASTED}
        return self.source.decimal or by_delimiter.get(self.delimiter, "point?")

    def at(self, line: int) -> str:
        """Name a row."""
        return f"{self.place}, {'line' if self.delimiter else 'row'} {line}"

    def rows(self, size: int | None = None, comments: list[Row] | None = None) -> Iterator[Row]:
        """Yield the rows that are neither empty nor comments, without trailing empty cells."""
        if self.fault and size is None:
            raise InputError(self.fault)
        for line, cells in self._split(size) if self.stored is None else enumerate(self.stored, 1):
            while cells and is_blank(cells[-1]):
                cells.pop()
            if cells and not self._is_comment(cells):
                yield line, cells
            elif cells and comments is not None:
                comments.append((line, cells))

    def _is_comment(self, cells: list[Any]) -> bool:
        first = cells[0]
        if not isinstance(first, str) or not first.startswith(("#", "%")) or cell_fault(first, ""):
            return False
        if len(cells) == 1:
            return True
        return self.delimiter == " " and (first[0] == "#" or not first.strip("%"))

    @cached_property
    def _start(self) -> tuple[list[Row], list[Row]]:
        rows = list[Row]()
        comments = list[Row]()
        try:
            rows.extend(islice(self.rows(HEAD_BYTES, comments), HEADER_WITHIN))
        except InputError:
            return rows, comments
        cut = self.delimiter and len(rows) < HEADER_WITHIN and len(self.source.utf8) > HEAD_BYTES
        return rows[: max(2, len(rows) - 1)] if cut else rows, comments

    @property
    def head(self) -> list[Row]:
        """The first rows, as far as they can be split this way."""
        return self._start[0]

    @property
    def first_comments(self) -> list[Row]:
        """The comments among the first rows."""
        return self._start[1]

    def _split(self, size: int | None) -> Iterator[Row]:
        csv.field_size_limit(max(csv.field_size_limit(), min(limits.UNPACKED_BYTES, 2**31 - 1)))
        lines = io.TextIOWrapper(io.BytesIO(self.source.utf8[:size]), "utf-8", "ignore")
        pending = list[str]()

        def remembered() -> Iterator[str]:
            for text in lines:
                pending.append(text)
                yield text
            pending.append("")  # the file has ended, and with it any open quote

        line = 1
        try:
            for cells in csv.reader(remembered(), delimiter=self.delimiter, skipinitialspace=True):
                if len(pending) > 1 and "".join(pending).count('"') % 2:
                    raise csv.Error("a quote is never closed")
                yield line, cells
                line += len(pending)
                pending.clear()
        except csv.Error as error:
            raise InputError(
                f"{self.at(line)}: the row cannot be split ({error}). Check its quotes."
            ) from None

    def table(self, headings: list[str], after: int) -> Table:
        """Return the rows below line `after`, under these headings."""
        names = _distinct(headings)
        is_large = self.delimiter and len(self.source.utf8) > BULK_FROM
        table = self._bulk(names, after) if is_large else None
        comments = self.first_comments
        if table is None:
            comments = []
            rows = [row for row in self.rows(comments=comments) if row[0] > after]
            self._warn_of_quotes(rows, len(names))
            names = _distinct(headings + [""] * self._beside(rows, len(names)))
            columns = {
                name: [row[i] if i < len(row) else None for _, row in rows]
                for i, name in enumerate(names)
            }
            table = Table(
                self.place, columns, lambda i: self.at(rows[i][0]), self.decimal, self.source.hints
            )
        self._warn_of_comments([row for row in comments if row[0] > after], len(headings), after)
        for name, heading in zip(names, headings + [""] * len(names), strict=False):
            if not heading and all(map(is_blank, table.cells(name))):
                del table.columns[name]
        return table

    def _beside(self, rows: list[Row], width: int) -> int:
        """Return how many columns of notes stand beside the table.

        A number right beside it is a value cut in two.
        """
        wide = [(line, cells) for line, cells in rows if len(cells) > width]
        for line, cells in wide if self.delimiter else ():
            cause = f"{self.at(line)}: {len(cells)} cells stand under {width} headings"
            cure = "Quote a value that holds the separator, or add a heading."
            if is_number(cells[width]) or self.delimiter == " ":
                if self.delimiter == " " and cells[width].startswith("#"):
                    del cells[width:]
                    continue
                raise InputError(f"{cause}. {cure}")
        close = [row for row in wide if not all(map(is_blank, row[1][width:][:1]))]
        if self.delimiter and close:
            line, cells = close[0]
            warn(
                f'{self.at(line)}: "{cells[width][:40]}" has no heading, and is taken for a note. '
                "If not, add one."
            )
        return max((len(cells) for _, cells in wide), default=width) - width

    def _warn_of_quotes(self, rows: list[Row], width: int) -> None:
        for line, cells in rows if self.delimiter and b'"' in self.source.utf8 else ():
            for cell in (cell for cell in cells if "\n" in cell):
                inner = [text.split(self.delimiter) for text in cell.split("\n")[1:]]
                full = [one for one in inner if len(one) >= max(2, width - 1)]
                if any(width < 3 or any(map(is_number, one)) for one in full):
                    cause = "a quoted cell runs on, and swallows a line that looks like a row"
                    warn(f"{self.at(line)}: {cause}. If it is one, delete the quotes around it.")
                    return

    def _warn_of_comments(self, comments: list[Row], width: int, after: int) -> None:
        """A comment with the first row's cells, and numbers in its places, looks like a row."""
        first_row = next((cells for line, cells in self.head if line > after), [])
        shape = [is_number(cell) for cell in first_row]
        lines = []
        for line, cells in comments if self.delimiter == " " else ():
            bare = [cell for cell in (cells[0].lstrip("#%"), *cells[1:]) if cell]
            alike = len(bare) == width and list(map(is_number, bare))[2:] == shape[2:]
            if alike and (any(shape[2:]) or len(bare) == len(cells) or all(map(is_number, bare))):
                lines.append(line)
        if lines:
            which = (
                f"{counted(len(lines), 'line')} taken as comments ({listing(lines)}) could be rows"
            )
            warn(
                f"{self.at(lines[0])}: {which}. "
                "If a name starts with #, separate the cells with commas."
            )

    def _bulk(self, names: list[str], after: int) -> Table | None:
        """Read a large, tidy table at once.

        Anything untidy is left to the reader above, which can explain it.
        """
        import pyarrow as pa
        from pyarrow import compute
        from pyarrow import csv as arrow_csv

        data = self.source.utf8
        if b'"' in data and f'{self.delimiter} "'.encode() in data:
            return None
        if not after:
            after = self.head[0][0] - 1 if self.head else 0
        body_start = len(b"\n".join(data[:HEAD_BYTES].split(b"\n")[:after]))
        if self.delimiter == " " and re.search(rb"\n[#%]", data[body_start:]):
            return None
        try:
            all_text = dict.fromkeys(names, pa.string())
            table = arrow_csv.read_csv(
                pa.py_buffer(data),
                arrow_csv.ReadOptions(column_names=names, skip_rows=after),
                arrow_csv.ParseOptions(delimiter=self.delimiter),
                arrow_csv.ConvertOptions(column_types=all_text, check_utf8=False),
            )
        except ValueError:
            return None
        if b'"' in data and len(table) != data.rstrip(b"\n").count(b"\n") + 1 - after:
            return None  # a stray quote may have swallowed rows
        if compute.min(compute.binary_length(table[0])).as_py() in (0, None):
            return None

        def place(i: int) -> str:
            body_lines = (line for line, _ in self.rows() if line > after)
            return self.at(next(islice(body_lines, i, None), after))

        return Table(
            self.place,
            {name: table[name] for name in names},
            place,
            self.decimal,
            self.source.hints,
        )

    def unused(self, resembles: str | None = None, cure: str = "") -> Unused:
        """Return the entry for this sheet as a whole."""
        return Unused(f'sheet "{self.title}"', self.source.place, resembles, cure)


def _distinct(headings: list[str]) -> list[str]:
    """Name a column without a heading by its place, and so the second of two with the same."""
    seen: Counter[str] = Counter()
    names = []
    for number, heading in enumerate(headings, 1):
        seen[heading.casefold()] += 1
        repeated = f"{heading}, column {number}" if seen[heading.casefold()] > 1 else heading
        names.append(repeated if heading else f"column {number}")
    return names


def sheets(source: Source) -> list[Sheet]:
    """Return the sheets of a workbook that hold anything, or the ways to split a text."""
    if is_workbook(source):
        grids, faults = read_grids(source)
        every = [
            Sheet(source, title, stored=rows, fault=faults.get(title))
            for title, rows in grids.items()
        ]
        if not (filled := [sheet for sheet in every if sheet.head or sheet.fault]):
            raise InputError(f"{source.place}: the workbook is empty. Fill in a table.")
        return filled
    head = source.head(HEAD_BYTES)
    marks = [mark for mark in DELIMITERS if mark in head] or [","]
    return [Sheet(source, delimiter=mark) for mark in marks]


def named_sheet(candidates: list[Sheet], role: str) -> Sheet | None:
    """Return the sheet of a workbook that the user named for a role."""
    source = candidates[0].source
    titles = [sheet.title for sheet in candidates]
    if not titles[0] or not (wanted := source.hints.sheets.get(role)):
        return None
    if (title := source.hints.sheet(role, titles)) is None:
        raise InputError(f'{source.place}: there is no sheet "{wanted}". {suggest(wanted, titles)}')
    return candidates[titles.index(title)]


def widest(candidates: list[Sheet]) -> Sheet | None:
    """Return the sheet, or the way to split, under which most rows have several cells.

    Spaces split last.
    """

    def fit(sheet: Sheet) -> tuple[bool, int, bool, int]:
        widths = [len(cells) for _, cells in sheet.head]
        split = sum(width > 1 for width in widths)
        return (
            2 * split > len(widths) and sheet.delimiter != " ",
            split,
            sheet.delimiter != ",",
            sum(widths),
        )

    return max(candidates, key=fit, default=None)
