"""A table of best known costs as a file to edit. All that is not ours to change stays as typed."""

import csv
import io
from pathlib import Path
from typing import Any

from gsp.errors import InputError
from gsp.files import writable_target, write_output
from gsp.formats.meaning.names import guard_formula
from gsp.formats.meaning.numbers import is_number, number_text, to_number
from gsp.formats.source import Source
from runners.jobs.reference import BOUND, COSTS, NAMES, PROVEN, Reference, heading_for

EMPTY = b"instance,best\n"
_KEYS = {"name": NAMES, "best": COSTS}


class BestTable:
    """Rows are numbered as in its `reference`, and new ones follow."""

    def __init__(self, path: Path) -> None:
        self.path = path
        is_new = not path.exists() or not path.stat().st_size
        source = Source(str(path), EMPTY) if is_new else Source.open(path)
        self.reference = Reference(path, source)
        header = self.reference.header
        self._delimiter = header.sheet.delimiter
        is_plain = path.suffix.lower() in (".csv", ".tsv", ".txt") and header.first == header.last
        if not is_plain or not self._delimiter.strip(" "):
            raise InputError(
                f"{path}: gsp best edits only a plain table. "
                "Save it as .csv, with commas and one row of headings."
            )
        self._lines = io.StringIO(source.text).readlines()
        self._ending = "\r\n" if b"\r\n" in source.data else "\n"
        read = [row for row in header.sheet.rows() if row[0] >= header.last]
        # Each row's first line and its last, from 0. A quoted cell may span several.
        self._spans = [(line - 1, line + "".join(cells).count("\n")) for line, cells in read]
        self._headings, *self._rows = (cells for _, cells in read)
        self._headings += [""] * (max(map(len, self._rows), default=0) - len(self._headings))
        self._has_commas = self._uses_decimal_commas()
        if not heading_for(self._headings, PROVEN):
            for row, is_proven in enumerate(self.reference.proven):
                self.put(row, PROVEN, is_proven)

    def _uses_decimal_commas(self) -> bool:
        """The first number that reads in only one way tells, or else the delimiter."""
        reference = self.reference
        cells = reference.cells(*COSTS) + reference.cells(BOUND)
        for cell, value in zip(cells, reference.costs + reference.bounds, strict=True):
            by_point, by_comma = (to_number(cell, mark) == value for mark in ("point", "comma"))
            if by_point != by_comma:
                return by_comma
        return self._delimiter == ";"

    @property
    def names_files(self) -> bool:
        """Whether its first column is headed as one of paths."""
        return heading_for(self._headings, *NAMES) == heading_for(self._headings, "file", "path")

    def new_row(self, name: str) -> int:
        """Add a row, and return its number."""
        self._rows.append([])
        self.put(len(self._rows) - 1, "name", name)
        return len(self._rows) - 1

    def put(self, row: int, key: str, value: Any) -> None:
        """Fill a cell, in a new column if need be."""
        if isinstance(value, bool):
            text = str(value).lower()
        elif isinstance(value, str):
            text = value if is_number(value) else guard_formula(value)
        else:
            text = number_text(value).replace(".", "," if self._has_commas else ".")
        at = self._column(key)
        cells = self._rows[row]
        cells += [""] * (at + 1 - len(cells))
        cells[at] = text

    def _column(self, key: str) -> int:
        heading = heading_for(self._headings, *_KEYS.get(key, [key]))
        if not heading:
            self._headings.append(heading := key)
        return self._headings.index(heading)

    def save(self) -> None:
        """Replace the file, as UTF-8."""
        texts = []
        for cells in (self._headings, *self._rows):
            text = io.StringIO()
            writer = csv.writer(text, delimiter=self._delimiter, lineterminator="\n")
            writer.writerow(cells + [""] * (len(self._headings) - len(cells)))
            texts.append(text.getvalue())
        count = len(self._spans)
        texts[count - 1 :] = ["".join(texts[count - 1 :])]
        lines = list(self._lines)
        for (first, end), new in reversed(list(zip(self._spans, texts, strict=True))):
            lines[first:end] = [new]
        content = "".join(lines).replace("\n", self._ending)
        # Without a byte-order mark, Excel reads a CSV file in the local code page.
        encoding = "utf-8" if content.isascii() else "utf-8-sig"
        write_output(writable_target(self.path), content.encode(encoding))
