"""Keep the features of a layer by their attributes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.formats.meaning.names import cell_name
from gsp.formats.meaning.numbers import is_blank
from gsp.formats.tables.table import Table

OTHER_TAGS = "other_tags"  # GDAL's column for the tags that have none of their own
ANY = "*"


class Condition(NamedTuple):
    """``key=a,b`` or ``key!=a,b``. An empty value stands for none, and * for any."""

    key: str
    values: tuple[str, ...]
    is_negated: bool

    @classmethod
    def parse(cls, text: str) -> "Condition":
        """Read what the user wrote."""
        found = re.fullmatch(r"\s*([^=!<>]*[^=!<>\s])\s*(?:(!=|==?)([^=<>]*))?", text)
        if not found:
            raise InputError(
                f'"{text}" is no condition. Write one such as highway=primary,secondary or '
                "building!=shed, and repeat the option for more."
            )
        listed = ANY if found[2] is None else found[3]
        values = tuple(value.strip(" '\"").casefold() for value in listed.split(","))
        return cls(found[1].strip("'\""), values, found[2] == "!=")

    def __str__(self) -> str:
        return f"{self.key}{'!' * self.is_negated}={','.join(self.values)}"

    def holds(self, values: Sequence[str]) -> Array:
        """Return whether it holds for each value. OSMnx gives a merged line a list of them."""

        def matches(value: str) -> bool:
            parts = re.findall(r"[\"']([^\"']*)[\"']", value) if value.startswith("[") else ()
            return bool(value and ANY in self.values) or not {value, *parts}.isdisjoint(self.values)

        known = {value: matches(value) != self.is_negated for value in set(values)}
        return np.array([known[value] for value in values], bool)


def cells_of(table: Table, key: str) -> list[object] | None:
    """Return an attribute from its column or from the other tags, if any feature has it."""
    for heading in sorted(table.columns, key=lambda heading: heading != key):
        if heading.casefold() == key.casefold():
            return table.cells(heading)
    if OTHER_TAGS not in table.columns:
        return None
    pattern = re.compile(rf'(?:^|",)"{re.escape(key)}"=>"((?:[^"\\]|\\.)*)"')
    matches = [pattern.search(str(text or "")) for text in table.cells(OTHER_TAGS)]
    return (
        [found and re.sub(r"\\(.)", r"\1", found[1]) for found in matches] if any(matches) else None
    )


def values_of(table: Table, key: str) -> list[str] | None:
    """Return the same as text in lower case, which is empty where there is no value."""
    if (cells := cells_of(table, key)) is None:
        return None
    texts = {cell: "" if is_blank(cell) else cell_name(cell).casefold() for cell in set(cells)}
    return [texts[cell] for cell in cells]


def matching(table: Table, conditions: Sequence[Condition]) -> Array:
    """Return the rows for which all conditions hold."""
    is_kept = np.ones(len(table), bool)
    for condition in conditions:
        is_kept &= condition.holds(values_of(table, condition.key) or [""] * len(table))
    return np.flatnonzero(is_kept)
