"""Progress on standard error: a bar on a terminal, and else a plain line now and then."""

import sys
import time

from tqdm import tqdm

from gsp.errors import note

LINE_SECONDS = (5, 60)  # the first wait between lines, which doubles up to the second


class Progress:
    """Counts finished runs."""

    def __init__(self, total: int) -> None:
        self.total = total
        self.done = 0
        self.failed = 0
        self.bar = None
        if sys.stderr.isatty():
            self.bar = tqdm(total=total, unit="run", smoothing=0.02, dynamic_ncols=True)
        self.start = self.shown = time.monotonic()
        self.wait = LINE_SECONDS[0]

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
        if time.monotonic() - self.shown >= (self.wait if self.bar is None else 1):
            self._show()
            self.shown = time.monotonic()
            self.wait = min(2 * self.wait, LINE_SECONDS[1])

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
