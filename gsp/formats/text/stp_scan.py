"""The sections and lines of an STP file, before `stp` says what they mean."""

import re
from collections import defaultdict

import numpy as np

from gsp.arrays import Array
from gsp.errors import UnsupportedPart, listing, suggest
from gsp.formats.meaning.numbers import (
    Place,
    to_count,
    to_number,
    to_numbers,
)
from gsp.formats.network import directed
from gsp.formats.source import Source
from gsp.model import limits

BULK_FROM = 100_000  # characters of like lines from which PyArrow is worth loading
# For each section: the records with what their numbers are, and the keywords that take one value.
RECORDS: dict[str, dict[str, tuple[str, ...]]] = {
    "graph": {"e": ("node", "node", "cost")},
    "terminals": {
        "t": ("node",),
        "root": ("node",),
        "rootp": ("node",),
        "tp": ("node", "prize"),  # or, in a forest, two nodes
    },
    "requirements": {"r": ("node", "node", "requirement"), "l": ("node", "requirement")},
    "coordinates": {
        "dd": ("node", "coordinate", "coordinate"),
        "ddd": ("node", *["coordinate"] * 3),
    },
    "names": {},
    "choices": {"c": ("node", "link")},
    "rules": {"h": ("node",), "b": ("link",), "w": ("link", "length")},
    "places": {"pp": ("node", "coordinate", "coordinate", "coordinate")},
}
VALUES = {
    "graph": ("nodes", "edges", "optimal"),
    "terminals": ("terminals",),
    "requirements": ("disjoint", "default"),
    "coordinates": ("geographic",),
    "places": ("rule",),
    "choices": (),
    "rules": ("route", "backup"),
}
HARMLESS = ("comment", "comments", "tree decomposition", "solution")
# Lines of other sections that leave the problem as it is: notes on the reductions that made the
# file, and nothing paid.
NOTES = {
    "presolve": ("lower", "upper", "time", "date", "orgnodes", "orgedges", "ea", "ec", "ed", "es")
}
ZEROS = {"presolve": "fixed", "nodeweights": "nw"}
UNSUPPORTED = {
    "presolve": "adds a fixed cost to every design",
    "nodeweights": "gives nodes a cost",
    "maximumdegrees": "limits the links at a node",
    "obstacles": "forbids parts of the plane",
}


class Scan:
    """The lines of a file, sorted by keyword."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.values: dict[str, tuple[str, int]] = {}
        self.sections: set[str] = set()
        self.names: list[tuple[str, int]] = []
        self.groups: list[tuple[str, int]] = []
        self.has_other_dimensions = False  # whether coordinates are neither in 2 nor in 3
        self._words: dict[str, list[list[str]]] = defaultdict(list)
        self._lines: dict[str, list[int]] = defaultdict(list)
        self._bulk: dict[str, tuple[Array, int]] = {}
        self._slow: set[str] = set()
        self._records: dict[str, tuple[Array, Place]] = {}
        self._title = ""  # of the current section, as it is written
        text = source.utf8
        section = ""
        position = 0
        line = 0
        while position < len(text):
            end = text.find(b"\n", position) % (len(text) + 1)
            content = text[position:end].decode()
            line += 1
            words = content.split()
            key = words[0].lower() if words else "#"
            is_record = key in RECORDS.get(section, ())
            if is_record and (block := self._read_block(section, key, position, line)):
                end, line = block
            elif key == "eof" and not section:
                if re.search(rb"(?im)^\s*section\b", text[end:]):
                    raise source.error(line, "sections follow EOF. Move EOF to the end.")
                return
            elif not key.startswith("#"):
                section = self._read_line(section, key, words, content, line)
            position = end + 1
        if not section and "tp" in self._slow and "terminals" in self.values:
            return  # Steiner forest files have no EOF; their counts tell whether they are whole
        missing = f"END of the section {section.title()}" if section else "EOF"
        raise source.error(
            line,
            f"the file ends before its {missing}, so it seems cut short. "
            "Copy it again, or add that.",
        )

    def _read_line(self, section: str, key: str, words: list[str], content: str, line: int) -> str:
        """Take in a line, and return the section that the next one is in."""
        source = self.source
        if key == "section" or (key == "eof" and section):
            if section:
                raise source.error(
                    line, f"the section {section.title()} has no END. Add one above this line."
                )
            return self._open(" ".join(content.partition("#")[0].split()[1:]), line)
        if key == "end":
            return ""
        if not section and self.sections:
            raise source.error(
                line, f'"{content.strip()[:40]}" stands outside any section. Move it, or delete it.'
            )
        if not section or section in HARMLESS:
            return section
        words = content.partition("#")[0].split()
        if section not in RECORDS:
            self._check_is_idle(section, key, words, line)
        elif section == "names":
            self.names.append((content, line))
        elif section == "rules" and key == "g":
            self.groups.append((content, line))
        elif section == "coordinates" and re.fullmatch("d|d{4,}", key):
            self.has_other_dimensions = True
        elif key in ("a", "arcs"):
            raise directed(source.at(line))
        elif key in RECORDS[section]:
            if len(words) != len(fields := RECORDS[section][key]) + 1:
                raise source.error(
                    line,
                    f'expected "{key.upper()} {" ".join(fields)}", not "{content.strip()[:60]}".',
                )
            self._words[key].append(words)
            self._lines[key].append(line)
        elif key not in VALUES[section]:
            known = [word.title() for word in (*VALUES[section], *RECORDS[section])]
            # The letters of records stand for different things, so no nearest one is offered for
            # them.
            hint = f"Its lines start with: {listing(known, 16)}."
            if len(key) > 5:
                hint = suggest(key, known)
            raise source.error(
                line, f'"{words[0][:40]}" has no meaning in {section.title()}. {hint}'
            )
        elif len(words) != 2 or self.values.setdefault(key, (words[1], line))[0] != words[1]:
            raise source.error(line, f"{key.title()} takes one value, once. Remove what conflicts.")
        elif key in ("nodes", "edges"):
            noun = "links" if key == "edges" else key
            limits.check_size(source.at(line), **{noun: self.count(key)})
        return section

    def _check_is_idle(self, section: str, key: str, words: list[str], line: int) -> None:
        """Refuse a line of a section that is not read, unless it is known to change nothing."""
        is_zero = key == ZEROS.get(section) and len(words) == 2 and to_number(words[1]) == 0
        if not is_zero and key not in NOTES.get(section, ()):
            raise UnsupportedPart.at(
                self.source.at(line), f"the section {self._title}", UNSUPPORTED.get(section)
            )

    def _open(self, title: str, line: int) -> str:
        section = title.lower()
        self._title = title
        if section not in (*RECORDS, *HARMLESS, *UNSUPPORTED):
            hint = suggest(section, map(str.title, RECORDS))
            if not section or hint.startswith("Did"):
                raise self.source.error(line, f'there is no section "{section}". {hint}')
        self.sections.add(section)
        return section

    def _read_block(
        self, section: str, key: str, position: int, line: int
    ) -> tuple[int, int] | None:
        """Read a long run of tidy records at once.

        Return where it ends, or None if it must go line by line.
        """
        if key in self._slow:
            return None
        self._slow.add(key)
        text = self.source.utf8
        width = len(RECORDS[section][key])
        prefix = text[position : position + len(key) + 1]
        stop = len(text)
        for letter in b"Nn":  # no record has the N of END
            stop = text.find(letter, position, stop) % (stop + 1)
        end = text.find(b"\n", text.rfind(b"\n" + prefix, position, stop) + 1)
        if end - position < BULK_FROM or prefix[-1:] not in b" \t":
            return None
        import pyarrow as pa
        from pyarrow import csv

        names = ["key", *map(str, range(width))]
        kinds = [pa.int32() if noun == "node" else pa.float64() for noun in RECORDS[section][key]]
        types = dict(zip(names, [pa.binary(len(key)), *kinds], strict=True))
        try:
            blank = chr(prefix[-1])
            table = csv.read_csv(
                pa.py_buffer(memoryview(text)[position:end]),
                csv.ReadOptions(column_names=names),
                csv.ParseOptions(delimiter=blank, quote_char=False, ignore_empty_lines=False),
                csv.ConvertOptions(column_types=types, null_values=[]),
            )
        except ValueError:
            return None
        chunks = table["key"].chunks
        if any(chunk.buffers()[1].to_pybytes() != prefix[:-1] * len(chunk) for chunk in chunks):
            return None
        self._bulk[key] = np.empty((len(table), width), order="F"), line
        for name, column in zip(names[1:], self._bulk[key][0].T, strict=True):
            np.concatenate([chunk.to_numpy() for chunk in table[name].chunks], out=column)
        return end, line + len(table) - 1

    def records(self, section: str, key: str) -> tuple[Array, Place]:
        """Return the numbers of all records of a kind, and their places."""
        if key not in self._records:
            self._records[key] = self._parsed(section, key)
        return self._records[key]

    def _parsed(self, section: str, key: str) -> tuple[Array, Place]:
        fields = RECORDS[section][key]
        words = self._words[key]
        lines = self._lines[key]
        columns = [
            to_numbers(
                [row[i] for row in words],
                noun,
                lambda at: self.source.at(lines[at]),
                self.source.decimal or "point?",
            )
            for i, noun in enumerate(fields, 1)
        ]
        bulk, first = self._bulk.get(key, (np.zeros((0, len(fields))), 0))
        rows = np.concatenate([bulk, np.array(columns).T]) if words else bulk

        def place(at: int) -> str:
            return self.source.at(first + at if at < len(bulk) else lines[at - len(bulk)])

        return rows, place

    def count(self, key: str) -> int:
        """Return a declared count."""
        if key not in self.values:
            raise self.source.error(
                1, f'the line "{key.title()}" with its count is missing. Add it.'
            )
        return to_count(self.values[key][0], key, self.source.at(self.values[key][1]))

    def check_count(self, key: str, found: int) -> None:
        """Refuse a count that disagrees with the content."""
        if self.count(key) != found:
            cause = f"{self.count(key)} {key} are declared, but {found} are listed"
            raise self.source.error(
                self.values[key][1], f"{cause}. Correct the count, or restore the missing lines."
            )
