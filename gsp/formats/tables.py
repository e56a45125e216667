"""Rows and cells of delimited text and of workbooks, wherever the header stands."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any

from gsp.errors import InputError
from gsp.formats.network import key_of
from gsp.formats.numbers import Place, is_blank, to_number
from gsp.formats.source import Source, check_unpacked_size

DELIMITERS = ",;\t| "
HEADER_WITHIN, HEAD_BYTES = 50, 250_000  # the rows, and the part of the file, in which a header is sought
BULK_FROM = 200_000  # characters from which PyArrow is worth loading
Row = tuple[int, list[Any]]  # a line number and the cells


@dataclass
class Table:
    """Columns by heading. A column is a list, or a PyArrow array of text."""

    place: str
    columns: dict[str, Any]
    row_place: Place
    decimal: str

    def heading(self, names: tuple[str, ...]) -> str | None:
        """Return the heading that is the earliest of `names`, apart from case and punctuation."""
        return next((heading for name in names for heading in self.columns if key_of(heading) == name), None)

    def cells(self, heading: str) -> list[Any]:
        """Return a column as a list."""
        column = self.columns[heading]
        return column.to_pylist() if hasattr(column, "to_pylist") else list(column)


@dataclass
class Sheet:
    """One sheet of a workbook, or one way to split a text into cells."""

    source: Source
    place: str
    delimiter: str = ""
    stored: list[Row] | None = None

    @property
    def decimal(self) -> str:
        """Spreadsheets write semicolons where the decimal mark is a comma."""
        return self.source.decimal or ("comma?" if self.delimiter == ";" else "point?")

    def at(self, line: int) -> str:
        """Name a row."""
        return f"{self.place}, {'line' if self.delimiter else 'row'} {line}"

    def rows(self, size: int = 0) -> Iterator[Row]:
        """Yield the rows that are neither empty nor comments, without trailing empty cells."""
        split = self.stored
        for line, cells in (
            self._split(self.source.head(size) if size else self.source.text) if split is None else split
        ):
            while cells and is_blank(cells[-1]):
                cells.pop()
            if cells and not (str(cells[0]).startswith("#") and (len(cells) == 1 or self.delimiter == " ")):
                yield line, cells

    def head(self) -> list[Row]:
        """Return the first rows, as far as they can be split this way."""
        rows: list[Row] = []
        try:
            rows.extend(islice(self.rows(HEAD_BYTES), HEADER_WITHIN))
        except InputError:
            return rows
        return rows

    def _split(self, text: str) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(text), delimiter=self.delimiter, skipinitialspace=True)
        line, lines = 1, cache(lambda: text.split("\n"))
        try:
            for cells in reader:
                if reader.line_num > line and "".join(lines()[line - 1 : reader.line_num]).count('"') % 2:
                    raise csv.Error("a quote is never closed")
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{self.at(line)}: the row cannot be split ({error}). Check its quotes.") from None

    def table(self, headings: list[Any], after: int) -> Table:
        """Return the rows below line `after`, under these headings."""
        names = [f"column {i}" if is_blank(name) else str(name).strip() for i, name in enumerate(headings, 1)]
        if twice := [name for name, count in Counter(name.casefold() for name in names).items() if count > 1]:
            raise InputError(f'{self.at(after)}: two columns are headed "{twice[0]}". Rename one.')
        if self.delimiter and len(self.source.utf8) > BULK_FROM and (bulk := self._bulk(names, after)):
            return bulk
        rows = [row for row in self.rows() if row[0] > after]
        for line, cells in rows:
            if len(cells) > len(names):
                cause = f"{len(cells)} cells stand under {len(names)} headings"
                raise InputError(f"{self.at(line)}: {cause}. Quote a value that holds the separator, or add a heading.")
        columns = {name: [cells[i] if i < len(cells) else None for _, cells in rows] for i, name in enumerate(names)}
        return Table(self.place, columns, lambda i: self.at(rows[i][0]), self.decimal)

    def _bulk(self, names: list[str], after: int) -> Table | None:
        """Read a large, tidy table at once. Anything untidy is left to the reader above, which can explain it."""
        import pyarrow as pa
        from pyarrow import compute
        from pyarrow import csv as arrow_csv

        data = self.source.utf8
        if b'"' in data and f'{self.delimiter} "'.encode() in data:
            return None
        try:
            table = arrow_csv.read_csv(
                pa.py_buffer(data),
                arrow_csv.ReadOptions(column_names=names, skip_rows=after),
                arrow_csv.ParseOptions(delimiter=self.delimiter),
                arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            )
        except ValueError:
            return None
        if b'"' in data and len(table) != data.rstrip(b"\n").count(b"\n") + 1 - after:
            return None  # a stray quote may have swallowed rows
        if compute.min(compute.binary_length(table[0])).as_py() in (0, None):
            return None

        def place(i: int) -> str:
            return self.at(next(islice((line for line, _ in self.rows() if line > after), i, None), after))

        return Table(self.place, {name: table[name] for name in names}, place, self.decimal)


def is_workbook(source: Source) -> bool:
    """Return whether the file is a zip archive, as xlsx is."""
    return source.data.startswith(b"PK\x03\x04")


def sheets(source: Source) -> list[Sheet]:
    """Return the sheets of a workbook, or the ways to split a text."""
    if not is_workbook(source):
        marks = [mark for mark in DELIMITERS if mark in source.head(HEAD_BYTES)] or [","]
        return [Sheet(source, source.place, mark) for mark in marks]
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            check_unpacked_size(source.place, sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            found = []
            for sheet in openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some writers declare too few rows
                rows = [(line, list(cells)) for line, cells in enumerate(sheet.iter_rows(values_only=True), 1) if cells]
                found.append(Sheet(source, f"{source.place}, sheet {sheet.title}", stored=rows))
            return found
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise InputError(f"{source.place}: this is not a readable xlsx workbook ({error}). Save it again.") from None


def find_table(candidates: list[Sheet], is_header: Callable[[list[str]], bool]) -> Table | None:
    """Return the table whose header passes the test, which gets the row's cells as `key_of` spells them."""
    found = []
    for sheet in candidates:
        wordy = (row for row in sheet.head() if all(to_number(cell) is None for cell in row[1][:3]))
        header = next((row for row in wordy if is_header([key_of(cell) for cell in row[1]])), None)
        if header and sheet.delimiter == " " and any(re.search(r"[,;\t|]", cell) for cell in header[1]):
            continue
        if header:
            found.append((sheet, *header))
    if len(found) > 1 and not found[0][0].delimiter:
        places = " and ".join(sheet.place.rpartition(", ")[2] for sheet, _, _ in found)
        raise InputError(f"{found[0][0].source.place}: {places} hold the same kind of table. Keep one.")
    return found[0][0].table(found[0][2], found[0][1]) if found else None


def widest(candidates: list[Sheet]) -> Sheet | None:
    """Return the sheet, or the way to split, under which most rows have several cells. Spaces split last."""

    def fit(sheet: Sheet) -> tuple[bool, int, bool, int]:
        widths = [len(cells) for _, cells in sheet.head()]
        split = sum(width > 1 for width in widths)
        return 2 * split > len(widths) and sheet.delimiter != " ", split, sheet.delimiter != ",", sum(widths)

    return max(candidates, key=fit, default=None)
