"""The cells of xlsx, xls and ods workbooks, and of NumPy and Parquet files.

Calamine reads all workbooks, ten times as fast as openpyxl. It gives an error value, or a formula
without a stored result, as an empty cell. So a file that can hold one gets a second look.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Container, Iterable, Iterator
from typing import Any

from gsp.errors import InputError, warn
from gsp.formats.meaning.numbers import NO_VALUE
from gsp.formats.source import Source
from gsp.formats.tables.cells import far_cells
from gsp.model import limits

Grids = dict[str, list[list[Any]]]  # the rows of each sheet
# The corner of a sheet with a far cell, which tells whether the sheet is needed.
FIRST_ROWS = 60
FIRST_COLUMNS = 100
CELL_BYTES = 8  # that a cell takes in memory, at least
Patch = tuple[str, int, int, str]  # sheet, row, column and what stands there
_ZIP = b"PK\x03\x04"
_OLE = b"\xd0\xcf\x11\xe0"
_NUMPY = b"\x93NUMPY"
_PARQUET = b"PAR1\x15"


def is_workbook(source: Source) -> bool:
    """Return whether the file holds cells, and not text."""
    return source.data.startswith((_ZIP, _OLE, _NUMPY, _PARQUET))


def read_grids(source: Source) -> tuple[Grids, dict[str, str]]:
    """Return the sheets by their titles, and why some have only their first rows.

    A file without sheets has the one title "".
    """
    kind = {_OLE[:4]: "xls workbook", _NUMPY[:4]: "NumPy array", _PARQUET[:4]: "Parquet file"}.get(
        source.data[:4]
    )
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            if source.data.startswith((_NUMPY, _PARQUET)):
                reader = _numpy if source.data.startswith(_NUMPY) else _parquet
                return {"": reader(source)}, {}
            if source.data.startswith(_OLE):
                return _xls(source), {}
            with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
                size = sum(member.file_size for member in archive.infolist())
                limits.check_unpacked_size(source.place, size, len(source.data))
                kind = "ods workbook" if "content.xml" in archive.namelist() else None
                return (_ods(source, archive), {}) if kind else _xlsx(source, archive)
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    # The libraries have no common type for a damaged file, and Rust's panic is none.
    except BaseException as error:
        cause = f"this is not a readable {kind or 'xlsx workbook'} ({str(error)[:100]})"
        raise InputError(f"{source.place}: {cause}. Save it again, as xlsx or CSV.") from None


def _numpy(source: Source) -> list[list[Any]]:
    import numpy as np

    content = io.BytesIO(source.data)
    is_first_version = np.lib.format.read_magic(content) == (1, 0)
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    rows, columns = read_header(content)[0]
    if rows * max(1, columns) > len(source.data):
        raise ValueError("it has fewer cells than it declares")
    return np.load(io.BytesIO(source.data), allow_pickle=False).tolist()


def parquet_table(source: Source) -> Any:
    """Return the PyArrow table of a Parquet file that is within the limits."""
    from pyarrow import parquet

    # A thread of PyArrow that still holds a Python file when the interpreter exits aborts the
    # process.
    file = parquet.ParquetFile(io.BytesIO(source.data), pre_buffer=False)
    groups = [file.metadata.row_group(number) for number in range(file.num_row_groups)]
    rows = sum(group.num_rows for group in groups)
    limits.check_size(source.place, links=rows)
    size = max(
        CELL_BYTES * rows * file.metadata.num_columns,
        sum(group.total_byte_size for group in groups),
    )
    limits.check_unpacked_size(source.place, size, len(source.data))
    return file.read(use_threads=False, use_pandas_metadata=True)


def _parquet(source: Source) -> list[list[Any]]:
    frame = parquet_table(source).to_pandas(use_threads=False)
    frame = frame.reset_index(drop=not any(frame.index.names))
    return [
        list(frame.columns),
        *frame.astype(object).where(frame.notna(), None).to_numpy().tolist(),
    ]


def _grids(source: Source, left_out: Container[str] = (), is_ods: bool = False) -> Grids:
    """A cell that is merged over several rows counts in each, as it is shown, except in ods."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    grids: Grids = {}
    for title in book.sheet_names:
        if title in left_out:
            grids[title] = []
            continue
        sheet = book.get_sheet_by_name(title, load_merged_cells=not is_ods)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        for row in rows:
            if row and row[-1] == "" and row.count("") == len(row):
                row.clear()
        for (top, left), (bottom, _) in () if is_ods else sheet.merged_cell_ranges or ():
            for row in rows[top + 1 : bottom + 1]:
                if left < len(row) and any(cell != "" for cell in row):
                    row[left] = rows[top][left] if rows[top] else ""
        grids[title] = rows
    return grids


def _patched(grids: Grids, patches: Iterable[Patch]) -> Grids:
    for title, row, column, text in patches:
        rows = grids[title]
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    return grids


def _xls(source: Source) -> Grids:
    import xlrd

    errors: list[Patch] = []
    book = xlrd.open_workbook(
        file_contents=source.data, logfile=io.StringIO(), ragged_rows=True, on_demand=True
    )
    for title in book.sheet_names():
        sheet = book.sheet_by_name(title)
        cells = []
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind != xlrd.XL_CELL_EMPTY:
                    cells.append((row + 1, column + 1))
                if kind == xlrd.XL_CELL_ERROR:
                    errors.append(
                        (
                            title,
                            row,
                            column,
                            xlrd.error_text_from_code[sheet.cell_value(row, column)],
                        )
                    )
        if address := far_cells.among(cells):
            raise InputError(far_cells.message(source.place, title, address))
    return _patched(_grids(source), errors)


def _ods(source: Source, archive: zipfile.ZipFile) -> Grids:
    content = archive.read("content.xml")
    far_cells.check_ods(source.place, content)
    if b'value-type="error"' in content:
        warn(
            f"{source.place}: some cells hold error values, and are read as empty. "
            "Correct their formulas."
        )
    return _grids(source, is_ods=True)


def _xlsx(source: Source, archive: zipfile.ZipFile) -> tuple[Grids, dict[str, str]]:
    names = archive.namelist()
    if not any(name.startswith("xl/") for name in names):
        raise InputError(f"{source.place}: this is a zip archive, and no workbook. Unpack it.")

    def holds(part: str, pattern: bytes) -> bool:
        members = (name for name in names if re.fullmatch(f"xl/{part}.xml", name))
        return any(re.search(pattern, archive.read(name)) for name in members)

    sheets = "worksheets/[^/]*"
    # Libraries that cannot compute a formula store nothing, or store 0 for each and ask for a
    # recalculation.
    is_uncomputed = holds("workbook", rb'fullCalcOnLoad="(1|true)"')
    zeros = is_uncomputed and not holds(sheets, rb"</f><v>(?!0<|<)")
    formulas = holds(sheets, rb"</f>\s*(<v\s*/>|<v></v>|</c>" + (rb"|<v>0</v>)" if zeros else b")"))
    far = far_cells.in_xlsx(archive)
    grids = _grids(source, left_out=far)
    if formulas or holds(sheets, rb' t="e"') or holds("styles", rb'formatCode="00+"'):
        _patched(grids, _xlsx_patches(source, grids, far, formulas, zeros))
    for sheet in _worksheets(source, data_only=True) if far else ():
        if sheet.title in far:
            rows = sheet.iter_rows(max_row=FIRST_ROWS, max_col=FIRST_COLUMNS, values_only=True)
            grids[sheet.title] = [list(row) for row in rows]
    refusals = {title: far_cells.message(source.place, title, cell) for title, cell in far.items()}
    return grids, refusals


def _worksheets(source: Source, data_only: bool) -> list[Any]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=data_only)
    return book.worksheets


def _xlsx_patches(
    source: Source, grids: Grids, far: Container[str], formulas: bool, zeros: bool
) -> Iterator[Patch]:
    def cells(data_only: bool) -> Iterator[tuple[str, Any]]:
        for sheet in _worksheets(source, data_only):
            sheet.reset_dimensions()  # some writers declare too few rows
            for row in sheet.iter_rows() if sheet.title not in far else ():
                yield from ((sheet.title, cell) for cell in row if hasattr(cell, "row"))

    written = cells(False) if formulas else ()
    computed = {(title, cell.coordinate) for title, cell in written if cell.data_type == "f"}
    all_rows = (row for rows in grids.values() for row in rows)
    texts = {cell for row in all_rows for cell in row if isinstance(cell, str)}
    padded = []
    for title, cell in cells(True):
        at = title, cell.row - 1, cell.column - 1
        is_empty = (cell.value is None and cell.data_type == "n") or (zeros and cell.value == 0)
        if cell.data_type == "e":
            yield *at, cell.value
        elif is_empty and (title, cell.coordinate) in computed:
            yield *at, NO_VALUE + cell.coordinate
        elif type(cell.value) is int and re.fullmatch("00+", cell.number_format):
            padded.append((*at, str(cell.value).zfill(len(cell.number_format))))
    # The number 7 is shown as 007, and 007 is also there as text.
    if any(text in texts for *_, text in padded):
        yield from padded
