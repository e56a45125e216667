"""Keep PROJ from opening any file or address on a map's word."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import pyproj

from gsp.errors import InputError

DEGREES = "OGC:CRS84"
# How PROJ strings, WKT and PROJJSON name a file. PROJJSON can spell a name in escapes, so none of
# it passes.
_NAMES_FILE = re.compile(
    r"(init|grids|file|model)[\s;]*=|PARAMETERFILE|PROJ4_GRIDS|GEOIDMODEL\W+PROJ\b|^\s*\{|\{\s*\"",
    re.IGNORECASE,
)
# These two name no file: the null grid of Web Mercator, and the old spelling of a code.
_HARMLESS = re.compile(r"\+nadgrids=@null(?=[\s\"]|$)|\binit=epsg:\d+(?=[\s\"]|$)", re.IGNORECASE)


def check_names_no_file(definition: str, place: object) -> None:
    """Refuse the definition of a projection if it refers to a file, such as a grid."""
    if _NAMES_FILE.search(_HARMLESS.sub(" ", definition)):
        cause = "its projection refers to another file, and a map may not open any"
        raise InputError(
            f"{place}: {cause}. "
            "Assign a code such as EPSG:4326 in your GIS, and save the layer again."
        )


@contextmanager
def offline() -> Iterator[None]:
    """Meanwhile PROJ fetches no grid, whatever PROJ_NETWORK says."""
    was_enabled = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        yield
    finally:
        pyproj.network.set_network_enabled(was_enabled)
