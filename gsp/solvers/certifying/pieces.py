"""Reasons and records as JSON, so that many processes can each make a piece of one certificate.

A record is known by its path, with a 0 or 1 for each side on the way from the root. Reasons of the
same content are one reason again when the pieces join. A split holds in its own branch alone, so
its path is part of its content.
"""

from collections.abc import Iterable
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.solvers.certifying.lemmas import WRITTEN, Lemmas
from gsp.solvers.certifying.writing import with_members
from gsp.solvers.exact.formulation.reasons import Names, Reason, Record, Step

Json = Any


class _Unchanged:
    def __getitem__(self, numbers: Any) -> Any:
        return numbers


_SAME: Any = _Unchanged()
FINAL_NAMES = Names(_SAME, _SAME, _SAME, None)  # of facts that have the certificate's numbers


class Piece:
    """The records that have grown from some, which are given with their paths."""

    def __init__(self, lemmas: Lemmas, starts: dict[Record, str]) -> None:
        self.paths = dict(starts)
        self._text = cache(lemmas.text)
        self._split_paths: dict[Reason, str] = {}
        self._splits: dict[Record, Reason] = {}
        records = list(starts)
        for record in records:
            for side, (split, child) in enumerate(record.sides):
                self.paths[child] = self._split_paths[split] = f"{self.paths[record]}{side}"
                self._splits[child] = split
                records.append(child)

    def records(self) -> Json:
        """Return those that have any step or split of their own, for `joined`."""
        steps = {record: _steps(record) for record in self.paths}
        used = {reason for own in steps.values() for step in own for reason in step.reasons}
        table, number = self._table(used | set(self._splits.values()))
        records = {
            self.paths[record]: {
                "split": number[self._splits[record]] if record in self._splits else None,
                "steps": [
                    [step.bound, [number[one] for one in step.reasons], step.multipliers.tolist()]
                    for step in own
                ],
                "fixings": list(map(own.index, record.fixings)),
                "milestones": list(map(own.index, record.milestones)),
            }
            for record, own in steps.items()
            if own or record in self._splits
        }
        return {"reasons": table, "records": records}

    def reasons(self, reasons: Array) -> Json:
        """Return the reasons of some rows, for `reasons_of`."""
        table, number = self._table(reasons)
        return {"reasons": table, "rows": [number[one] for one in reasons]}

    def _table(self, reasons: Iterable[Reason]) -> tuple[Json, dict[Reason, int]]:
        """The members of a rounded sum come before it."""
        listed = sorted(with_members(reasons), key=attrgetter("serial"))
        number = {reason: at for at, reason in enumerate(listed)}
        return [[one.is_doubled, *self._content(one, number)] for one in listed], number

    def _content(self, reason: Reason, number: dict[Reason, int]) -> Json:
        """The writer still needs the facts of rounded sums, and of the cuts that it nests."""
        names = reason.names
        if reason.lemma == "half":
            members, factors, lowered = reason.facts
            rows = [number[member] for member in members]
            return "half", rows, factors.tolist(), names.columns[lowered].tolist()
        if reason.lemma == "reach":
            layer, terminal, inside, *depths = reason.facts
            lists = names.nodes[np.atleast_1d(inside)], *depths
            return "reach", int(layer), int(names.nodes[terminal]), *(one.tolist() for one in lists)
        if reason.lemma == "split":
            return WRITTEN, self._text(reason), self._split_paths[reason]
        return WRITTEN, *(reason.facts if reason.lemma == WRITTEN else [self._text(reason)])


def _steps(record: Record) -> list[Step]:
    steps = {*record.fixings, *record.milestones, *filter(None, [record.best])}
    return sorted(steps, key=attrgetter("serial"))


def reasons_of(stored: Json) -> Array:
    """Return the reasons of some rows."""
    return _restored(stored["reasons"], {})[stored["rows"]]


def joined(pieces: Iterable[Json]) -> Record:
    """Return the record of the root. Each piece must come after the one that it has grown from."""
    known: dict[str, Reason] = {}
    by_path = {"": Record()}
    for piece in pieces:
        reasons = _restored(piece["reasons"], known)
        for path, stored in piece["records"].items():
            record = by_path[path[:-1]].side(reasons[stored["split"]]) if path else by_path[""]
            steps = [
                record.note(bound, reasons[rows], np.array(multipliers))
                for bound, rows, multipliers in stored["steps"]
            ]
            record.fixings = [steps[at] for at in stored["fixings"]]
            record.milestones = [steps[at] for at in stored["milestones"]]
            by_path[path] = record
    return by_path[""]


def _restored(table: Json, known: dict[str, Reason]) -> Array:
    reasons = np.empty(len(table), object)
    for at, (is_doubled, lemma, *facts) in enumerate(table):
        content = list(facts)
        if lemma == "half":
            facts = [reasons[facts[0]], np.array(facts[1]), np.array(facts[2], int)]
            content[0] = [member.serial for member in facts[0]]
        elif lemma == "reach":
            facts[2:] = map(np.array, facts[2:])
        reason = Reason(lemma, FINAL_NAMES, tuple(facts), is_doubled)
        reasons[at] = known.setdefault(repr((is_doubled, lemma, content)), reason)
    return reasons
