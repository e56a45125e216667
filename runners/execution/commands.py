"""What a long command needs around its work: its folder for itself, and a clean stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from gsp.errors import note
from gsp.files import locked


def one_at_a_time(folder: Path) -> AbstractContextManager[None]:
    """Let a second command wait rather than repeat the first one's runs.

    Without locks, it only wastes time.
    """
    return locked(
        folder / ".lock",
        on_wait=lambda: note(f"Another command is working in {folder}. Waiting for it."),
    )


@contextmanager
def stop_on_signals(stop: threading.Event) -> Iterator[None]:
    """Signals that are ignored, as SIGHUP is under nohup, stay ignored."""
    is_main = threading.current_thread() is threading.main_thread()
    caught = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if is_main else ()
    before = {
        one: signal.signal(one, lambda *_: stop.set())
        for one in caught
        if signal.getsignal(one) != signal.SIG_IGN
    }
    try:
        yield
    finally:
        for one, handler in before.items():
            signal.signal(one, handler)
