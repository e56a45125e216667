"""The outline of a run on a complete graph that is not stored."""

import math
from contextlib import suppress

from gsp.arrays import Array, distinct
from gsp.model.places import Places
from gsp.solvers.algorithms import Algorithm
from gsp.solvers.lns.improver import first_design
from gsp.solvers.problem import Problem
from gsp.solvers.rewrites.places.core import (
    links_that_matter,
    near_links,
    near_links_among,
    on_core,
)
from gsp.solvers.rewrites.places.curve import curve_design, curve_order
from gsp.solvers.rewrites.places.relaxation import PricedRelaxation
from gsp.solvers.rewrites.places.spanning_tree import minimum_spanning_tree
from gsp.solvers.rewrites.places.tour import Tour
from gsp.solvers.runs.budget import OutOfTime
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run, Solve

MOST_LISTED = 5_000_000  # links that memory allows
# Single paths and Steiner nodes get all links that matter, if the time left allows.
PROOF_SECONDS = 1.5e-5  # for each link
SEARCH_SECONDS = 2e-6
# The sizes of the windows and of their populations, sweep by sweep.
FIRST_SWEEPS = (500, 10), (1200, 24)
LATER_SWEEPS = (1600, 40), (3200, 120), (3200, 300)
# The most of the time limit that goes to each turn of tours, and to the priced relaxation.
TOUR_SHARE = 0.28
BOUND_SHARE = 0.35
LNS_TOUR_SHARE = 0.85
CORE_SECONDS = 2e-4  # for each link of a core on which a proof is tried


def solve(run: Run, solve_listed: Solve, algorithm: Algorithm) -> None:
    """Find a design, and a bound if the algorithm proves. Then hand it a core of the links."""
    places = run.instance.places
    assert places
    needs = Problem.without_links(run.instance)
    order, near = _first_design(run)
    if run.over or not run.best.cost:
        return
    proof = Proof(run.best, places.unit)
    if not needs.spanning_level and needs.least_degree.min() < 2:
        most = most_links(run, PROOF_SECONDS if algorithm.proves else SEARCH_SECONDS)
        if (links := links_that_matter(places, needs, most, run)) is not None:
            solve_listed(on_core(run, links, proof))
            return
    tour = Tour(places, order, near) if needs.spanning_level == 2 else None
    if not algorithm.proves:
        if run.budget.iterations is None:
            _breed(tour, FIRST_SWEEPS + LATER_SWEEPS, run.within(LNS_TOUR_SHARE))
        if not run.over:
            solve_listed(on_core(run, near))
        return

    _breed(tour, FIRST_SWEEPS, run.within(TOUR_SHARE))
    if (needs.needs.level > 0).all() and (needs.needs.level == 1).any():
        _bound_by_tree(places, needs, run, proof)
    if run.over:
        return
    with run.log.stage("priced relaxation"):
        assert run.best.links is not None
        first_links = distinct(near, run.best.links)
        relaxation = PricedRelaxation(places, first_links, needs, run.within(BOUND_SHARE), proof)
        relaxation.raise_bound()
    if algorithm.anneals:
        _breed(tour, LATER_SWEEPS, run.within(TOUR_SHARE))
    if run.over:
        return
    with run.log.stage("core"):
        affordable = relaxation.affordable_links(most_links(run, CORE_SECONDS), run)
        if affordable is None:
            core = on_core(run, relaxation.links)
        else:
            core = on_core(run, distinct(affordable, near), proof)
    if not run.over:
        solve_listed(core)


def most_links(run: Run, link_seconds: float) -> int:
    """Return how many links the time left allows, at so many seconds for each."""
    return int(min(MOST_LISTED, run.budget.remaining / link_seconds))


def _first_design(run: Run) -> tuple[Array, Array]:
    """Offer a design along a curve, and one on the near links. Return the order and the links."""
    places = run.instance.places
    assert places
    wanted = run.instance.requirements
    with run.log.stage("curve"):
        order = curve_order(places)
        near = curve_design(places, order, wanted)
        run.best.offer(near)
    if run.best.cost and not run.over:
        with run.log.stage("near links"):
            near = near_links(places, order, wanted.highest, run)
            if max(3, wanted.highest) < len(wanted.terminals) < len(places):
                near = distinct(
                    near, near_links_among(places, wanted.terminals, wanted.highest, run)
                )
    if run.best.cost and not run.over:
        core = on_core(run, near)
        with suppress(OutOfTime):
            first_design(Problem.of(core.instance), core, prune=False)
    return order, near


def _breed(tour: Tour | None, sweeps: tuple[tuple[int, int], ...], run: Run) -> None:
    if tour is None or not run.uses("breeding"):
        return
    with run.log.stage("breeding"):
        for window_size, members in sweeps:
            if not run.over:
                tour.sweep(window_size, members, run)


def _bound_by_tree(places: Places, needs: Problem, run: Run, proof: Proof) -> None:
    """A design that connects all places holds a spanning tree. At level 1, that is a design."""
    with run.log.stage("spanning tree"):
        tree = minimum_spanning_tree(places, run)
        if tree is not None:
            if needs.spanning_level == 1:
                run.best.offer(tree)
            proof.raise_bound(math.fsum(places.costs(tree)))
