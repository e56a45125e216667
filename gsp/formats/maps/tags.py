"""What OpenStreetMap's tags say, in its own files and in layers that were made from them."""

import re
import shlex
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.errors import counted, warn
from gsp.formats.maps.selecting import ANY, Condition, values_of
from gsp.formats.meaning.flags import NO
from gsp.formats.meaning.headings import key_of
from gsp.formats.meaning.numbers import to_number
from gsp.formats.tables.table import Table

_NO_STREETS = (
    "motorway,motorway_link,raceway,bus_guideway,corridor,elevator,platform,bus_stop,services,"
    "rest_area,construction,proposed,planned,abandoned,razed,no"
)
_STREETS = "residential,service,unclassified,tertiary,secondary,primary,track,path,footway"
# The ways where one can dig.
STREET_RULE = ("highway=*", f"highway!={_NO_STREETS}", "indoor=,no", "area!=yes")
# Geofabrik's layers of railways and waterways.
_NO_ROADS = "rail,light_rail,subway,tram,monorail,narrow_gauge,funicular,river,stream,canal,drain"
_GEOFABRIK_RULE = (f"fclass!={_NO_STREETS},{_NO_ROADS}",)
_IDS = {"osmid", "osmwayid", "othertags"}
# The keys that say what kind of line a way is.
_KINDS = "highway fclass railway waterway power man_made aerialway aeroway barrier boundary route"
# What a drop cannot simply cross.
BARRIERS = {
    "a railway": "railway=rail,light_rail,narrow_gauge,subway",
    "a river or canal": "waterway=river,canal",
    "a motorway": "highway=motorway,motorway_link",
}
HEIGHT_KEYS = ("bridge", "tunnel", "layer")
MOST_LAYERS = 5  # above and below the ground


class Ground(NamedTuple):
    """For each feature: its layer, and whether a drop can end on it."""

    height: Array
    is_open: Array


def is_from_osm(table: Table) -> bool:
    """Return whether a layer has OpenStreetMap's ids, or Geofabrik's classes of its roads."""
    if "@id" in table.columns or not _IDS.isdisjoint(map(key_of, table.columns)):
        return True
    return not set(_STREETS.split(",")).isdisjoint(values_of(table, "fclass") or ())


def has_osm_tags(table: Table) -> bool:
    """Return whether a layer of sites has such ids, or tags that only OpenStreetMap has."""
    is_tagged = any(re.fullmatch(r"amenity|shop|(addr|building):.*", one) for one in table.columns)
    return is_from_osm(table) or is_tagged or "yes" in (values_of(table, "building") or ())


def warn_of_other_lines(table: Table, where: Sequence[Condition] = ()) -> None:
    """Name the --where that leaves out the lines of a layer which are no streets.

    A user who has listed the kinds of line to take, such as railways, means those.
    """
    for key, listed, is_negated in where:
        is_any_road = key.casefold() in ("highway", "fclass") and ANY in listed
        if key.casefold() in _KINDS.split() and not is_negated and not is_any_road:
            return
    kinds = {*_NO_STREETS.split(","), *_STREETS.split(",")}
    # Another column of that name may hold the number of a highway.
    is_tagged = is_from_osm(table) or not kinds.isdisjoint(values_of(table, "highway") or ())
    rule = STREET_RULE if is_tagged else ()
    is_kept = np.ones(len(table), bool)
    cure = []
    for condition in map(Condition.parse, (*rule, *_GEOFABRIK_RULE)):
        values = values_of(table, condition.key)
        if values is not None and not (holds := condition.holds(values))[is_kept].all():
            is_kept &= holds
            if condition.is_negated:
                present = {part for value in values for part in re.findall(r"\w+", value)}
                condition = condition._replace(values=tuple(sorted(present & {*condition.values})))
            cure.append(f"--where {shlex.quote(str(condition))}")
    if cure:
        lines = counted(int((~is_kept).sum()), "line")
        warn(
            f"{table.place}: by OpenStreetMap's tags, one cannot dig along {lines}, such as "
            f"motorways, indoor ways and what is no highway. "
            f"To leave them out, {'add' if where else 'give'} {' '.join(cure)}"
        )


def ground_of(table: Table, count: int) -> Ground:
    """Return how the lines lie, from `layer`, `bridge` and `tunnel`, and OpenStreetMap's floors."""

    def is_marked(key: str, *but: str) -> Array:
        values = values_of(table, key) or [""] * count
        return np.array([value not in (*NO, *but) for value in values], bool)

    def numbers(key: str) -> Array:
        values = values_of(table, key) or [""] * count
        known = {one: to_number(re.split("[;,]", one)[0] or "0") for one in set(values)}
        return np.array([known[value] for value in values], float)

    layer = numbers("layer")
    is_layer = (np.abs(layer) <= MOST_LAYERS) & (layer % 1 == 0)
    if not is_from_osm(table) and not is_layer.all():  # a drawing's layers are something else
        is_layer[:] = False
    implied = is_marked("bridge") * 1 - is_marked("tunnel", "building_passage") * 1
    if is_from_osm(table):
        implied = np.where(implied, implied, np.sign(np.nan_to_num(numbers("level"))))
    height = np.where(is_layer & (layer != 0), layer, implied).astype(int)
    return Ground(height, (height == 0) & ~is_marked("bridge") & ~is_marked("tunnel"))
