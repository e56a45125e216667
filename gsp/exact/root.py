"""The bound before any branching: rounds of first-order steps, pricing and cuts."""

from typing import NamedTuple
import os
import numpy as np

from gsp.arrays import Array
from gsp.exact.first_order import Relaxation
from gsp.exact.formulation import Formulation
from gsp.exact.incumbent import Incumbent
from gsp.exact.rows import Cuts, Rows, stack

MARGIN = float(os.environ.get("MG",0.02))
PATIENCE = int(os.environ.get("PA",4))
PROGRESS = float(os.environ.get("PG",0.05))  # the rounds end when the last PATIENCE closed less than this share of the gap
CW=float(os.environ.get("CW",0.3)); W=float(os.environ.get("W",0.5))

class Root(NamedTuple):
    """The best bound with its reduced costs, the last point, and the rows that carry it."""

    bound: float
    reduced: Array
    values: Array
    rows: Rows


def solve_root(formulation: Formulation, moats: Cuts, incumbent: Incumbent, keep_seconds: float) -> Root:
    """Raise the bound until it stalls or only `keep_seconds` of the run are left."""
    search, design = formulation.search, incumbent.improver.best
    rows = stack([formulation.first_rows(), formulation.moat_rows(moats)]).distinct()
    weight = W * incumbent.upper / design.sum()
    relaxation = Relaxation(formulation.costs, rows, (formulation.near | design)[formulation.link], weight)
    bounds, best_reduced, next_design = [0.0], formulation.costs, 8
    while True:
        relaxation.improve(search)
        bound, reduced = relaxation.bound()
        if bound > bounds[-1]:
            best_reduced = reduced
            incumbent.raise_bound(bound)
        bounds.append(max(bound, bounds[-1]))
        if os.environ.get("V"): print(f"  {search.elapsed:.2f} {bound+incumbent.problem.offset:.2f} {search.cost} rows {len(relaxation.duals)} nnz {relaxation.work//100}")
        gain = bounds[-1] - bounds[max(0, len(bounds) - 1 - PATIENCE)]
        stalled = len(bounds) > PATIENCE + 1 and gain <= PROGRESS * (incumbent.cutoff - bounds[-1])
        if stalled or search.over or search.remaining <= keep_seconds:
            return Root(bounds[-1], best_reduced, relaxation.values, relaxation.rows.take(relaxation.duals > 0))
        if len(bounds) == next_design:
            incumbent.follow(formulation.link_values(relaxation.values), 2 * incumbent.improver.terminals)
            next_design *= 2
        relaxation.active |= reduced < 0
        cuts = formulation.separate(relaxation.values, MARGIN, CW * relaxation.work + 100_000)
        relaxation.add_rows(stack([cuts, formulation.overfull_rows(relaxation.values, MARGIN)]))
