"""Cells far from all others.

Calamine fills the whole rectangle up to them, which can take gigabytes.
"""

import html
import posixpath
import re
import zipfile
from collections.abc import Sequence

import numpy as np

from gsp.errors import InputError

SMALL_AREA = 3_000_000  # cells of a rectangle that is always read
LARGE_AREA = 30_000_000  # and of one that is read if most of its rows and columns hold something
EMPTY_PER_FILLED = 20
Cell = tuple[int, int]  # row and column, from 1

_ODS_TAG = re.compile(
    rb"<(?:\w+:)?(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^>]*)>"
)
_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*?\s)?r=["']([A-Za-z]+)(\d+)[^>]*(?<!/)>""")
_XLSX_FAR = re.compile(rb"""r=["'](?:[A-Za-z]{2}|[A-Za-z]\d{6})""")  # beyond column Z or row 99,999


def among(cells: Sequence[Cell]) -> str | None:
    """Return the address of the cell that stretches a sheet most, if it is then nearly empty."""
    if not cells:
        return None
    rows, columns = np.array(cells, dtype=float).T
    area = rows.max() * columns.max()
    if area <= max(SMALL_AREA, EMPTY_PER_FILLED * len(cells)):
        return None
    if area <= min(LARGE_AREA, 4 * len(np.unique(rows)) * len(np.unique(columns))):
        return None
    stretch = np.maximum(rows / np.median(rows), columns / np.median(columns))
    return _address(*cells[int(np.argmax(stretch))])


def message(place: str, title: str, address: str) -> str:
    """Return the refusal of a sheet."""
    cause = f"the cell {address} lies far from the others, and makes the sheet too large to read"
    return f"{place}, sheet {title}: {cause}. Delete that cell, or save the table as CSV."


def _address(row: int, column: int) -> str:
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _attribute(tag: bytes, name: str) -> str:
    found = re.search(rf"""\s(?:\w+:)?{name}\s*=\s*(["'])(.*?)\1""".encode(), tag, re.DOTALL)
    return html.unescape(found[2].decode()) if found else ""


def in_xlsx(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return the far cell of each sheet that has one, by its title."""
    relations = re.findall(
        rb"<(?:\w+:)?Relationship\s[^>]*>", archive.read("xl/_rels/workbook.xml.rels")
    )
    targets = {_attribute(tag, "Id"): _attribute(tag, "Target") for tag in relations}
    members = {name.lower(): name for name in archive.namelist()}
    far = {}
    workbook = archive.read("xl/workbook.xml")
    for tag in re.findall(rb"""<(?:\w+:)?sheet\s(?:[^>"]|"[^"]*")*>""", workbook):
        target = targets.get(_attribute(tag, "id"), "")
        member = posixpath.normpath(posixpath.join("/xl", target)).lower()
        content = archive.read(members[member[1:]]) if member[1:] in members else b""
        if _XLSX_FAR.search(content):
            found = _XLSX_CELL.findall(content)
            distinct = {letters for letters, _ in found}
            numbers = {letters: _column_number(letters) for letters in distinct}
            if address := among([(int(row), numbers[letters]) for letters, row in found]):
                far[_attribute(tag, "name")] = address
    return far


def check_ods(place: str, content: bytes) -> None:
    """Refuse a workbook with a far cell. Calamine loads all its sheets at once.

    A row or a cell may stand for any number of equal ones. The last of those counts here.
    """
    sheets: list[tuple[str, list[Cell]]] = []
    row = column = 0
    for name, tag in _ODS_TAG.findall(content):
        repeats = 1
        if b"-repeated" in tag:
            repeats = int(_attribute(tag, "number-(?:rows|columns)-repeated") or 1)
        if name == b"table":
            sheets.append((_attribute(tag, "name"), []))
            row = 0
        elif name == b"table-row":
            row += repeats
            column = 0
        else:
            column += repeats
            if b"value" in tag or b"formula" in tag:
                sheets[-1][1].append((row, column))
    for title, cells in sheets:
        if address := among(cells):
            raise InputError(message(place, title, address))
