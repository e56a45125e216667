"""From the record of a plain proof to the steps of a certificate; see docs/certificates.md."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import attrgetter

import numpy as np

from gsp.arrays import Array
from gsp.solvers.certifying.lemmas import Lemmas, line
from gsp.solvers.exact.formulation.reasons import Reason, Record, Step

Needs = set[Reason]


def bound_of(record: Record) -> float:
    """Return what a record proves of its node."""
    own = record.best.bound if record.best else 0.0
    return max(own, min((bound_of(side) for _, side in record.sides), default=0.0))


def split_bounds(record: Record) -> Iterator[float]:
    """Yield the bound of each node that was split. Up to that target, it is a leaf."""
    if record.sides and record.best:
        yield record.best.bound
    for _, side in record.sides:
        yield from split_bounds(side)


class Writer:
    """Writes as little as proves a target: a node that reaches it by itself is a leaf.

    Each row is derived once, as late as its uses allow, since fixings make later rows shorter.
    """

    def __init__(self, lemmas: Lemmas, shift: int, target: float) -> None:
        self.lines: list[str] = []
        self._lemmas = lemmas
        self._shift = shift  # multipliers are whole numbers over 2 ** shift
        self._target = target
        self._number: dict[Reason, int] = {}
        self._count = 0  # of the rows in this branch
        self._shared: dict[Record, Needs] = {}  # by both sides of a split

    def write(self, root: Record) -> list[str]:
        """Return the lines."""
        self._needs(root)
        self._branch(root)
        return self.lines

    def _is_leaf(self, record: Record) -> bool:
        return not record.sides or (record.best is not None and record.best.bound >= self._target)

    def _steps(self, record: Record) -> list[Step]:
        """Return the fixings, and at a leaf the step that ends it."""
        steps = set(record.fixings)
        if self._is_leaf(record) and record.best:
            enough = [
                step for step in record.fixings + record.milestones if step.bound >= self._target
            ]
            last = min([*enough, record.best], key=attrgetter("serial"))
            steps = {step for step in steps if step.serial < last.serial} | {last}
        return sorted(steps, key=attrgetter("serial"))

    def _needs(self, record: Record) -> Needs:
        needs = with_members(one for step in self._steps(record) for one in _parted(step)[0])
        if not self._is_leaf(record):
            down, up = (self._needs(side) for _, side in record.sides)
            self._shared[record] = down & up
            needs |= down | up
        return needs

    def _branch(self, record: Record) -> None:
        for step in self._steps(record):
            self._bound(step)
        if self._is_leaf(record):
            self.lines.append("end")
            return
        self._derive(self._shared[record])
        self.lines.append(self._lemmas.text(record.sides[0][0]))
        count = self._count
        known = len(self._number)
        for split, side in record.sides:
            self._number[split] = count
            self._count = count + 1
            self._branch(side)
            while len(self._number) > known:
                self._number.popitem()

    def _bound(self, step: Step) -> None:
        single, nested = _parted(step)
        self._derive(single)
        rows = [self._number[reason] for reason in single]
        multipliers = [self._whole(y / (1 + reason.is_doubled)) for reason, y in single.items()]
        for nest in nested:
            text, multiplier = self._nest(nest)
            rows.append(self._add(text))
            multipliers.append(multiplier)
        self.lines.append(line("bound", (), rows, multipliers))

    def _nest(self, nest: dict[Reason, float]) -> tuple[str, int]:
        """Return one row for the directed cuts of a terminal, and its multiplier."""
        nodes = []
        depths = []
        for reason, y in nest.items():
            layer, terminal, inside, *own = reason.facts
            nodes.append(reason.names.nodes[np.atleast_1d(inside)])
            depths.append(y * own[0] if own else np.full(len(nodes[-1]), y))
        distinct, at = np.unique(np.concatenate(nodes), return_inverse=True)
        whole = [self._whole(depth) for depth in np.bincount(at, np.concatenate(depths)).tolist()]
        factor = max(1, math.gcd(*whole) // 2 * (math.gcd(*whole) % 2 == 0))  # depths stay even
        head = layer, reason.names.nodes[terminal]
        return line("reach", head, distinct, [depth // factor for depth in whole]), factor

    def _whole(self, value: float) -> int:
        return int(math.ldexp(value, self._shift))

    def _derive(self, reasons: Iterable[Reason]) -> None:
        for reason in sorted(with_members(reasons, self._number), key=attrgetter("serial")):
            text = self._half(reason) if reason.lemma == "half" else self._lemmas.text(reason)
            self._number[reason] = self._add(text)

    def _half(self, reason: Reason) -> str:
        """A member that we took as it is, but that the checker has doubled, is first halved."""
        members, factors, lowered = reason.facts
        rows = [self._number[member] for member in members]
        for at, (member, factor) in enumerate(zip(members, factors, strict=True)):
            if member.is_doubled and factor == 1:
                rows[at] = self._add(line("half", (), [rows[at]], []))
        return line("half", (), rows, reason.names.columns[lowered])

    def _add(self, text: str) -> int:
        self.lines.append(text)
        self._count += 1
        return self._count - 1


def _parted(step: Step) -> tuple[dict[Reason, float], list[dict[Reason, float]]]:
    """Return the multipliers of the rows that stand alone, and of those that form nests."""
    single: dict[Reason, float] = defaultdict(float)
    nests: dict[tuple[int, Array], dict[Reason, float]] = defaultdict(lambda: defaultdict(float))
    for reason, y in zip(step.reasons, step.multipliers.tolist(), strict=True):
        if reason.lemma == "reach":
            layer, terminal, *_ = reason.facts
            nests[layer, reason.names.nodes[terminal]][reason] += y
        else:
            single[reason] += y
    return single, list(nests.values())


def with_members(reasons: Iterable[Reason], known: Iterable[Reason] = ()) -> Needs:
    """Return the reasons with all that they are rounded sums of, but for the known ones."""
    found: Needs = set()
    waiting = list(reasons)
    while waiting:
        reason = waiting.pop()
        if reason not in found and reason not in known:
            found.add(reason)
            waiting += list(reason.facts[0]) if reason.lemma == "half" else []
    return found
