"""Sizes and ranges beyond which input is refused, before anything is allocated for it."""

import math
import numbers
import sys
from typing import Any

from gsp.errors import InputError

NODES = 10_000_000
LINKS = 50_000_000
# A complete graph on more places than this is not stored. It can give any pair PATHS paths.
LISTED_PLACES = 1_000
PLACES = 100_000
UNPACKED_BYTES = 2 * 1024**3
MAP_PARTS = NODES // 2  # each line of a map has two ends
# What is packed and must be held in memory may always unpack to so much, or else to so many times
# its size.
ALWAYS_UNPACKED_BYTES = 256 * 1024**2
PACKING = 50
PATHS = 1_000
LEAST_COST = sys.float_info.min  # but for 0; floats lose their digits below it
COST = 1e100
SNAP = 100  # metres
DROPS = 8  # of a site
SEED = 2**63 - 1


def check_size(place: str, *, nodes: int = 0, links: int = 0, places: int = 0) -> None:
    """Refuse a network that is larger than the limits."""
    sizes = (nodes, NODES, "nodes"), (links, LINKS, "links"), (places, PLACES, "places")
    for count, limit, noun in sizes:
        if count > limit:
            raise InputError(
                f"{place}: {count:,} {noun} exceed the limit of {limit:,}. Use a smaller network."
            )


def check_map_size(place: str, parts: int, vertices: int = 0) -> None:
    """Refuse a layer with too many single lines, points and polygons, or with too many vertices."""
    cure = "Clip the map to a smaller area."
    if parts > MAP_PARTS:
        cause = f"{parts:,} shapes can have more than {NODES:,} nodes, which is the limit"
        raise InputError(f"{place}: {cause}. {cure}")
    if vertices > LINKS:
        raise InputError(
            f"{place}: about {vertices:,} vertices exceed the limit of {LINKS:,}. {cure}"
        )


def check_unpacked_size(place: str, size: int, packed: int | None = None) -> None:
    """Refuse content of too many bytes.

    `packed` is the size of the file, if the content is to be held in memory.
    """
    if size > UNPACKED_BYTES:
        raise InputError(
            f"{place}: the content exceeds the limit of {UNPACKED_BYTES >> 30} GiB. "
            "Use a smaller file."
        )
    if packed is not None and size > max(ALWAYS_UNPACKED_BYTES, PACKING * packed):
        cause = (
            f"it unpacks to over {ALWAYS_UNPACKED_BYTES >> 20} MiB, "
            f"which exceeds {PACKING} times its size"
        )
        raise InputError(f"{place}: {cause}. If that is meant, unpack it or save it as CSV.")


def checked_number(name: str, value: Any, kind: type, low: float, high: float) -> Any:
    """Return `value`, a number or its text, as an int or a float between `low` and `high`."""
    number = value
    if isinstance(value, str):
        try:
            number = int(value) if value.strip().isdecimal() else float(value)
        except ValueError:
            number = None
    is_number = isinstance(number, numbers.Real) and not isinstance(number, bool)
    if not is_number or not low <= number <= high or (kind is int and number != math.floor(number)):
        noun = "a whole number" if kind is int else "a number"
        raise InputError(f"{name} must be {noun} from {low:,} to {high:,}, not {value!r}.")
    return kind(number)
