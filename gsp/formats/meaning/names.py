"""The names of nodes: how they are spelled, found, and told from their twins."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, listing, suggest, warn
from gsp.formats.meaning.numbers import Place, cell_fault, is_blank

BULK_FROM = 50_000  # names from which PyArrow is worth loading
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
# Where a spreadsheet may begin a cell that is a formula. Many split a line at semicolons, whatever
# its quotes.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?='*[\s"]*[=+\-@])""")
_GUARD = re.compile(_FORMULA.pattern + "'")
_LOOKALIKES = str.maketrans("øłđı‐–—’\t\n", "oldi---'  ")


def clean_name(name: Any) -> str:
    """Return a name as text, without padding, with accents composed, and with 7.0 as 7."""
    if isinstance(name, float) and name.is_integer():
        return str(int(name))
    text = str(name).strip()
    return text if text.isascii() else unicodedata.normalize("NFC", text).strip("\u200b\ufeff")


def cell_name(cell: Any) -> str:
    """Return the name in a cell, without the apostrophe that marks it as no formula."""
    name = "" if is_blank(cell) else clean_name(cell)
    return _GUARD.sub("", name) if "'" in name else name


def guard_formula(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return _FORMULA.sub("'", value) if isinstance(value, str) else value


def natural_names(names: list[str]) -> list[Any]:
    """Return names as integers if they all are integers written the usual way."""
    if all(map(_INTEGER.fullmatch, names)):
        return list(map(int, names))
    return names


def whole_numbers(names: list[str]) -> list[str]:
    """Return 7.0 as 7 where a program has plainly written numbered nodes as floats.

    NumPy writes all of them with an exponent. pandas writes 7.0 in one column and 7 in the other,
    once a value is missing. Without either sign, "1.0" may be meant as a name, and stays.
    """
    whole_number = r"(0|-?[1-9]\d{0,14})(\.0+)?|\d\.\d+e\+(0\d|1[0-4])"
    if not names or not all(re.fullmatch(whole_number, one) for one in names):
        return names
    numbers = [float(name) for name in names]
    are_respelled = "e" in names[0] or len(set(numbers)) < len(set(names))
    if are_respelled and all(map(float.is_integer, numbers)):
        return [str(int(number)) for number in numbers]
    return names


def without_accents(text: str) -> str:
    """Return a text in plain letters, without marks that cannot be seen."""
    if text.isascii():
        return text
    return re.sub("[\u0300-\u036f\u200b-\u200d]", "", unicodedata.normalize("NFKD", text))


def likenesses(names: Iterable[str]) -> list[str]:
    """Return the names without case, accents, spaces, a last dot and idle zeros, to find twins."""
    return _likened(names).split("\0")[1:-1]


def _likened(names: Iterable[str]) -> str:
    """All names are changed at once, with a NUL around each."""
    text = without_accents("\0".join(["", *names, ""])).casefold()
    if not text.isascii() or "\t" in text or "\n" in text:
        text = text.translate(_LOOKALIKES)
    codes = np.frombuffer(text.encode(errors="replace"), np.uint8)
    low = codes <= ord(" ")
    if (low[1:] & low[:-1]).any():
        text = re.sub(r" *\0 *", "\0", re.sub("  +", " ", text))
    if "." in text:
        text = re.sub(r"(?<=\d)\.0+(?=\0)|\.(?=\0)", "", text)
    if (low[:-1] & (codes[1:] == ord("0"))).any():
        text = re.sub(r"(?<=\0)0+(?=\d+\0)", "", text)
    return text


def warn_of_twins(place: str, nodes: Sequence[Hashable]) -> None:
    """Name the nodes that are probably one."""
    try:
        text = _likened(nodes)  # type: ignore[arg-type]
    except TypeError:
        text = _likened(map(str, nodes))
    if len(nodes) > BULK_FROM and _are_distinct(text.encode(errors="replace")):
        return
    keys = text.split("\0")[1:-1]
    if len(keys) != len(nodes) or len(set(keys)) == len(keys):
        return
    groups = defaultdict(list)
    for node, key in zip(nodes, keys, strict=True):
        groups[key].append(f'"{node}"')
    twins = listing(" and ".join(group) for group in groups.values() if len(group) > 1)
    warn(f"{place}: {twins} are taken as different nodes. If they are one, spell them alike.")


def _are_distinct(text: bytes) -> bool:
    import pyarrow as pa

    starts = np.flatnonzero(np.frombuffer(text, np.uint8) == 0).astype(np.int64)
    buffers = [None, pa.py_buffer(starts), pa.py_buffer(text)]
    keys = pa.Array.from_buffers(pa.large_binary(), len(starts) - 1, buffers)
    return len(keys.unique()) == len(keys)


class Directory:
    """Finds nodes by name or by the name's text. If `loose`, a name also finds its one twin."""

    def __init__(self, nodes: Sequence[Hashable], loose: bool = False) -> None:
        self.nodes = nodes
        self.loose = loose

    @cached_property
    def _ids(self) -> dict[Hashable, int]:
        by_text = {clean_name(name): i for i, name in enumerate(self.nodes)}
        return by_text | {name: i for i, name in enumerate(self.nodes)}

    @cached_property
    def _twins(self) -> list[tuple[Callable[[str], str], dict[str, int | None]]]:
        found = []
        for spelling in (str.casefold, lambda name: likenesses([name])[0]):
            ids: dict[str, int | None] = {}
            for i, name in enumerate(self.nodes):
                key = spelling(clean_name(name))
                ids[key] = None if key in ids else i
            found.append((spelling, ids))
        return found

    def get(self, name: Any) -> int | None:
        """Return the id of a node, or None."""
        found = self._ids.get(name) if isinstance(name, Hashable) else None
        if found is None:
            found = self._ids.get(clean_name(name))
        tries_twins = found is None and self.loose and name is not None
        for spelling, ids in self._twins if tries_twins else ():
            if (found := ids.get(spelling(clean_name(name)))) is not None:
                break
        return found

    def find(self, names: Iterable[Any], place: Place) -> Array:
        """Return the ids of nodes that must exist."""
        ids = []
        for i, name in enumerate(names):
            found = self._ids.get(name) if type(name) is str else None
            if found is None and (found := self.get(name)) is None:
                if is_blank(name):
                    raise InputError(
                        f"{place(i)}: a node is missing. Name it, or delete the entry."
                    )
                cause = cell_fault(name, "node")
                cause = cause or f'there is no node "{name}". {suggest(name, self.nodes)}'
                raise InputError(f"{place(i)}: {cause}")
            ids.append(found)
        return np.array(ids, dtype=np.int32)
