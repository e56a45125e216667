"""Where twins would be too many for the time, decide anew in one window after another.

A window is a ball of nodes around a point of the best design. Outside it, the design keeps its
links and those whom it serves. That gives designs, and no bound.
"""

from collections.abc import Callable

import numpy as np

from gsp.solvers.kernels.distances import distances
from gsp.solvers.prizes.part import Part
from gsp.solvers.prizes.twins import solve_with_twins
from gsp.solvers.search import Search

WINDOW_TWINS = 1000
TWINS_PER_SECOND = 150  # that a solve of the whole can take
TIME_SHARE = 0.1  # of the limit, for one window


def needs_windows(search: Search, part: Part) -> bool:
    """Return whether a part has too many optional terminals for the time that is left."""
    most = max(3 * WINDOW_TWINS, TWINS_PER_SECOND * search.remaining)
    return search.links is not None and len(part.optional) > most


def improve_by_windows(search: Search, whole: Part, algorithm: Callable[[Search], None]) -> None:
    """Improve the best design until the time is up."""
    weights = whole.costs.repeat(2)
    while not search.over:
        assert search.links is not None
        keep = np.isin(whole.links, search.links)
        on_design = np.union1d(whole.ends[keep], whole.required)
        centre = search.rng.choice(on_design if len(on_design) else whole.optional)
        nearest_first = np.argsort(distances(whole.graph, weights, centre))
        is_inside = np.zeros(len(whole.nodes), dtype=bool)
        twins = np.cumsum(np.isin(nearest_first, whole.optional))
        is_inside[nearest_first[twins <= WINDOW_TWINS]] = True
        staying = on_design[~is_inside[on_design] & (whole.prizes[on_design] > 0)]
        if not len(staying) and not len(whole.required):
            staying = centre
        part = whole.requiring(staying).restricted(keep | is_inside[whole.ends].all(axis=1))
        with search.within(TIME_SHARE):
            solve_with_twins(search, part, algorithm, search.bound or 0.0)
