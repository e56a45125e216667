"""Tell a map from other input, without the libraries that read it."""

import io
import re
import zipfile
from importlib import import_module
from pathlib import PurePosixPath
from typing import Any

from gsp.errors import InputError
from gsp.formats.source import Source, map_kind

ENDINGS = {"a GeoPackage": ".gpkg", "a Shapefile": ".shp", "FlatGeobuf": ".fgb"}
ZIPPED = "a zipped map"


def kind_of(source: Source) -> str | None:
    """Return the format of a binary map, or None."""
    if is_kml(source):
        raise InputError(
            f"{source.place}: KML and KMZ are not read. "
            "Export the layer from your GIS as a GeoPackage."
        )
    if source.data.startswith(b"PK\x03\x04"):
        try:
            with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
                return ZIPPED if maps_in(archive) else None
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            return None
    return map_kind(source.data)


def is_kml(source: Source) -> bool:
    """Return whether this is KML, or a zip that starts with it."""
    kml_or_kmz = rb"(?s)\W*<.{0,1000}?\bkml\b[^>]*xmlns|\W*<kml>|PK\x03\x04.{26}[\w ./-]*\.kml"
    return bool(re.match(kml_or_kmz, source.data[:2000]))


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


def check_extra(place: object) -> None:
    """Say what to install, if the libraries for maps are missing."""
    for library in ("shapely", "pyproj", "pyogrio"):
        try:
            import_module(library)
        except ImportError:
            cure = 'Install the extra geo: pip install "gsp-solver[geo]".'
            raise InputError(f"{place}: a map needs {library}. {cure}") from None
