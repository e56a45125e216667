"""The stages that use dual ascent (Wong 1984) for bounds, designs and reduced-cost tests.

Each root takes one ascent, which is O(m min(m, nt)) at worst and mostly near linear.
"""

from dataclasses import dataclass

import numpy as np

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.relaxation.reduced_costs import Duals
from gsp.solvers.exact.stages.dual_ascent import ascend_in_layer
from gsp.solvers.exact.stages.fixing import fix_columns, restricted
from gsp.solvers.problem import Problem
from gsp.solvers.rules import STEINER_TREE
from gsp.solvers.steiner_tree.rooted_ascent import RootedAscent


@dataclass(frozen=True)
class RootAscents(Stage):
    """Ascents from several roots. Each gives a bound, a design, and links to rule out."""

    name = "root ascents"
    holds_under = STEINER_TREE
    most_roots: int = 6  # each further one rules out fewer links
    most_arcs: int = 600_000  # over all roots
    time_share: float = 0.15  # of the limit
    restart_below: float = 0.85  # the share of links left from which new reductions pay

    def run(self, attempt: Attempt) -> Problem | None:
        problem = attempt.problem
        run = attempt.run
        incumbent = attempt.incumbent
        terminal = problem.least_degree > 0
        count = min(self.most_roots, 1 + self.most_arcs // problem.ends.size)
        roots = run.rng.permutation(np.flatnonzero(terminal))[:count]
        best_bound = 0.0
        least_costs = np.zeros(problem.link_count)
        share = run.within(self.time_share)
        for root in roots.tolist():
            ascent = RootedAscent.of(problem.graph, terminal, root, share)
            if not share.over:
                incumbent.offer(ascent.tree())
            if ascent.bound >= best_bound:
                best_bound = ascent.bound
                attempt.duals = Duals(ascent.bound, ascent.reduced)
            incumbent.raise_bound(best_bound)
            if share.over:
                break
            least_costs = np.maximum(least_costs, ascent.least_costs())
            if (least_costs <= incumbent.cutoff).mean() < self.restart_below / 3:
                break
        keep = incumbent.admits(least_costs) | incumbent.design
        if run.over or keep.mean() >= self.restart_below:
            return None
        return restricted(attempt, keep)


@dataclass(frozen=True)
class AscentAndRounding(Stage):
    """The ascent whose cuts start the relaxation. Its tight links also guide a design."""

    name = "dual ascent"
    holds_under = STEINER_TREE
    time_share: float = 0.1  # of the limit; there is a bound from the root ascents already
    tight_value: float = 0.85  # what a tight link counts as, in place of a value in a point
    steps: int = 4  # of annealing, for each terminal

    def run(self, attempt: Attempt) -> None:
        incumbent = attempt.incumbent
        share = attempt.run.within(self.time_share)
        ascent, rows = ascend_in_layer(attempt.formulation, 0, share)
        attempt.first_cuts.append(rows)
        attempt.duals = Duals(ascent.bound, ascent.reduced)
        incumbent.raise_bound(ascent.bound)
        if attempt.run.over:
            return
        is_tight = ascent.reduced.reshape(-1, 2).min(axis=1) <= 0
        values = np.where(is_tight, self.tight_value, 0.0)
        incumbent.round_point(values, self.steps * attempt.problem.terminal_count)
        incumbent.raise_bound(ascent.bound)  # the old bound may prove the new design


@dataclass(frozen=True)
class ReducedCostTest(Stage):
    """Fixes arcs by the latest duals, and starts again if that removes many links."""

    name = "fixing"
    holds_under = STEINER_TREE
    restart_below: float = 0.75  # the share of links left from which it pays to lose the cuts

    def run(self, attempt: Attempt) -> Problem | None:
        keep = fix_columns(attempt)
        return restricted(attempt, keep) if keep.mean() < self.restart_below else None
