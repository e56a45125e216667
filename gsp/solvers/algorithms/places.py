"""The outline of a run on a complete graph that is not stored."""

import math
from collections.abc import Callable
from contextlib import suppress

from gsp.arrays import Array, distinct
from gsp.model.instance import Instance
from gsp.model.places import Places
from gsp.solvers.exact.tuning import Tuning
from gsp.solvers.lns.improver import first_design
from gsp.solvers.places.core import CoreSearch, near_links
from gsp.solvers.places.curve import curve_design, curve_order
from gsp.solvers.places.relaxation import PricedRelaxation
from gsp.solvers.places.spanning_tree import minimum_spanning_tree
from gsp.solvers.places.tour import Tour
from gsp.solvers.problem import Problem
from gsp.solvers.search import OutOfTime, Search

MOST_LISTED = 5_000_000  # links, up to which single paths get the stronger model on all of them
# The sizes of the windows and of their populations, sweep by sweep.
FIRST_SWEEPS = (500, 10), (1200, 24)
LATER_SWEEPS = (1600, 40), (3200, 120), (3200, 300)
# The most of the time limit that goes to each turn of tours, and to the priced relaxation.
TOUR_SHARE = 0.28
BOUND_SHARE = 0.35
LNS_TOUR_SHARE = 0.85
MOST_CORE_LINKS = 60_000  # of a core on which a proof is tried


def is_for_core(instance: Instance) -> bool:
    """Return whether an instance is solved on a core of its links."""
    if not instance.places:
        return False
    needs = Problem.without_links(instance)
    needs_no_arcs = bool(needs.spanning_level or needs.least_degree.min() > 1)
    return needs_no_arcs or len(instance.costs) > MOST_LISTED


def improve_places(search: Search, improve: Callable[[Search], None]) -> None:
    """Find a design, and let `improve` go on with it on the near links."""
    order, near = _first_design(search)
    if search.over or not search.cost:
        return
    if search.iterations is None and Problem.without_links(search.instance).spanning_level == 2:
        _breed(Tour(order, near, search), FIRST_SWEEPS + LATER_SWEEPS, LNS_TOUR_SHARE, search)
    if not search.over:
        core = CoreSearch(search, near)
        improve(core)
        search.stats |= core.stats


def prove_places(search: Search, tuning: Tuning, prove: Callable[[Search, Tuning], None]) -> None:
    """Find a design and a bound, and let `prove` go on with the links that could still matter."""
    places = search.instance.places
    assert places
    needs = Problem.without_links(search.instance)
    order, near = _first_design(search)
    if search.links is None or search.over or not search.cost:
        return
    tour = Tour(order, near, search) if needs.spanning_level == 2 else None
    if tour:
        _breed(tour, FIRST_SWEEPS, TOUR_SHARE, search)
    if (needs.needs.level > 0).all() and (needs.needs.level == 1).any():
        _bound_by_tree(places, needs, search)
    if search.over:
        return
    with search.stage("priced relaxation"), search.within(BOUND_SHARE):
        relaxation = PricedRelaxation(places, distinct(near, search.links), needs, search)
        relaxation.raise_bound()
    if tour and tuning.annealing.effort:
        _breed(tour, LATER_SWEEPS, TOUR_SHARE, search)
    if search.over:
        return
    with search.stage("core"):
        affordable = relaxation.affordable_links(MOST_CORE_LINKS)
        if affordable is None:
            core = CoreSearch(search, relaxation.links)
        else:
            core = CoreSearch(search, distinct(affordable, near), holds_optimum=True)
    if not search.over:
        prove(core, tuning)


def _first_design(search: Search) -> tuple[Array, Array]:
    """Offer a design along a curve, and one on the near links. Return the order and the links."""
    places = search.instance.places
    assert places
    wanted = search.instance.requirements
    with search.stage("curve"):
        order = curve_order(places)
        near = curve_design(places, order, wanted)
        search.offer(near)
    if search.cost and not search.over:
        with search.stage("near links"):
            near = near_links(places, order, wanted.highest, search)
    if search.cost and not search.over:
        core = CoreSearch(search, near)
        with suppress(OutOfTime):
            first_design(Problem.of(core.instance), core, prune=False)
    return order, near


def _breed(tour: Tour, sweeps: tuple[tuple[int, int], ...], share: float, search: Search) -> None:
    with search.stage("breeding"), search.within(share):
        for window_size, members in sweeps:
            tour.sweep(window_size, members)


def _bound_by_tree(places: Places, needs: Problem, search: Search) -> None:
    """A design that connects all places holds a spanning tree. At level 1, that is a design."""
    with search.stage("spanning tree"):
        tree = minimum_spanning_tree(places, search)
        if tree is not None:
            if needs.spanning_level == 1:
                search.offer(tree)
            search.raise_bound(math.fsum(places.costs(tree)))
