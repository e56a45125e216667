"""Tell a map from other input, without the libraries that read it."""

import io
import re
import zipfile
from importlib import import_module
from pathlib import PurePosixPath
from typing import Any

from gsp.errors import InputError
from gsp.formats.reading import READERS
from gsp.formats.source import Source, map_kind
from gsp.formats.tables import book
from gsp.formats.tables.cells.sheets import sheets
from gsp.formats.tables.cells.workbooks import is_workbook

ENDINGS = {"a GeoPackage": ".gpkg", "a Shapefile": ".shp", "FlatGeobuf": ".fgb"}
ZIPPED = "a zipped map"
OSM = "OpenStreetMap"
KML = "KML"
GEOPARQUET = "GeoParquet"
_OVERPASS_JSON = re.compile(
    rb'(?s)\W*\{.*("osm3s"\s*:|"elements"\s*:\s*\[\s*\{[^{}]*"type"\s*:\s*"(node|way|relation)")'
)
_WKT = re.compile(rb"(POINT|LINESTRING|POLYGON) ?(ZM?|M)? ?\(", re.IGNORECASE)


def kind_of(source: Source) -> str | None:
    """Return the format of a map that is no GeoJSON and no table of text, or None."""
    if source.data.startswith(b"PK\x03\x04"):
        try:
            with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
                has_kml = any(map(is_document, archive.namelist()))
                return ZIPPED if maps_in(archive) else KML if has_kml else None
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            return None
    if source.data.startswith(b"PAR1"):
        return GEOPARQUET if b"geo" in (_parquet_schema(source).metadata or ()) else None
    if is_pbf(source) or _OVERPASS_JSON.match(source.data[:4000]):
        return OSM
    return {b"osm": OSM, b"kml": KML}.get(_root_of(source.data[:4000])) or map_kind(source.data)


def is_pbf(source: Source) -> bool:
    """Return whether this is OpenStreetMap's binary format."""
    return source.data[4:15] == b"\n\tOSMHeader"


def _root_of(head: bytes) -> bytes:
    """Return the first element of XML, after its declaration and comments."""
    head = head.replace(b"\0", b"").removeprefix(b"\xff\xfe").removeprefix(b"\xfe\xff")  # UTF-16
    is_xml = head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
    found = (
        re.search(rb"<(?:\w+:)?(\w+)", re.sub(rb"(?s)<!--.*?-->", b"", head)) if is_xml else None
    )
    return found[1] if found else b""


def _parquet_schema(source: Source) -> Any:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        return parquet.read_schema(pa.BufferReader(source.data))
    except (pa.ArrowException, OSError):
        return pa.schema([])


def is_map(source: Source) -> bool:
    """Return whether a file is a map by itself, and not a table of links or sites with shapes."""
    kind = kind_of(source)
    if kind == GEOPARQUET:
        return book.needs_shapes(source.hints, _parquet_schema(source).names)
    if kind or not _WKT.search(source.data[:100_000]):
        return bool(kind)
    if is_workbook(source) or any(reader.sniff(source) for reader in READERS):
        return False
    header = book.wkt_header(sheets(source))
    return bool(header and book.needs_shapes(source.hints, header.headings))


def is_document(name: str) -> bool:
    """Return whether a member of a zip is KML."""
    return name.lower().endswith(".kml") and not PurePosixPath(name).name.startswith("._")


def maps_in(archive: zipfile.ZipFile) -> list[str]:
    """Return the members that are maps. macOS adds a hidden namesake to each."""
    paths = {name: PurePosixPath(name) for name in archive.namelist() if not name.endswith("/")}
    return [
        name
        for name, path in paths.items()
        if path.suffix.lower() in ENDINGS.values() and path.name[:2] != "._"
    ]


def is_frame(given: Any) -> bool:
    """Return whether this is a GeoDataFrame or a GeoSeries."""
    return hasattr(type(given), "to_crs")


def check_extra(
    place: object, libraries: tuple[str, ...] = ("shapely", "pyproj", "pyogrio")
) -> None:
    """Say what to install, if the libraries for maps are missing."""
    for library in libraries:
        try:
            import_module(library)
        except ImportError:
            cure = 'Install the extra geo: pip install "gsp-solver[geo]".'
            raise InputError(f"{place}: a map needs {library}. {cure}") from None
