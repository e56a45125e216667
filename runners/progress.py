"""Progress on standard error: a bar on a terminal, and else a plain line now and then."""

import sys
import time
from collections.abc import Iterator

from gsp.errors import note


def line_times(wait: float = 5, longest: float = 60) -> Iterator[float]:
    """Yield when the next line is due, after a wait that doubles up to the longest."""
    while True:
        yield time.monotonic() + wait
        wait = min(2 * wait, longest)


class Progress:
    """Counts finished runs."""

    def __init__(self, total: int) -> None:
        self.total = total
        self.done = 0
        self.failed = 0
        self.bar = None
        if sys.stderr.isatty():
            from tqdm import tqdm

            self.bar = tqdm(total=total, unit="run", smoothing=0.02, dynamic_ncols=True)
        self.start = time.monotonic()
        self.times = line_times() if self.bar is None else line_times(1, 1)
        self.due = next(self.times)

    def count(self, failed: bool) -> None:
        """Count a run."""
        self.done += 1
        self.failed = self.failed + failed
        if self.bar is not None:
            if failed:
                self.bar.set_postfix(failed=self.failed, refresh=False)
            self.bar.update()

    def say(self, text: str) -> None:
        """Print some lines above the bar."""
        if self.bar is not None:
            self.bar.clear()
        note(text)

    def tick(self) -> None:
        """Show that the campaign is alive, if it is time to."""
        if time.monotonic() >= self.due:
            self._show()
            self.due = next(self.times)

    def close(self) -> None:
        """Show the last state."""
        self._show()
        if self.bar is not None:
            self.bar.close()

    def _show(self) -> None:
        if self.bar is not None:
            self.bar.refresh()
            return
        spent = time.monotonic() - self.start
        line = (
            f"{self.done:,} of {self.total:,} runs, {self.failed:,} failed, {duration(spent)} spent"
        )
        if 0 < self.done < self.total:
            line += f", about {duration(spent * (self.total / self.done - 1))} left"
        note(line)


def duration(seconds: float) -> str:
    """Write a time as people say it."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
