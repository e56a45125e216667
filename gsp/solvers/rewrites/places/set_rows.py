"""Rows that are written on sets of nodes, so that they say what any link outside the core pays.

Each row is Σ_S w_S x(δ(S)) − x(F) ≥ b, where F holds links of the core. Menger's cuts have one set
and no F. They hold for node-disjoint paths too. The stronger node cuts do not have this form, and
are left to the solver of the core.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.solvers.exact.cuts import max_flow
from gsp.solvers.exact.cuts.zero_half import odd_sums
from gsp.solvers.exact.formulation.rows import Rows, make_cuts
from gsp.solvers.kernels.graph import make_graph
from gsp.solvers.kernels.paths import Demands
from gsp.solvers.runs.run import Run

DUST = 0.005  # a link of less value is left out of the flows
MARGIN = 0.03  # by which a cut must be violated
ROOM_PER_NODE = 60  # entries for the sets of one search
TIGHT = 0.25  # the most slack of a cut that a zero-half cut is made of


class SetRows(NamedTuple):
    """The inequalities ``weights @ x(δ(sets)) - exempt @ x >= rhs``."""

    sets: sparse.csr_array  # sets × nodes
    weights: sparse.csr_array  # rows × sets
    exempt: sparse.csr_array  # rows × links of the core, as far as it went when they were made
    rhs: Array

    def on(self, ends: Array) -> Rows:
        """Return the rows on the links of the core."""
        self.exempt.resize(len(self.rhs), len(ends))
        return Rows(self.outside(ends) - self.exempt, self.rhs)

    def outside(self, ends: Array) -> sparse.csr_array:
        """Return the entries of links that were not in the core when the rows were made."""
        return self.weights @ _crossing(self.sets, ends)

    def take(self, which: Array) -> "SetRows":
        """Return some of the rows, with only their sets."""
        weights = self.weights[which]
        used = np.unique(weights.indices)
        return SetRows(self.sets[used], weights[:, used], self.exempt[which], self.rhs[which])

    def followed_by(self, other: "SetRows") -> "SetRows":
        """Return the rows of both."""
        link_count = max(self.exempt.shape[1], other.exempt.shape[1])
        for rows in (self, other):
            rows.exempt.resize(len(rows.rhs), link_count)
        return SetRows(
            sparse.vstack([self.sets, other.sets], format="csr"),
            sparse.block_diag([self.weights, other.weights], format="csr"),
            sparse.vstack([self.exempt, other.exempt], format="csr"),
            np.append(self.rhs, other.rhs),
        )


def cuts_of(sets: sparse.csr_array, paths: Array) -> SetRows:
    """Return the rows x(δ(S)) ≥ r."""
    identity = sparse.eye_array(len(paths), format="csr")
    return SetRows(sets, identity, sparse.csr_array((len(paths), 0)), paths.astype(float))


def _crossing(sets: sparse.csr_array, ends: Array) -> sparse.csr_array:
    """Return the matrix of sets × links with a 1 where a link has one end in a set."""
    where = ends.ravel(), np.arange(len(ends)).repeat(2)
    signs = sparse.csr_array((np.tile([1.0, -1.0], len(ends)), where), (sets.shape[1], len(ends)))
    return abs(sets @ signs)


def violated_cuts(demands: Demands, ends: Array, values: Array, run: Run) -> SetRows:
    """Return the minimum cut of each demand whose flow falls short."""
    nodes = len(demands.rank)
    is_used = values > DUST
    capacity = np.column_stack([values[is_used], values[is_used]])
    net = max_flow.make_network(nodes + 1, ends[is_used], capacity, False)
    # A cut is written as its arcs in a star, whose centre is in no set. So it lists its nodes.
    rays = np.column_stack([np.arange(nodes), np.full(nodes, nodes)])
    star = make_graph(nodes + 1, rays, np.zeros(nodes))
    need = demands.need.astype(float)
    cuts = make_cuts(len(need), ROOM_PER_NODE * nodes)
    row_of = np.full(len(need), -1)
    left = len(need)
    while left and not run.over:
        max_flow.allow_seconds(net, run.budget.remaining)
        left = max_flow.find_cuts(star, net, demands, need, left, MARGIN, cuts, row_of)
    start, arcs, paths = cuts.filled()
    sets = sparse.csr_array((np.ones(len(arcs)), arcs >> 1, start), (len(paths), nodes))
    return cuts_of(sets, paths)


def zero_half_cuts(known: SetRows, rows: Rows, ends: Array, values: Array, run: Run) -> SetRows:
    """Return violated zero-half cuts of the plain cuts among some rows, given in both forms.

    The sum of the cuts of some sets is odd on the cut of their symmetric difference H. Take F among
    those links. Then ½ (Σ x(δ(S)) + x(δ(H))) − x(F) has whole coefficients, and is at least
    ½ (Σ r − |F|), which may be rounded up.
    """
    is_plain = (np.diff(known.weights.indptr) == 1) & (np.diff(known.exempt.indptr) == 0)
    tight = np.flatnonzero(
        is_plain & (known.weights.sum(axis=1) == 1) & (rows.slack(values) < TIGHT)
    )
    cuts = known.take(tight)
    sums = odd_sums(rows.take(tight), values, run.rng)
    members = sums @ cuts.weights
    handles = members @ cuts.sets
    handles.data %= 2
    handles.eliminate_zeros()
    exempt = _crossing(handles, ends).multiply(values > 0.5).tocsr()
    exempt.eliminate_zeros()
    rhs = np.ceil((sums @ cuts.rhs - exempt.sum(axis=1)) / 2)
    weights = sparse.hstack([members, sparse.eye_array(len(rhs))], format="csr") / 2
    found = SetRows(sparse.vstack([cuts.sets, handles], format="csr"), weights, exempt, rhs)
    return found.take(np.flatnonzero(found.on(ends).slack(values) < -3 * MARGIN))
