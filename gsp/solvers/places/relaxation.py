"""The linear relaxation on all links between places, by cutting planes and column generation.

This is how codes for the travelling salesman work (Applegate, Bixby, Chvátal and Cook 2006). The
bound of any duals holds once it counts each link of negative reduced cost, in the core or not.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.model.places import Places
from gsp.solvers import tolerances
from gsp.solvers.exact.relaxation.first_order import LinearProgram
from gsp.solvers.places.pricing import price
from gsp.solvers.places.set_rows import SetRows, cuts_of, violated_cuts, zero_half_cuts
from gsp.solvers.problem import Problem
from gsp.solvers.search import Search

STEPS = 150  # of the first-order method in a round
PRIMAL_WEIGHT = 0.5
IDLE_ROUNDS = 3  # after which a row without a dual value is forgotten
FIRST_ZERO_HALF = 6  # round
PRICING_PERIOD = 3  # rounds
MOST_PRICED = 2_000_000  # links of negative reduced cost, beyond which a pricing gives no bound
NEW_LINKS = 1  # for each place, that one pricing may add
# The method ends when so many pricings have closed less than this share of the gap.
PATIENCE = 3
PROGRESS = 0.03
CLOSED = 1e-5  # of the cost: a smaller gap is for the solver of the core
MOST_ROUNDS = 600


class SetDuals(NamedTuple):
    """A bound on the whole graph, and the dual values of its sets."""

    bound: float
    sets: sparse.csr_array
    values: Array


class PricedRelaxation:
    """`links` are the core, in the order in which they joined it."""

    def __init__(self, places: Places, links: Array, needs: Problem, search: Search) -> None:
        """Of `needs`, a problem on all places, only the requirements count."""
        self.links = links
        self._places = places
        self._needs = needs
        self._search = search
        self._ends = places.ends(links)
        self._costs = places.costs(links)
        terminals = np.flatnonzero(needs.least_degree)
        alone = sparse.eye_array(len(places), format="csr")[terminals]
        self._rows = cuts_of(alone, needs.least_degree[terminals])
        self._lasting = len(terminals)  # rows
        self._idle = np.zeros(len(terminals), int)
        self._duals = np.zeros(len(terminals))
        self._values = np.zeros(len(links))
        self.best = SetDuals(0.0, alone, self._duals)

    def raise_bound(self) -> None:
        """Take rounds until the bound stalls, and hand it to the run."""
        search = self._search
        bounds = []
        for rounds in range(1, MOST_ROUNDS):
            if search.over:
                return
            program = self._take_steps()
            cuts = self._cuts(program, rounds >= FIRST_ZERO_HALF)
            if rounds % PRICING_PERIOD == 0:
                self._price(program)
                bounds.append(self.best.bound)
                gain = bounds[-1] - bounds[-1 - PATIENCE] if len(bounds) > PATIENCE else np.inf
                gap = max(search.cost - bounds[-1], CLOSED * search.cost)
                if bounds[-1] and gain <= PROGRESS * gap:
                    return
            self._add_rows(cuts)

    def affordable_links(self, most: int) -> Array | None:
        """Return links that hold each design which beats the run's best, unless they are too many.

        A design costs at least the bound plus the positive reduced cost of any one of its links.
        """
        bound, sets, duals = self.best
        limit = self._search.cost * (1 + tolerances.REDUCED_COST_SLACK) - bound
        priced = price(self._places, sets, duals, limit, self._search, 2 * most)
        return priced.links if priced.is_complete and len(priced.links) <= most else None

    def _take_steps(self) -> LinearProgram:
        active = np.ones(len(self.links), bool)
        typical_cost = self._search.cost / self._lasting
        rows = self._rows.on(self._ends)
        program = LinearProgram(self._costs, rows, active, PRIMAL_WEIGHT, typical_cost)
        program.values = self._values
        program.duals = self._duals
        program.take_steps(STEPS, self._search)
        self._values = program.values
        self._duals = program.duals
        self._idle = np.where(self._duals > 0, 0, self._idle + 1)
        return program

    def _cuts(self, program: LinearProgram, wants_zero_half: bool) -> SetRows:
        search = self._search
        cuts = violated_cuts(self._needs.demands(search.rng), self._ends, self._values, search)
        search.log.gain("link cuts", len(cuts.rhs))
        if not wants_zero_half or search.over:
            return cuts
        halves = zero_half_cuts(self._rows, program.rows, self._ends, self._values, search)
        search.log.gain("zero-half cuts", len(halves.rhs))
        return cuts.followed_by(halves)

    def _add_rows(self, rows: SetRows) -> None:
        stays = self._idle < IDLE_ROUNDS
        stays[: self._lasting] = True
        self._rows = self._rows.take(np.flatnonzero(stays)).followed_by(rows)
        self._duals = np.pad(self._duals[stays], (0, len(rows.rhs)))
        self._idle = np.pad(self._idle[stays], (0, len(rows.rhs)))

    def _price(self, program: LinearProgram) -> None:
        """Work out the bound on the whole graph, and take in the links that lower it most."""
        set_duals = self._duals @ self._rows.weights
        priced = price(self._places, self._rows.sets, set_duals, 0.0, self._search, MOST_PRICED)
        is_new = ~np.isin(priced.links, self.links)
        reduced = priced.reduced[is_new]
        bound = program.lagrangian_bound()[0] + reduced.sum()
        if priced.is_complete and bound > self.best.bound:
            self.best = SetDuals(bound, self._rows.sets, set_duals)
            safe = bound * (1 - tolerances.COST_SLACK)
            self._search.raise_bound(tolerances.round_up(safe, self._places.unit))

        most = NEW_LINKS * len(self._places)
        new = priced.links[is_new][np.argsort(reduced, kind="stable")[:most]]
        self._search.log.gain("priced links", len(new))
        self.links = np.append(self.links, new)
        self._ends = np.concatenate([self._ends, self._places.ends(new)])
        self._costs = np.append(self._costs, self._places.costs(new))
        self._values = np.pad(self._values, (0, len(new)))
