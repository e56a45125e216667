"""A tour through any number of places, by breeding one window of them at a time.

In a window, each stretch of the tour outside it is one link that every member must have. With
windows of w places, a sweep takes about O(nw) for each member.
"""

import numpy as np

from gsp.arrays import Array, LinkIds
from gsp.model.places import Places
from gsp.solvers.genetic import tours
from gsp.solvers.kernels.graph import make_graph
from gsp.solvers.runs.run import Run
from gsp.solvers.windows import window_at

CENTRE_SHARE = 0.8  # of a window, which then counts as done
LEFT_SHARE = 0.04  # of the places, which a sweep may leave out rather than give each a window


class Tour:
    """Offers each improvement to the run."""

    def __init__(self, places: Places, order: Array, links: LinkIds) -> None:
        """Start with the places in this order. `links` are near ones that connect them."""
        self._places = places
        self._ends = places.ends(links)
        self._order = order

    def sweep(self, window_size: int, members: int, run: Run) -> None:
        """Breed windows until nearly each place has been well inside one."""
        count = len(self._order)
        # Links of the tour count as near, so a long one brings the places at both ends.
        ends = np.concatenate([self._ends, np.column_stack([self._order, np.roll(self._order, 1)])])
        by_hops = make_graph(count, ends, np.ones(len(ends)))
        every_place = np.ones(count, bool)
        is_waiting = every_place.copy()
        while is_waiting.mean() > LEFT_SHARE and not run.over:
            centre = run.rng.choice(np.flatnonzero(is_waiting))
            window = window_at(by_hops, centre, every_place, window_size).nodes
            is_whole = len(window) == count
            is_waiting[window if is_whole else window[: int(CENTRE_SHARE * len(window))]] = False
            self._improve(window, members, run)
            run.best.offer(self._places.links(self._order, np.roll(self._order, 1)))
            run.log.gain("windows", 1)

    def _improve(self, window: Array, members: int, run: Run) -> None:
        order = self._order
        steps = np.flatnonzero(np.isin(order, window))  # where the tour is in the window
        costs = self._places.cost_matrix(order[steps])
        next_steps = np.append(steps[1:], steps[0] + len(order))
        leaves = np.flatnonzero(next_steps - steps > 1)
        returns = (leaves + 1) % len(steps)
        costs[leaves, returns] = costs[returns, leaves] = -10 * costs.max()
        np.fill_diagonal(costs, np.inf)
        better = tours.evolve(costs, np.arange(len(steps)), members, run)

        # The stretch that follows each place of the window on the old tour, if it lies outside.
        stretches = np.split(np.roll(order, -steps[0]), steps[1:] - steps[0])
        pieces = []
        for one, other in zip(better.tolist(), np.roll(better, -1).tolist(), strict=True):
            if other == (one + 1) % len(steps):
                pieces.append(stretches[one])
            elif one == (other + 1) % len(steps):
                pieces += [stretches[one][:1], stretches[other][:0:-1]]
            else:
                pieces.append(stretches[one][:1])
        if sum(map(len, pieces)) == len(order):
            self._order = np.concatenate(pieces)
