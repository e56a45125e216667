"""A round of annealing that covers a large design with windows, on one thread or several."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from gsp.arrays import Array
from gsp.solvers.lns import windows
from gsp.solvers.lns.annealing import Annealer
from gsp.solvers.lns.windows import WindowProblem
from gsp.solvers.runs.threads import OrderedCalls
from gsp.solvers.windows import Window

WINDOWS_FROM = 5  # a design is annealed by windows if it would fill this many
RING_WINDOWS_FROM = 3  # and, if it has cycles, if its terminals alone would fill this many
SWEEPS = 3  # over the whole design, in a round
WINDOW_TRIES = 5  # to find one that is apart from those that other threads work on
NODES_PER_STEP = 20  # cutting a window out takes O(n), which a step for so many nodes repays
NODES_PER_OFFER = 2000  # so does offering the design, which waits for a window for so many nodes
LAST_SECONDS = 0.5  # of the run, in which it follows every window


def suits_windows(whole: Annealer) -> bool:
    """Return whether a design is large, and a window at a random node holds most of its links."""
    size = whole.parameters.window
    nodes = np.flatnonzero(whole.degree)
    if not 0 < WINDOWS_FROM * size <= len(nodes):
        return False
    # A few long rings change only by detours that no window holds.
    problem = whole.problem
    if problem.least_degree.max() > 1 and problem.terminal_count < RING_WINDOWS_FROM * size:
        return False
    centre = int(whole.run.rng.choice(nodes))
    return windows.is_local(whole, windows.around(whole, centre))


class Sweep:
    """Anneals windows around nodes that have not yet been well inside one."""

    def __init__(self, whole: Annealer, report: Callable[[Array], None]) -> None:
        self._whole = whole
        self._run = whole.run
        self._size = whole.parameters.window
        self._report = report
        self._design_nodes = int(np.count_nonzero(whole.degree))
        self._visits = np.zeros(len(whole.degree))
        self._is_busy = np.zeros(len(whole.degree), dtype=bool)
        self._finished = 0
        self._threads = self._run.budget.free_threads
        self._running = OrderedCalls[WindowProblem](self._threads)

    def run(self, steps: float) -> None:
        """Go on until the annealer has taken so many steps."""
        whole = self._whole
        fair_share = math.ceil(steps * self._size / (SWEEPS * self._design_nodes))
        each = max(fair_share, self._design_nodes // NODES_PER_STEP)
        most_running = 3 * self._threads - 2  # so that no thread runs dry
        planned = whole.steps
        with self._running as running:
            while planned < steps and not self._run.over:
                window = self._next_window()
                while self._is_busy[window.nodes].any():
                    self._finish_oldest()
                inner_half = window.nodes[: len(window.nodes) // 2 + 1]
                self._visits[inner_half] += 1
                whole.steps += 1
                planned += 1
                if part := windows.cut_out(whole, window):
                    count = int(max(0, min(each, steps - planned)))
                    running.start(part, partial(part.annealer.anneal, count))
                    planned += count
                    self._is_busy[window.nodes] = True
                if len(running) == most_running:
                    self._finish_oldest()
            while running:
                self._finish_oldest()

    def _next_window(self) -> Window:
        """Return a window at a node with the fewest visits, if possible apart from busy nodes."""
        centres = np.flatnonzero(self._whole.degree)
        order = self._visits[centres] + self._run.rng.random(len(centres))
        shunned = self._is_busy.copy()
        for _ in range(WINDOW_TRIES):
            centre = int(centres[np.argmin(order + SWEEPS * shunned[centres])])
            window = windows.around(self._whole, centre)
            if not self._is_busy[window.nodes].any():
                break
            shunned[window.nodes] = True
        return window

    def _finish_oldest(self) -> None:
        part = self._running.oldest()
        self._whole.steps += part.annealer.steps
        self._is_busy[part.window.nodes] = False
        windows.take_over(self._whole, part)
        self._finished += 1
        is_due = self._finished % (1 + self._design_nodes // NODES_PER_OFFER) == 0
        if is_due or self._run.budget.remaining < LAST_SECONDS:
            self._report(self._whole.best)
