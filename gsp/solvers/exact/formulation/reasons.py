"""What a proof notes down for a certificate: why each row holds, and its duals and splits.

Only a plain proof does so; see `certifying`. In all others, rows have no reasons.
"""

import itertools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gsp.arrays import Array

_serials = itertools.count()


class Names(NamedTuple):
    """The numbers that the certificate has for the nodes, links and columns of a model."""

    nodes: Array
    links: Array
    columns: Array
    # The pairs a << 32 | b that can need both their link and a way round it; see `cuts.forks`.
    # The checker tells that from the requirements as they were given. None: the levels tell.
    need_both: Array | None


class Cells(NamedTuple):
    """A set of nodes that is listed only if it is needed: those whose cell is among some."""

    some: Array
    of: Array


@dataclass(eq=False, slots=True)
class Reason:
    """A lemma of the checker, and what it is about, by the ids of a model with these names."""

    lemma: str
    names: Names
    facts: tuple[Any, ...]
    is_doubled: bool = False  # whether the checker's row is twice ours
    serial: int = field(default_factory=_serials.__next__)


@dataclass(eq=False)
class Step:
    """Multipliers for some rows, and the bound that they give."""

    bound: float
    reasons: Array
    multipliers: Array
    record: "Record"
    serial: int = field(default_factory=_serials.__next__)

    def note_fixing(self) -> None:
        """Say that its reduced costs have ruled out columns, so that later steps rest on it."""
        if self not in self.record.fixings:
            self.record.fixings.append(self)


@dataclass(eq=False)
class Record:
    """A node of the tree: its fixings, its best step, and the two sides of its split."""

    fixings: list[Step] = field(default_factory=list)
    best: Step | None = None
    milestones: list[Step] = field(default_factory=list)  # that a shorter certificate may end with
    sides: list[tuple[Reason, "Record"]] = field(default_factory=list)

    def note(self, bound: float, reasons: Array, duals: Array) -> Step:
        """Return the step of some duals, and keep it if it is the best."""
        step = Step(bound, reasons[duals > 0], duals[duals > 0], self)
        if self.best is None or bound > self.best.bound:
            self.best = step
        return step

    def note_milestone(self) -> None:
        """Keep the best step so far."""
        self.milestones += [self.best] if self.best else []

    def side(self, split: Reason) -> "Record":
        """Return the record of a new child."""
        self.sides.append((split, Record()))
        return self.sides[-1][1]
