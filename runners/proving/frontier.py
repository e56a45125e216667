"""Which open nodes go out next, and for how long. It holds their bounds, and not their content."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

SLICE_SECONDS = 1.0  # after which a slice splits no further node
MOST_NODES = 32  # that one slice is given


class Entry(NamedTuple):
    """An open node, by its id in the folder."""

    bound: float
    id: int
    is_diving: bool


class Slice(NamedTuple):
    """Some nodes for one worker."""

    number: int
    entries: list[Entry]
    seconds: float


class Frontier:
    """A node stays open while it is out, until its slice has come back with what replaces it."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self.out: dict[int, list[Entry]] = {}
        self._waiting: list[Entry] = []  # a heap
        self._dives: list[Entry] = []
        self._numbers = itertools.count()
        self._splits = 0
        self._seconds = 0.0
        self.add(entries)

    def __len__(self) -> int:
        return len(self._waiting) + len(self._dives) + sum(map(len, self.out.values()))

    @property
    def least_bound(self) -> float:
        """That of all open nodes, if there is one."""
        return min(itertools.chain(self._waiting[:1], self._dives, *self.out.values())).bound

    def add(self, entries: Iterable[Entry]) -> None:
        """Let nodes wait."""
        for entry in entries:
            heapq.heappush(self._dives if entry.is_diving else self._waiting, entry)

    def deal(self, workers: int) -> Slice | None:
        """Return the next node of a dive, and about as many of least bound as fill a slice.

        While another worker would be left without a node, a slice ends after one split.
        """
        count = len(self._waiting) + len(self._dives)
        if not count:
            return None
        idle = max(1, workers - len(self.out))
        filling = SLICE_SECONDS * self._splits / self._seconds if self._seconds else 1
        size = min(math.ceil(filling), MOST_NODES, count // idle)
        entries = [heapq.heappop(self._dives or self._waiting)]
        while self._waiting and len(entries) < size:
            entries.append(heapq.heappop(self._waiting))
        number = next(self._numbers)
        self.out[number] = entries
        return Slice(number, entries, SLICE_SECONDS if count >= idle else 0.0)

    def give_back(self, number: int) -> None:
        """Let the nodes of a lost slice wait again."""
        self.add(self.out.pop(number))

    def settle(self, number: int, left: Iterable[Entry], splits: int, seconds: float) -> None:
        """Replace the nodes of a slice by those that it has left."""
        del self.out[number]
        self.add(left)
        self._splits += splits
        self._seconds += seconds

    def prune(self, rules_out: Callable[[float], bool]) -> list[Entry]:
        """Remove and return the waiting nodes whose bound is ruled out."""
        entries = self._waiting + self._dives
        self._waiting = []
        self._dives = []
        self.add(entry for entry in entries if not rules_out(entry.bound))
        return [entry for entry in entries if rules_out(entry.bound)]
