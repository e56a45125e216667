"""Keys that differ only in letter case, from one node or link to the next, are one key."""

from collections.abc import Mapping
from typing import Any, TypeVar

M = TypeVar("M", bound=Mapping[Any, Any])


class Spellings:
    """The first spelling of each key among some rows."""

    def __init__(self) -> None:
        self._first: dict[str, Any] = {}
        self._kept: set[Any] = set()

    def unified(self, row: M) -> M | dict[Any, Any]:
        """Return a row in those spellings.

        Two keys stay apart once a row gives them different values, as r and R.
        """
        if self._kept.issuperset(row):
            return row
        firsts = {key: self._first.setdefault(str(key).casefold(), key) for key in row}
        self._kept.update(firsts.values())
        unified = {key: value for key, value in row.items() if key in self._kept}
        for key, value in row.items():
            if key in unified:
                continue
            if unified.get(firsts[key]) is None:
                unified[firsts[key]] = value
            elif value is not None and repr(value) != repr(unified[firsts[key]]):
                self._kept.add(key)
                unified[key] = value
        return unified


def alike(entries: list[Any]) -> list[Any]:
    """Return a list whose objects spell each key in one way."""
    spellings = Spellings()
    return [spellings.unified(entry) if isinstance(entry, dict) else entry for entry in entries]
