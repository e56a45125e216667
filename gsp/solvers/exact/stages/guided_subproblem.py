"""The LP-guided subproblem: a short proof on the few links that the relaxation favours.

That gives a design, and no bound. It is a relative of RENS and RINS in integer programming.
"""

from dataclasses import dataclass, replace

import numpy as np

from gsp.arrays import Array, LinkIds
from gsp.model.requirements import Requirements
from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.relaxation.reduced_costs import least_extra
from gsp.solvers.rules import ANY_REQUIREMENTS
from gsp.solvers.runs.subproblem import Subproblem


@dataclass(frozen=True)
class GuidedSubproblem(Stage):
    """Takes the links of the point and of the incumbent, and those of least reduced cost."""

    name = "guided subproblem"
    holds_under = ANY_REQUIREMENTS
    # The least value of a link that is taken, and how many are taken by their reduced cost for each
    # link of the incumbent. More links hold better designs, and take longer to search.
    least_value: float = 0.03
    cheap_links: float = 1.5
    # With levels, at most this share of the other useful links is taken so, and it always pays.
    cheap_share: float = 0.25
    # It pays if at least so many links are still useful, and it has at most this share of them.
    least_links: int = 300
    largest_share: float = 0.6
    # Where all of so few nodes need the same paths, breeding and branching do better.
    bred_nodes: int = 1000
    # Its limits: a share of the time that is left, and nodes of branching.
    time_share: float = 0.2
    most_nodes: int = 30

    def applies(self, attempt: Attempt) -> bool:
        tuning = attempt.tuning
        is_top_level = attempt.anneals and not tuning.is_heuristic
        if not is_top_level or not tuning.needs_long_rounds(attempt.problem):
            return False
        if attempt.problem.spanning_level >= 2 and attempt.problem.nodes <= self.bred_nodes:
            return False
        useful = int(attempt.useful_links(attempt.formulation.usable).sum())
        if useful < self.least_links or attempt.relaxation.has_few_columns():
            return False
        is_small = int(self._links(attempt).sum()) <= self.largest_share * useful
        return is_small or attempt.formulation.is_of_levels

    def run(self, attempt: Attempt) -> None:
        problem = attempt.problem
        run = attempt.run
        incumbent = attempt.incumbent
        links = np.flatnonzero(self._links(attempt))
        run.log.gain("links", len(links))
        terminals = np.flatnonzero(problem.least_degree)
        level, pairs = problem.needs
        wanted = Requirements.build(terminals, level[terminals], pairs, problem.node_disjoint)

        def way_back(design: LinkIds) -> None:
            is_bought = np.zeros(problem.link_count, dtype=bool)
            is_bought[links[design]] = True
            incumbent.offer(is_bought)

        nodes = self.most_nodes
        if run.budget.iterations is not None:
            nodes = min(nodes, run.budget.iterations)
        budget = replace(run.budget.share_of_rest(self.time_share), iterations=nodes)
        start = np.flatnonzero(incumbent.design[links])
        subproblem = Subproblem(problem.part(links, wanted), way_back, start)
        part = run.spending(budget).aside().on(subproblem)
        attempt.solve_part(part, replace(attempt.tuning, is_heuristic=True))
        incumbent.raise_bound(attempt.duals.bound)  # the old bound may prove the new design

    def _links(self, attempt: Attempt) -> Array:
        formulation = attempt.formulation
        design = attempt.incumbent.design
        by_column = formulation.in_layers(least_extra(formulation, attempt.duals.reduced))
        extra = np.full(len(design), np.inf)
        np.minimum.at(extra, formulation.link, by_column.min(axis=0))
        count = self.cheap_links * design.sum()
        if formulation.is_of_levels:
            useful = attempt.useful_links(formulation.usable).sum()
            count = min(count, design.sum() + self.cheap_share * (useful - design.sum()))
        cheapest = np.argsort(extra, kind="stable")[: int(count)]
        links = (attempt.relaxation.link_values >= self.least_value) | design
        links[cheapest] = True
        return links


class LastGuidedSubproblem(GuidedSubproblem):
    """Where a mesh's relaxation has run until the kept time, this gains more than annealing."""

    def applies(self, attempt: Attempt) -> bool:
        is_late = attempt.run.budget.remaining <= attempt.kept_seconds
        return is_late and attempt.formulation.is_of_levels and super().applies(attempt)
