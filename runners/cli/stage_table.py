"""The table that ``gsp solve --log`` prints on standard error."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from gsp import clock
from gsp.errors import note
from gsp.model.result import Improvement, Result, percent_gap
from gsp.solvers.runs.log import Entry
from gsp.solvers.runs.run import Run

QUIET_SECONDS = 5  # after which a stage that is still running gets a row
LAYOUT = "{:<24}{:>8}{:>8} {:>8} {:>9} {:>13} {:>13} {:>8}  {}"


class StageTable:
    """Prints a row as each stage ends."""

    def __init__(self) -> None:
        self.start = clock.now()
        self.shown_at = 0.0
        self._print(
            "stage", "seconds", "total", "nodes", "links", "bound", "cost", "gap %", "gains"
        )

    def add(self, entry: Entry) -> None:
        """Print a stage."""
        self.shown_at, cost, bound = entry.state
        gap = percent_gap(cost, bound)
        numbers = [
            f"{entry.seconds:.2f}",
            f"{self.shown_at:.2f}",
            f"{entry.nodes:,}",
            f"{entry.links:,}",
        ]
        values = ["-" if value is None else f"{value:.10g}" for value in (bound, cost)]
        gains = ", ".join(f"{technique} {amount:,}" for technique, amount in entry.gains.items())
        self._print(entry.stage, *numbers, *values, "-" if gap is None else f"{gap:.3f}", gains)

    def add_restart(self, result: Result) -> None:
        """Print a whole restart, whose stages another process went through."""
        size = (len(result.instance.nodes), len(result.instance.costs))
        state = (result.cost, result.lower_bound)
        now = Improvement(clock.now() - self.start, *state)
        self.add(Entry(f"seed {result.seed}", result.seconds, *size, now, {}))

    @contextmanager
    def watching(self, run: Run) -> Iterator[None]:
        """Meanwhile, show how the long stages are getting on."""
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(0.25):
                entry = run.log.so_far()
                if entry.stage and entry.state.seconds >= self.shown_at + QUIET_SECONDS:
                    self.add(entry._replace(stage=f"{entry.stage} …"))

        thread = threading.Thread(target=watch, daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()

    def _print(self, *cells: str) -> None:
        # On a terminal, over the live line.
        note("\033[K" * sys.stderr.isatty() + LAYOUT.format(*cells).rstrip())
