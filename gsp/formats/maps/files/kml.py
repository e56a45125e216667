"""KML and KMZ. They are parsed here, since GDAL would follow their links to other files."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import shapely

from gsp.errors import InputError, warn
from gsp.formats.graphs import markup
from gsp.formats.graphs.markup import Element
from gsp.formats.maps.files.access import is_document
from gsp.formats.source import Source
from gsp.model import limits


class Placemark(NamedTuple):
    """A feature."""

    folders: tuple[str, ...]  # those that it lies in
    shape: Any
    fields: dict[str, str]
    place: str


def placemarks(source: Source) -> list[Placemark]:
    """Return the features of a file."""
    found = []
    for document in _documents(source):
        left: list[tuple[Element, tuple[str, ...]]] = [(root := markup.parse(document), ())]
        outermost = {id(root), *map(id, root.children)}
        while left:
            element, folders = left.pop()
            place = document.at(element.line)
            if element.tag == "placemark":
                found.append(Placemark(folders, _shape(element, place), _fields(element), place))
            elif element.tag == "networklink" and document is source:
                warn(f"{place}: the link to another file is not followed. Name that file itself.")
            else:
                is_nested = element.tag == "document" and id(element) not in outermost
                if element.tag == "folder" or is_nested:  # GDAL writes each layer as a document
                    folders += (element.value("name") or "untitled",)
                left += [(child, folders) for child in element.children[::-1]]
    return found


def _documents(source: Source) -> list[Source]:
    if not source.data.startswith(b"PK"):
        return [source]
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            members = [one for one in archive.infolist() if is_document(one.filename)]
            size = sum(member.file_size for member in members)
            limits.check_unpacked_size(source.place, size, len(source.data))
            return [
                replace(source, place=f"{source.place}/{one.filename}", data=archive.read(one))
                for one in members
            ]
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(
            f"{source.place}: the KMZ is damaged ({error}). Export it again."
        ) from None


def _descendants(element: Element, *tags: str) -> Iterator[Element]:
    left = element.children[::-1]
    while left:
        if (child := left.pop()).tag in tags:
            yield child
        else:
            left += child.children[::-1]


def _fields(placemark: Element) -> dict[str, str]:
    fields = {"name": name} if (name := placemark.value("name")) else {}
    for one in _descendants(placemark, "data", "simpledata"):
        if key := one.attributes.get("name"):
            fields.setdefault(key, one.value("value") or one.text.strip())
    return fields


def _shape(placemark: Element, place: str) -> Any:
    parts = []
    for one in _descendants(placemark, "point", "linestring", "linearring", "polygon"):
        try:
            rings = list(filter(None, map(_points, _descendants(one, "coordinates"))))
            if rings and one.tag == "polygon":
                parts.append(shapely.Polygon(rings[0], rings[1:]))
            elif rings and one.tag == "point":
                parts.append(shapely.Point(rings[0][0]))
            elif rings and len(rings[0]) > 1:
                parts.append(shapely.LineString(rings[0]))
        except (ValueError, shapely.errors.ShapelyError):
            raise InputError(
                f"{place}: the coordinates are no list of longitude,latitude. Export it again."
            ) from None
    return shapely.GeometryCollection(parts) if len(parts) > 1 else next(iter(parts), None)


def _points(coordinates: Element) -> list[tuple[float, float]]:
    words = re.sub(r"\s*,\s*", ",", coordinates.text).split()
    return [(float(lon), float(lat)) for lon, lat, *_ in (word.split(",") for word in words)]
