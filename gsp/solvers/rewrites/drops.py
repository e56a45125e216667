"""Designs in which some sites use only one of their drops, by Lagrangian relaxation and branching.

Each drop of such a site gets dearer by the site's penalty, the rule is dropped, and any algorithm
solves the plain instance that is left. A design that keeps the rule pays each penalty at most once,
so a bound of the plain instance, less all penalties, bounds the true one, whatever they are.

A leaf must use a drop, so it pays once in any case, and twice as a short cut. If the plain optimum
has no short cut, it is thus the true one; otherwise the penalty rises. Any other site, such as one
with direct links, has no penalty. If that is a short cut, each of its drops is tried in turn.
A site that turns out to need no drop, as a hub that serves nobody, becomes one of those.

The penalties swell the costs, but must not widen the tolerance of a proof. So the plain instance
is solved more exactly. Where floating point cannot do that, the penalties are lowered. If the bound
then still falls short, it is reported as it is, and proves nothing.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gsp.arrays import Array, LinkIds
from gsp.model.rules.drops import OneDrop
from gsp.solvers import tolerances
from gsp.solvers.feasibility import Branch, are_leaves, obstacle
from gsp.solvers.rewrites.quick import quick_design
from gsp.solvers.rewrites.ways_round import ways_round
from gsp.solvers.runs.best import Bound
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run, Solve
from gsp.solvers.runs.subproblem import Subproblem
from gsp.solvers.runs.tree import Tree

RISE = 4  # of a penalty that was too low
REPAIR_PER_LINK = 5e-6  # seconds that are held back, while the best design has a short cut
# Times the proof's tolerance: the sum of penalties under which the plain instance can keep it.
EXACT_PENALTIES = 0.4 / tolerances.FINEST_TOLERANCE


class Penalties(NamedTuple):
    """By node: the penalty to start with, and whether it is a leaf, whose penalty may rise."""

    amount: Array
    is_leaf: Array


def solve(run: Run, solve_plain: Solve, penalties: Penalties | None = None) -> None:
    """Solve an instance that has the rule of one drop."""
    instance = run.instance
    drops = instance.drops
    assert drops
    if penalties is None:
        with run.log.stage("penalties"):
            has_need = instance.requirements.most_paths(len(instance.nodes)) > 0
            is_leaf = are_leaves(instance, drops) & has_need
            penalties = Penalties(ways_round(instance, drops) * is_leaf, is_leaf)
    branching = _Branching(run, drops, penalties, solve_plain)
    branching.tree.search(branching.split, lambda: run.best.is_settled)


def _order(branch: Branch, number: int) -> Any:
    return branch.is_exhausted, -number


class _Branching:
    """All branches share the penalties, which change as the search goes on."""

    def __init__(self, run: Run, drops: OneDrop, penalties: Penalties, solve_plain: Solve) -> None:
        costs = run.instance.costs
        self._run = run
        self._drops = drops
        self._solve_plain = solve_plain
        self._penalty, self._is_leaf = penalties
        # A way round that costs more than this crosses a link that stands for "no route".
        if costs.any():
            self._penalty = np.minimum(self._penalty, len(costs) * np.median(costs[costs > 0]))
        self._lowered_at = math.inf  # the best cost when the penalties were last lowered
        self._repair_seconds = 0.0
        self._proof = Proof(run.best, tolerances.common_unit(costs))
        self.tree = Tree([Branch(run.instance.all_links())], self._proof, _order)

    def split(self, branch: Branch) -> list[Branch] | None:
        """Solve a branch without the rule, and return what is then left of it."""
        run = self._run
        if branch.is_exhausted or (reason := self._obstacle(branch.links)) is None:
            return None
        if reason:
            return []
        # At this penalty, a short cut alone is dearer than the best design.
        self._penalty = np.minimum(self._penalty, 2 * run.best.cost)
        subproblem = self._with_penalties(branch.links)
        plain = run.on(subproblem, held_back=lambda: self._repair_seconds)
        self._solve_plain(plain)
        design = None if plain.best.links is None else branch.links[plain.best.links]
        if design is not None and len(self._drops.short_cuts(design)):
            with run.log.stage("repair"):
                _repair(run, self._drops, design)
        if not plain.best.is_proven:
            return None
        bound = max(branch.bound, subproblem.bound_of(plain.best).certain)
        if self._proof.rules_out(bound):
            return []
        return None if run.over else self._remedy(Branch(branch.links, bound), design)

    def _obstacle(self, links: LinkIds) -> str | None:
        run = self._run
        if self._start_among(links) is not None:
            return ""
        is_whole = len(links) == len(run.instance.costs)
        branch = run.instance if is_whole else run.instance.part(links)
        return obstacle(branch, run.in_overtime().is_over)

    def _start_among(self, links: LinkIds) -> LinkIds | None:
        """Return the best design by its places among some links, if they hold it."""
        best = self._run.best.links
        if best is None or not np.isin(best, links, kind="table").all():
            return None
        return np.searchsorted(links, best)

    def _with_penalties(self, links: LinkIds) -> Subproblem:
        run = self._run
        drops = self._drops
        costs = run.instance.costs.copy()
        costs[drops.links] += self._penalty[drops.sites]
        self._repair_seconds = 0.0

        def way_back(design: LinkIds) -> None:
            has_short_cut = len(drops.short_cuts(links[design])) > 0
            self._repair_seconds = REPAIR_PER_LINK * len(links) * has_short_cut
            if not has_short_cut:
                run.best.offer(links[design])

        def on_bound(bound: Bound) -> None:
            self.tree.raise_bound(bound.certain)

        plain = run.instance.without(OneDrop).part(links, costs[links])
        offset = -math.fsum(self._penalty.tolist())
        return Subproblem(plain, way_back, self._start_among(links), offset, on_bound)

    def _remedy(self, branch: Branch, design: LinkIds | None) -> list[Branch]:
        """Change the penalties or split the branch, since its plain optimum has not settled it."""
        best = self._run.best
        drops = self._drops
        penalty = self._penalty
        if design is not None:
            entered = drops.sites[np.isin(drops.links, design)]
            if len(unpaid := np.setdiff1d(np.flatnonzero(penalty), entered)):
                penalty[unpaid] = 0
                self._is_leaf[unpaid] = False
                return [branch]
            short_cuts = drops.short_cuts(design)
            leaves = short_cuts[self._is_leaf[short_cuts] & (penalty[short_cuts] < 2 * best.cost)]
            if len(leaves):
                design_cost = best.instance.costs[design].sum() or 1
                penalty[leaves] = RISE * np.maximum(penalty[leaves], design_cost)
                return [branch]
            if len(short_cuts):
                return branch.by_drop(drops, short_cuts[0])
        most = EXACT_PENALTIES * best.tolerance
        if penalty.sum() > most and best.cost < self._lowered_at:
            self._lowered_at = best.cost
            self._penalty = np.minimum(penalty, most / np.count_nonzero(penalty))
            return [branch]
        return [branch._replace(is_exhausted=True)]


def _repair(run: Run, drops: OneDrop, design: LinkIds) -> None:
    """Keep one drop of each site, and complete the design with all its other links free."""
    instance = run.instance
    allowed = np.delete(instance.all_links(), drops.passed_over(design))
    costs = np.where(np.isin(allowed, design), 0.0, instance.costs[allowed])
    if (found := quick_design(instance.without(OneDrop).part(allowed, costs))) is not None:
        run.best.offer(allowed[found])
