"""Dual ascent in a plain proof: first cuts, and with one directed layer a step of its own."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array, LinkIds
from gsp.solvers.certifying.aim import Aim
from gsp.solvers.exact.attempt import Attempt
from gsp.solvers.exact.dual_ascent import Ascent
from gsp.solvers.exact.formulation.drops import ORDERED_TWINS
from gsp.solvers.exact.formulation.reasons import Reason
from gsp.solvers.exact.relaxation.reduced_costs import Duals
from gsp.solvers.exact.stages.dual_ascent import ascend_in_layer, find_first_cuts


def ascend_plainly(attempt: Attempt, root_links: LinkIds, aim: Aim) -> None:
    """Without required terminals, the cuts first end at the first twin's terminal.

    That keeps them small. If the best root is elsewhere, they grow again without an end.
    """
    formulation = attempt.formulation
    if not formulation.directed or formulation.layers > 1:
        find_first_cuts(attempt)
        return
    costs = formulation.problem.costs
    is_usable = formulation.usable[: formulation.arcs]
    if formulation.meshed:
        is_usable = is_usable | formulation.usable[formulation.arcs :].repeat(2)
    guide = None if formulation.meshed else arcs_of_design(attempt)
    for ending_links in range(min(1, len(root_links)), -1, -1):
        weights = np.where(is_usable, costs.repeat(2), 2 * aim.upper)
        all_prizes = weights[2 * root_links - 1].sum()  # no cut pays more
        weights[2 * root_links[ending_links:]] = all_prizes
        ascent, rows = ascend_in_layer(formulation, 0, attempt.run, weights, guide)
        duals = _noted(attempt, ascent, weights, root_links, aim)
        aim.raise_bound(max(0.0, duals.bound))
        attempt.first_cuts = attempt.first_cuts or [rows]
        if not formulation.meshed and duals.bound > attempt.duals.bound:
            attempt.duals = duals
        if attempt.run.over:
            return


def arcs_of_design(attempt: Attempt) -> Array:
    """Return 1 for each arc of the design, which is a tree, that points away from the root."""
    problem = attempt.problem
    links = np.flatnonzero(attempt.incumbent.design)
    ends = problem.ends[links]
    tree = sparse.csr_array((np.ones(len(links)), tuple(ends.T)), (problem.nodes, problem.nodes))
    root = attempt.formulation.groups.roots[0]
    _, parent = csgraph.breadth_first_order(tree, root, directed=False)
    arcs = np.zeros((problem.link_count, 2))
    arcs[links] = parent[ends[:, ::-1]] == ends
    return arcs.ravel()


def _noted(
    attempt: Attempt, ascent: Ascent, weights: Array, root_links: LinkIds, aim: Aim
) -> Duals:
    """Each terminal's cuts become one row, whose depths are what the cuts around a node paid.

    What is left of the first prizes goes to their rows on the root. The most that any root link
    has then paid is the multiplier of the row that allows only one of those.
    """
    names = attempt.formulation.names
    assert names
    reasons = []
    for terminal, entries in ascent.nests().items():
        depths = ascent.paid[terminal] - ascent.paid_then[entries]
        reasons.append(Reason("reach", names, (0, terminal, ascent.cuts.nodes[entries], depths)))
    multipliers = np.ones(len(reasons))
    bound = ascent.bound
    reduced = ascent.reduced
    if len(root_links):
        prize_arcs = 2 * root_links[:ORDERED_TWINS] - 1
        left = reduced[prize_arcs]
        reduced[prize_arcs] -= left
        paid = weights[2 * root_links] - reduced[2 * root_links]
        paid[: len(left)] += np.cumsum(left[::-1])[::-1]
        reduced[2 * root_links] = paid.max() - paid
        reasons += [Reason("first", names, (twin,)) for twin in range(len(left))]
        reasons.append(Reason("drop", names, (attempt.formulation.groups.roots[0], root_links)))
        multipliers = np.concatenate([multipliers, left, [paid.max()]])
        bound += left.sum() - paid.max()
    return Duals(bound, reduced, aim.record.note(bound, np.array(reasons), multipliers))
