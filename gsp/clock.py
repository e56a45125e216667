"""A clock that stands still while code is compiled or loaded."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from gsp.errors import note

# Each is told True when a pause starts and False when it ends. Hard time limits use this.
listeners: list[Callable[[bool], None]] = []
# These are told of the first compile in place of the user, as a campaign's worker tells its parent.
compile_listeners: list[Callable[[], None]] = []
_paused_seconds = 0.0
_stopped_at: float | None = None
_reading = threading.Lock()
_lock = threading.RLock()  # so threads pause, and compile, one at a time


def now() -> float:
    """Return seconds since an arbitrary start, pauses left out."""
    with _reading:
        return time.perf_counter() - _paused_seconds if _stopped_at is None else _stopped_at


@cache
def announce_compiling() -> None:
    """Say, once, why there is a wait."""
    for listener in compile_listeners:
        listener()
    if not compile_listeners:
        note(
            "Compiling the parts of the solver that this run needs, for up to half a minute. "
            "Later runs reuse them."
        )


@contextmanager
def paused() -> Iterator[None]:
    """Leave the enclosed work out of every run's time."""
    global _paused_seconds, _stopped_at
    with _lock:
        if _stopped_at is not None:
            yield
            return
        for listener in listeners:
            listener(True)
        with _reading:
            _stopped_at = time.perf_counter() - _paused_seconds
        try:
            yield
        finally:
            with _reading:
                _paused_seconds = time.perf_counter() - _stopped_at
                _stopped_at = None
            for listener in listeners:
                listener(False)
