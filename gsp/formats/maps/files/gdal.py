"""GeoPackage, Shapefile and FlatGeobuf, through GDAL.

GDAL follows paths and addresses in a file's content, and picks its driver by that content. So it
sees only copies, under our own names, of files that were found to be one of these three formats and
to refer to nothing else.
"""

import codecs
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Literal, NamedTuple

import pyarrow as pa
import pyogrio
import shapely
from pyarrow import compute

from gsp.arrays import Array
from gsp.errors import InputError, warn
from gsp.formats.maps.files import geopackage
from gsp.formats.maps.files.access import ENDINGS, ZIPPED, kind_of, maps_in
from gsp.formats.maps.files.projections import check_names_no_file
from gsp.formats.source import HEAD_SIZE, Source, open_input
from gsp.model import limits

_CHUNK = 1 << 20
_NO_CODE_PAGE = (0, 87)  # byte 29 of a .dbf file: none, or "the writer's own"
_LONGEST_HEADER = 10 * 2**20  # of a FlatGeobuf file, in GDAL
_BYTEWISE = "ISO-8859-1"  # text that is read in this encoding keeps its bytes
_BYTES_PER_VERTEX = 16  # in WKB
# The types of several shapes in WKB, to which heights add thousands.
_COLLECTIONS = (4, 5, 6, 7, 11, 12)


class Stored(NamedTuple):
    """A layer in a copy."""

    path: Path
    title: str
    kind: str  # of its file
    geometry: str  # such as "MultiLineString Z"
    encoding: str | None = None  # as Python spells it, where GDAL cannot tell
    fault: str | None = None  # why its rows are missing


class _Folder(NamedTuple):
    """The files of a folder or of a zip."""

    names: list[str]
    open: Callable[[str], IO[bytes]]

    def copy(self, name: str, copy: Path) -> bool:
        """Copy the file of this name in any letter case, and return whether there is one."""
        found = [one for one in self.names if one.lower() == name.lower()]
        if found:
            with self.open(name if name in found else found[0]) as file, open(copy, "wb") as target:
                shutil.copyfileobj(file, target, _CHUNK)
        return bool(found) and copy.stat().st_size > 0


@contextmanager
def opened(source: Source) -> Iterator[dict[str, Stored]]:
    """Return a file's layers with shapes, by their titles."""
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pyogrio")  # about versions, measures and the like
        try:
            found: dict[str, Stored] = {}
            for number, (member, content, name, folder) in enumerate(_members(source)):
                for layer in _copy(member, content, name, folder, Path(scratch) / str(number)):
                    title = layer.title if layer.kind == "a GeoPackage" else member.stem
                    found[f"{title} ({number + 1})" if title in found else title] = layer
            yield found
        except UnicodeError:
            raise InputError(
                f"{source.place}: its text is in another encoding. Name it with --encoding."
            ) from None
        except (InputError, MemoryError):
            raise
        except Exception as error:  # the libraries have no common type for a damaged file
            cause = str(error).replace(scratch, "")[:150]
            raise InputError(
                f"{source.place}: the map cannot be read ({cause}). Export it again."
            ) from None


def _members(source: Source) -> Iterator[tuple[Source, IO[bytes], str, _Folder]]:
    """Yield each map with its content, its name, and the files around it."""
    with source.stream() as content:
        if kind_of(source) != ZIPPED:
            path = Path(source.place)
            beside = path.parent.iterdir() if path.is_file() else ()
            names = [one.name for one in beside if one.is_file()]
            yield (
                source,
                content,
                path.name,
                _Folder(names, lambda name: open_input(path.with_name(name))),
            )
            return
        with zipfile.ZipFile(content) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.check_unpacked_size(source.place, unpacked)
            for name in maps_in(archive):
                with archive.open(name) as file:
                    member = replace(
                        source, place=f"{source.place}/{name}", data=file.read(HEAD_SIZE)
                    )
                    file.seek(0)
                    yield member, file, name, _Folder(archive.namelist(), archive.open)


def _copy(
    member: Source, content: IO[bytes], name: str, folder: _Folder, stem: Path
) -> list[Stored]:
    kind = kind_of(member)
    if kind not in ENDINGS:
        raise InputError(
            f"{member.place}: this is not the map that its name says. Export it again."
        )
    path = stem.with_suffix(ENDINGS[kind])
    left = _declared_size(kind, member.data)
    with open(path, "wb") as copy:
        while chunk := content.read(min(_CHUNK, left)):
            left -= copy.write(chunk)

    encoding = None
    faults: dict[str, str] = {}
    if kind == "a GeoPackage":
        # QGIS keeps saved edits there while the file is open.
        folder.copy(f"{name}-wal", Path(f"{path}-wal"))
        faults = geopackage.make_plain(path, member.place)
    elif kind == "a Shapefile":
        encoding = _complete_shapefile(member, name, folder, path)
    else:
        _check_flatgeobuf(member, path)
    layers = pyogrio.list_layers(path)
    return [
        Stored(path, title, kind, geometry, encoding, faults.get(title))
        for title, geometry in layers
        if geometry
    ]


def _declared_size(kind: str, head: bytes) -> int:
    """Return how much of a file counts.

    SQLite's count of pages holds if its two counters of changes agree.
    """
    page_size = int.from_bytes(head[16:18])
    pages = int.from_bytes(head[28:32])
    if kind == "a GeoPackage" and pages and head[24:28] == head[92:96]:
        return pages * (2**16 if page_size == 1 else page_size)
    return limits.UNPACKED_BYTES


def _check_flatgeobuf(member: Source, path: Path) -> None:
    """A length in range ends in a zero byte.

    So the drivers for text, such as VRT, find nothing of theirs.
    """
    length = int.from_bytes(member.data[8:12], "little")
    if not member.data.startswith(b"fgb\x03fgb") or length > _LONGEST_HEADER:
        raise InputError(
            f"{member.place}: this starts like FlatGeobuf, but is none. Export the layer again."
        )
    with open(path, "rb") as file:
        check_names_no_file(file.read(12 + length).decode("latin-1"), member.place)


def _complete_shapefile(member: Source, name: str, folder: _Folder, path: Path) -> str | None:
    """Copy and check the files beside the .shp file. Return the encoding, where they do not say."""
    stem = name.removesuffix(PurePosixPath(name).suffix)
    endings = (".shx", ".dbf", ".prj", ".cpg")
    present = {ending for ending in endings if folder.copy(stem + ending, path.with_suffix(ending))}
    if ".shx" not in present:
        raise InputError(
            f"{member.place}: the .shx file of this Shapefile is missing. "
            "Put it beside the .shp file."
        )
    if ".prj" in present:
        # A name such as Gauß may be in any code page.
        with open(path.with_suffix(".prj"), "rb") as file:
            definition = file.read(_CHUNK).decode("utf-8-sig", errors="replace")
        check_names_no_file(definition, member.place)
        path.with_suffix(".prj").write_bytes(definition.encode())
    _check_whole(member, path, 2 * int.from_bytes(member.data[24:28]))
    if ".dbf" not in present:
        warn(
            f"{member.place}: there is no .dbf file beside it, so its features have no attributes."
        )
        return None
    return _check_table(member, path.with_suffix(".dbf"), names_encoding=".cpg" in present)


def _check_whole(member: Source, path: Path, size: int) -> None:
    """GDAL would take features that are cut off for empty ones."""
    if path.stat().st_size < size:
        raise InputError(f"{member.place}: the Shapefile is cut short. Copy all its files again.")


def _check_table(member: Source, path: Path, names_encoding: bool) -> str | None:
    """Return the encoding of a .dbf file, unless GDAL can tell it."""
    with open(path, "rb") as file:
        head = file.read(32)
        rows = int.from_bytes(head[4:8], "little")
        start = int.from_bytes(head[8:10], "little")
        width = int.from_bytes(head[10:12], "little")
        _check_whole(member, path, max(32, start + rows * width))
        if member.hints.encoding or names_encoding or head[29] not in _NO_CODE_PAGE:
            return member.hints.encoding
        file.seek(start)
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            for _ in range(0, rows * width, _CHUNK):
                decoder.decode(file.read(_CHUNK))
        except UnicodeError:
            warn(
                f"{member.place} names no encoding, and was read as cp1252. "
                "If that is wrong, give --encoding."
            )
            return "cp1252"
    return "utf-8"


def load(
    layer: Stored, place: str
) -> tuple[Array, dict[str, pa.Array], str | None, frozenset[str]]:
    """Return the shapes, the columns, the projection, and which columns of text are times.

    Arcs become lines, and a broken shape None. Times stay text, which alone keeps the zone of each.
    """
    if layer.fault:
        raise InputError(
            f"{place}: this view cannot be read ({layer.fault}). Export it as a layer of its own."
        )
    which = {"layer": layer.title, "encoding": _BYTEWISE if layer.encoding else None}
    count = pyogrio.read_info(layer.path, **which)["features"]
    limits.check_map_size(place, parts=count)
    _, table = pyogrio.read_arrow(layer.path, **which, datetime_as_string=True)
    _check_size(table.columns[-1].cast(pa.large_binary()), place)
    # These shapes may have arcs, which GEOS cannot read.
    table = table.remove_column(table.num_columns - 1)
    about, _, shapes, _ = pyogrio.raw.read(layer.path, **which, columns=[], force_2d=True)
    if len(shapes) < count or len(shapes) != len(table):
        raise EOFError("it is cut short")
    columns = {}
    times = set()
    for field, column in zip(table.schema, table.columns, strict=True):
        name = _recoded(field.name, layer.encoding)
        values = column.combine_chunks()
        if layer.encoding and pa.types.is_string(field.type):
            values = pa.array(
                [text and _recoded(text, layer.encoding) for text in values.to_pylist()],
                pa.string(),
            )
        if pa.types.is_string(field.type):
            _check_text(values)
        columns[name] = values
        if (field.metadata or {}).get(b"GDAL:OGR:type") == b"DateTime":
            times.add(name)
    return shapely.from_wkb(shapes, on_invalid="fix"), columns, about["crs"], frozenset(times)


def attribution(layer: Stored) -> str | None:
    """Return whom the layer credits, where we have written that."""
    about = pyogrio.read_info(layer.path, layer=layer.title)["layer_metadata"]
    return (about or {}).get("attribution")


def _check_text(column: pa.Array) -> None:
    try:
        column.validate(full=True)
    except pa.ArrowInvalid as error:
        raise UnicodeError from error


def _recoded(text: str, encoding: str | None) -> str:
    """GDAL spells encodings in its own way, and lacks some. So Python does the decoding."""
    return text.encode(_BYTEWISE).decode(encoding) if encoding else text


def _check_size(shapes: pa.ChunkedArray, place: str) -> None:
    """Count lines and vertices in WKB, before GDAL and GEOS take many times their room."""
    parts = 0
    for head in filter(None, compute.binary_slice(shapes, 0, 9).to_pylist()):
        order: Literal["little", "big"] = "little" if head[0] else "big"
        is_several = int.from_bytes(head[1:5], order) % 1000 in _COLLECTIONS
        parts += int.from_bytes(head[5:], order) if is_several else 1
    limits.check_map_size(place, parts, vertices=shapes.nbytes // _BYTES_PER_VERTEX)
