"""The line that shows cost, bound and gap while a person waits."""

import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gsp import clock
from gsp.errors import note
from gsp.model.result import Improvement, percent_gap
from runners.progress import duration, line_times

if TYPE_CHECKING:
    from runners.proving.status import Status


@contextmanager
def live_line() -> Iterator[Callable[[Improvement], None]]:
    """Yield the function that takes improvements.

    Nothing is shown unless standard error is a terminal.
    """
    latest = [Improvement(0, None, None)]
    ended = threading.Event()
    start = clock.now()

    def show() -> None:
        while not ended.wait(0.2):
            _, cost, bound = latest[0]
            _overwrite(_facts(f"{clock.now() - start:5.1f} s", cost, bound))
        _overwrite([])

    thread = threading.Thread(target=show, daemon=True)
    if sys.stderr.isatty():
        thread.start()
    try:
        yield lambda point: latest.__setitem__(0, point)
    finally:
        ended.set()
        if thread.is_alive():
            thread.join()


class ProofLine:
    """The same with a proof's open nodes and workers. A log gets a plain line now and then."""

    def __init__(self) -> None:
        self._is_live = sys.stderr.isatty()
        self._lines = line_times()
        self._due = next(self._lines)

    def show(self, status: "Status") -> None:
        """Show how things stand, if it is time to."""
        facts = _facts(duration(status.seconds), status.cost, status.lower_bound, *status.work())
        if self._is_live:
            _overwrite(facts)
        elif time.monotonic() >= self._due:
            note("   ".join(facts))
            self._due = next(self._lines)

    def close(self) -> None:
        """Clear the line."""
        if self._is_live:
            _overwrite([])


def _facts(spent: str, cost: float | None, bound: float | None, *further: str) -> list[str]:
    facts = [spent, "no design yet" if cost is None else f"cost {cost:.10g}"]
    if bound and (gap := percent_gap(cost, bound)) is not None:
        return [*facts, f"bound {bound:.10g}", *further, f"gap {gap:.3f} %"]
    return [*facts, *further]


def _overwrite(facts: list[str]) -> None:
    """The last facts give way on a narrow terminal, since a line that wraps stays there."""
    facts = [*facts, "(Ctrl-C stops)"] if facts else []
    width = os.get_terminal_size(sys.stderr.fileno()).columns or math.inf
    while len(line := "   ".join(facts)) >= width:
        facts.pop()
    print(f"\033[K{line}", end="\r", file=sys.stderr, flush=True)
