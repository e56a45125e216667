"""The record of a run: where the time went, what each stage gained, and how the gap closed."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from gsp.model.result import Improvement

TRACE_RESOLUTION = 1.02  # improvements within 2 % of the same moment share a point of the trace


class Entry(NamedTuple):
    """A stage, with the size of the problem and the state of the run after it."""

    stage: str
    seconds: float
    nodes: int
    links: int
    state: Improvement
    # By technique: the links that it removed, the cuts that it found, or the like.
    gains: dict[str, int]


class Log:
    """Stages do not nest. `state` gives the time, cost and bound of the user's own instance."""

    def __init__(
        self,
        size: tuple[int, int],
        state: Callable[[], Improvement],
        on_stage: Callable[[Entry], None] | None = None,
        progress: Callable[[Improvement], None] | None = None,
    ) -> None:
        self.size = size  # the nodes and links of the problem that is being worked on
        self.state = state
        self.entries: list[Entry] = []
        self.trace: list[Improvement] = []
        self.stats: dict[str, int] = {}
        self.branch_nodes = 0
        self.root_bound: float | None = None  # once the run has branched
        self._on_stage = on_stage
        self._progress = progress
        self._stage = ""
        self._stage_start = 0.0
        self._gains = Counter[str]()
        self._point_start = 0.0

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Enter the enclosed work."""
        self._stage = name
        self._stage_start = self.state().seconds
        self._gains = Counter()
        try:
            yield
        finally:
            self.entries.append(self.so_far())
            self._stage = ""
            if self._on_stage:
                self._on_stage(self.entries[-1])

    def gain(self, technique: str, amount: int) -> None:
        """Credit a technique of the current stage."""
        if amount:
            self._gains[technique] += amount

    def count_node(self) -> None:
        """Enter a node that branch-and-bound splits."""
        if self.root_bound is None:
            self.root_bound = self.state().lower_bound or 0.0
        self.branch_nodes += 1
        self.gain("nodes", 1)

    def so_far(self) -> Entry:
        """Return the entry that the current stage would have if it ended now."""
        state = self.state()
        seconds = state.seconds - self._stage_start
        return Entry(self._stage, seconds, *self.size, state, dict(self._gains))

    def note_progress(self) -> None:
        """Add a point to the trace if the cost or the bound has moved."""
        point = self.state()
        if self.trace and point[1:] == self.trace[-1][1:]:
            return
        if self.trace and point.seconds < self._point_start * TRACE_RESOLUTION:
            self.trace[-1] = point
        else:
            self.trace.append(point)
            self._point_start = point.seconds
        if self._progress:
            self._progress(point)
