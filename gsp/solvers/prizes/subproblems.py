"""Where the twins are many, solve the problem on some of its links.

That gives designs, and no bound.
"""

import math
from collections.abc import Callable

import numpy as np

from gsp.solvers.kernels.distances import distances
from gsp.solvers.prizes.part import Part
from gsp.solvers.prizes.twins import solve_with_twins
from gsp.solvers.search import Search

MANY_TWINS = 3000  # up to which a part is better solved as it is
WINDOW_TWINS = 1000
WINDOW_SECONDS = 5e-7  # for each link of the whole: cutting out a window cannot be cut short
TIME_SHARE = 0.1  # of the limit, for one subproblem
WINDOWS_ABOVE = 0.9  # the share of the gap that the tight links must leave, for windows to follow


def improve(search: Search, whole: Part, part: Part, algorithm: Callable[[Search], None]) -> bool:
    """Try the subproblems if a part is large. Return whether they gave a better design.

    A run with a limit of iterations gets none, since each would take that many.
    """
    if len(part.optional) <= MANY_TWINS or search.links is None or search.iterations is not None:
        return False
    cost = search.cost
    if len(part.tight_links):
        _solve_tight_links(search, part, algorithm)
    if search.cost - part.bound > WINDOWS_ABOVE * (cost - part.bound):
        _solve_windows(search, whole, algorithm)
    return search.cost < cost


def _solve_tight_links(search: Search, part: Part, algorithm: Callable[[Search], None]) -> None:
    """Solve a part on its tight links and those of the best design, which are nearly a tree.

    The literature calls this ascend-and-prune; here a solve does the pruning.
    """
    assert search.links is not None
    keep = np.isin(part.links, np.union1d(part.tight_links, search.links))
    _solve(search, part.restricted(keep), algorithm)


def _solve_windows(search: Search, whole: Part, algorithm: Callable[[Search], None]) -> None:
    """Decide anew in one window after another, until each node of the design has been in one.

    A window is a ball of nodes. Outside it, the design keeps its links and those whom it serves.
    """
    weights = whole.costs.repeat(2)
    was_inside = np.zeros(len(whole.nodes), dtype=bool)
    while not search.over and search.remaining > WINDOW_SECONDS * len(whole.links):
        assert search.links is not None
        keep = np.isin(whole.links, search.links)
        on_design = np.union1d(whole.ends[keep], whole.required)
        centres = on_design[~was_inside[on_design]]
        if not len(centres):
            return
        centre = search.rng.choice(centres)
        nearest_first = np.argsort(distances(whole.graph, weights, centre))
        is_inside = np.zeros(len(whole.nodes), dtype=bool)
        twins = np.cumsum(np.isin(nearest_first, whole.optional))
        is_inside[nearest_first[twins <= WINDOW_TWINS]] = True
        is_inside[centre] = True  # which ties of distance 0 may have left out
        was_inside |= is_inside
        staying = on_design[~is_inside[on_design] & (whole.prizes[on_design] > 0)]
        if not len(staying) and not len(whole.required):
            staying = centre
        part = whole.requiring(staying).restricted(keep | is_inside[whole.ends].all(axis=1))
        _solve(search, part, algorithm)


def _solve(search: Search, part: Part, algorithm: Callable[[Search], None]) -> None:
    """The designs outside the part keep the bound that the run has, so this cannot raise it."""
    if part.bound < math.inf:
        with search.within(TIME_SHARE):
            solve_with_twins(search, part, algorithm, search.bound or 0.0)
