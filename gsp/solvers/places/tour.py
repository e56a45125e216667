"""A tour through any number of places, by breeding one window of them at a time.

In a window, each stretch of the tour outside it is one link that every member must have. With
windows of w places, a sweep takes about O(nw) for each member.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array
from gsp.solvers.genetic import tours
from gsp.solvers.search import Search

CENTRE_SHARE = 0.8  # of a window, which then counts as done
LEFT_SHARE = 0.04  # of the places, which a sweep may leave out rather than give each a window


class Tour:
    """Offers each improvement to the run."""

    def __init__(self, order: Array, links: Array, search: Search) -> None:
        """Start with the places in this order. `links` are near ones that connect them."""
        places = search.instance.places
        assert places
        self._places = places
        self._ends = places.ends(links)
        self._search = search
        self._order = order

    def sweep(self, window_size: int, members: int) -> None:
        """Breed windows until nearly each place has been well inside one."""
        search = self._search
        is_waiting = np.ones(len(self._order), bool)
        while is_waiting.mean() > LEFT_SHARE and not search.over:
            window = self._ball(int(search.rng.choice(np.flatnonzero(is_waiting))), window_size)
            is_whole = len(window) == len(self._order)
            is_waiting[window if is_whole else window[: int(CENTRE_SHARE * len(window))]] = False
            self._improve(window, members)
            search.offer(self._places.links(self._order, np.roll(self._order, 1)))
            search.log.gain("windows", 1)

    def _ball(self, centre: int, size: int) -> Array:
        """Links of the tour count as near, so a long one brings the places at both ends."""
        count = len(self._order)
        ends = np.concatenate([self._ends, np.column_stack([self._order, np.roll(self._order, 1)])])
        graph = sparse.csr_array((np.ones(len(ends), bool), ends.T), (count, count))
        order = csgraph.breadth_first_order(graph, centre, False, return_predecessors=False)
        return order[:size]

    def _improve(self, window: Array, members: int) -> None:
        order = self._order
        steps = np.flatnonzero(np.isin(order, window))  # where the tour is in the window
        costs = self._places.cost_matrix(order[steps])
        next_steps = np.append(steps[1:], steps[0] + len(order))
        leaves = np.flatnonzero(next_steps - steps > 1)
        returns = (leaves + 1) % len(steps)
        costs[leaves, returns] = costs[returns, leaves] = -10 * costs.max()
        np.fill_diagonal(costs, np.inf)
        better = tours.evolve(costs, np.arange(len(steps)), members, self._search)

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
