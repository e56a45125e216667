"""The linear relaxation on all links between places, by cutting planes and column generation.

This is how codes for the travelling salesman work (Applegate, Bixby, Chvátal and Cook 2006). The
bound of any duals holds once it counts each link of negative reduced cost, in the core or not.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array, LinkIds
from gsp.model.places import Places
from gsp.solvers import tolerances
from gsp.solvers.exact.relaxation.cutting_planes import Relaxation
from gsp.solvers.exact.relaxation.first_order import FirstOrder
from gsp.solvers.exact.relaxation.program import LinearProgram
from gsp.solvers.problem import Problem
from gsp.solvers.rewrites.places.pricing import price
from gsp.solvers.rewrites.places.set_rows import SetRows, cuts_of, violated_cuts, zero_half_cuts
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run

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
    """A bound on the whole graph, and the rows with the dual values that give it."""

    bound: float
    rows: SetRows
    values: Array


class PricedRelaxation(Relaxation):
    """`links` are the core, in the order in which they joined it."""

    def __init__(
        self, places: Places, links: LinkIds, needs: Problem, run: Run, proof: Proof
    ) -> None:
        """Of `needs`, a problem on all places, only the requirements count."""
        self.links = links
        self._places = places
        self._needs = needs
        self._ends = places.ends(links)
        terminals = np.flatnonzero(needs.least_degree)
        alone = sparse.eye_array(len(places), format="csr")[terminals]
        self._rows = cuts_of(alone, needs.least_degree[terminals])  # as the program has them
        self.duals = SetDuals(0.0, self._rows, np.zeros(len(terminals)))
        program = LinearProgram(
            places.costs(links),
            self._rows.on(self._ends),
            np.ones(len(links), bool),
            lasting=len(terminals),
        )
        solver = FirstOrder(STEPS, PRIMAL_WEIGHT, typical_cost=run.best.cost / len(terminals))
        super().__init__(program, solver, run, proof)

    def raise_bound(self) -> None:
        """Take rounds until the bound stalls, and hand it to the proof."""

        def after_round() -> bool:
            if self.round_count % PRICING_PERIOD == 0 and self.bound:
                self._proof.raise_bound(self.bound * (1 - tolerances.COST_SLACK))
                least_gap = CLOSED * self._run.best.cost
                if self.has_stalled(PATIENCE * PRICING_PERIOD, PROGRESS, least_gap):
                    return True
            return self.round_count == MOST_ROUNDS

        self.tighten(after_round)

    def affordable_links(self, most: int, run: Run) -> LinkIds | None:
        """Return links that hold each design which beats the run's best, unless they are too many.

        A design costs at least the bound plus the positive reduced cost of any one of its links.
        """
        bound, rows, duals = self.duals
        limit = run.best.cost * (1 + tolerances.REDUCED_COST_SLACK) - bound
        priced = price(self._places, rows.sets, duals @ rows.weights, limit, run, 2 * most)
        return priced.links if priced.is_complete and len(priced.links) <= most else None

    def add_cuts(self) -> None:
        run = self._run
        program = self._program
        cuts = violated_cuts(self._needs.demands(run.rng), self._ends, program.values, run)
        run.log.gain("link cuts", len(cuts.rhs))
        if self.round_count >= FIRST_ZERO_HALF and run.uses("zero-half cuts") and not run.over:
            halves = zero_half_cuts(self._rows, program.rows, self._ends, program.values, run)
            run.log.gain("zero-half cuts", len(halves.rhs))
            cuts = cuts.followed_by(halves)
        stays = program.add_rows(cuts.on(self._ends), IDLE_ROUNDS)
        self._rows = self._rows.take(np.flatnonzero(stays)).followed_by(cuts)

    def _price(self) -> float:
        """Work out the bound on the whole graph, and take in the links that lower it most."""
        if (self.round_count + 1) % PRICING_PERIOD:
            return self.bound
        places = self._places
        set_duals = self._program.duals @ self._rows.weights
        priced = price(places, self._rows.sets, set_duals, 0.0, self._run, MOST_PRICED)
        is_new = ~np.isin(priced.links, self.links)
        reduced = priced.reduced[is_new]
        bound = self._program.lagrangian_bound()[0] + reduced.sum()
        if priced.is_complete and bound > self.bound:
            self.duals = SetDuals(bound, self._rows, self._program.duals)

        new = priced.links[is_new][np.argsort(reduced, kind="stable")[: NEW_LINKS * len(places)]]
        self._run.log.gain("priced links", len(new))
        self._program.add_columns(places.costs(new), self._rows.outside(places.ends(new)))
        self.links = np.append(self.links, new)
        self._ends = np.concatenate([self._ends, places.ends(new)])
        return self.duals.bound
