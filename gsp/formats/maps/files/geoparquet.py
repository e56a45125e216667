"""GeoParquet, through PyArrow."""

import json
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import shapely

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.formats.maps.files.projections import DEGREES, check_names_no_file
from gsp.formats.source import Source
from gsp.formats.tables.cells.workbooks import parquet_table


def read(source: Source) -> tuple[Array, dict[str, pa.Array], Any]:
    """Return the shapes, the other columns, and the projection."""
    try:
        table = parquet_table(source)
        about = json.loads(table.schema.metadata[b"geo"])
        name = about["primary_column"]
        encoding = about["columns"][name]["encoding"]
        if encoding != "WKB":
            raise InputError(
                f"{source.place}: its shapes are stored as GeoArrow. Save them as WKB."
            )
        shapes = shapely.force_2d(shapely.from_wkb(table[name].to_pylist(), on_invalid="fix"))
        crs = _projection(about["columns"][name].get("crs", DEGREES), source.place)
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        OSError,
        RecursionError,
        pa.ArrowException,
    ) as error:
        raise InputError(
            f"{source.place}: the GeoParquet file cannot be read ({str(error)[:150]}). "
            "Export it again."
        ) from None
    left_out = (*about["columns"], "bbox", "__index_level_0__")
    others = [name for name in table.column_names if name not in left_out]
    return shapes, {name: table[name].combine_chunks() for name in others}, crs


def _projection(crs: Any, place: str) -> Any:
    """A definition in PROJJSON names a file as a parameter's value, or within a PROJ string."""
    if isinstance(crs, dict) and "id" in crs:
        crs = "{authority}:{code}".format(**crs["id"])
    for key, text in _texts("", crs):
        check_names_no_file("file=" if key in ("value", "geoid_model") else text, place)
    return crs


def _texts(key: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, str) or key == "geoid_model":
        yield key, str(value)
    elif isinstance(value, dict):
        for name, one in value.items():
            yield from _texts(name, one)
    elif isinstance(value, list):
        for one in value:
            yield from _texts(key, one)
