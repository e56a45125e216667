"""The record of a run's stages: where the time went, and what each gained."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from gsp.model.result import Improvement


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
    """Stages do not nest. `listener` is called with each entry as its stage ends."""

    def __init__(
        self, nodes: int, links: int, listener: Callable[[Entry], None] | None = None
    ) -> None:
        self.size = nodes, links  # of the problem that is being worked on
        self.entries: list[Entry] = []
        self.stage = ""
        self._start = 0.0
        self._gains = Counter[str]()
        self._listener = listener

    def begin(self, stage: str, seconds: float) -> None:
        """Start a stage at this moment of the run."""
        self.stage = stage
        self._start = seconds
        self._gains = Counter()

    def gain(self, technique: str, amount: int) -> None:
        """Credit a technique of the current stage."""
        if amount:
            self._gains[technique] += amount

    def so_far(self, state: Improvement) -> Entry:
        """Return the entry that the current stage would have if it ended now."""
        return Entry(self.stage, state.seconds - self._start, *self.size, state, dict(self._gains))

    def end(self, state: Improvement) -> None:
        """End the current stage."""
        self.entries.append(self.so_far(state))
        self.stage = ""
        if self._listener:
            self._listener(self.entries[-1])
