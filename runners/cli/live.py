"""The line that shows cost, bound and gap while a person waits."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gsp import clock
from gsp.model.result import Improvement, percent_gap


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
            facts = [
                f"{clock.now() - start:5.1f} s",
                "no design yet" if cost is None else f"cost {cost:.10g}",
            ]
            if bound and (gap := percent_gap(cost, bound)) is not None:
                facts += [f"bound {bound:.10g}", f"gap {gap:.3f} %"]
            print(
                "\033[K" + "   ".join(facts) + "   (Ctrl-C stops)",
                end="\r",
                file=sys.stderr,
                flush=True,
            )
        print("\033[K", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=show, daemon=True)
    if sys.stderr.isatty():
        thread.start()
    try:
        yield lambda point: latest.__setitem__(0, point)
    finally:
        ended.set()
        if thread.is_alive():
            thread.join()
