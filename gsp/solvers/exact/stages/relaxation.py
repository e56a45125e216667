"""The bound of the linear relaxation, and a design rounded from its point."""

import math
from dataclasses import dataclass

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.lns.pruning import is_large
from gsp.solvers.rules import SURVIVAL


@dataclass(frozen=True)
class CuttingPlanes(Stage):
    """Leaves time for the stages that follow, however slowly the bound stalls."""

    name = "relaxation"
    holds_under = SURVIVAL
    steps: int = 20  # of annealing after the rounding, for each terminal
    mesh_steps: int = 2  # the same with levels on streets, where a step goes all round a ring
    # Beyond so many links, this share of the time is worth more to the design than to the bound.
    huge_links: float = math.inf
    huge_kept_share: float = 0.75

    def run(self, attempt: Attempt) -> None:
        relaxation = attempt.relaxation
        incumbent = attempt.incumbent
        relaxation.raise_bound(self._kept_seconds(attempt))
        attempt.duals = relaxation.duals
        values = relaxation.link_values
        per_terminal = self.steps
        if attempt.formulation.is_of_levels and not attempt.tuning.is_dense(attempt.problem):
            per_terminal = self.mesh_steps
        steps = per_terminal * attempt.problem.terminal_count
        if not is_large(incumbent.design):  # a second try; threads share a large one by windows
            incumbent.try_in_background(lambda other: other.round_point(values, steps))
        incumbent.round_point(values, steps)
        incumbent.raise_bound(relaxation.bound)

    def _kept_seconds(self, attempt: Attempt) -> float:
        if not attempt.kept_seconds:
            return 0.0
        is_huge = attempt.problem.link_count > self.huge_links
        share = self.huge_kept_share if is_huge else attempt.tuning.annealing.kept_share
        return share * attempt.run.budget.limit


class ResumedCuttingPlanes(CuttingPlanes):
    """Progress counts as a share of the gap, so a better design can make further rounds pay."""

    def applies(self, attempt: Attempt) -> bool:
        if attempt.kept_seconds and attempt.problem.link_count > self.huge_links:
            return False
        if not attempt.tuning.needs_long_rounds(attempt.problem):
            return False
        return not attempt.relaxation.is_done(attempt.kept_seconds)

    def _kept_seconds(self, attempt: Attempt) -> float:
        return attempt.kept_seconds
