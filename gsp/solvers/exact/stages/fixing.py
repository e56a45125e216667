"""Rule out what no design that beats the incumbent can have."""

from dataclasses import dataclass

import numpy as np

from gsp.arrays import Array
from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.problem import Problem
from gsp.solvers.rules import SURVIVAL


@dataclass(frozen=True)
class DearLinks(Stage):
    """A link that alone costs more than the incumbent is in no better design."""

    name = "dear links"
    holds_under = SURVIVAL
    factor: float = 100  # times the incumbent, from which a cost spoils the others' tolerances

    def applies(self, attempt: Attempt) -> bool:
        return bool(attempt.problem.costs.max() > self.factor * attempt.incumbent.upper)

    def run(self, attempt: Attempt) -> Problem:
        return restricted(attempt, attempt.problem.costs <= attempt.incumbent.upper)


class ColumnFixing(Stage):
    """Fixes columns at 0 by their reduced costs, for the guided subproblem to judge its size by."""

    name = "fixing"
    holds_under = SURVIVAL

    def applies(self, attempt: Attempt) -> bool:
        tuning = attempt.tuning
        is_top_level = attempt.anneals and not tuning.is_heuristic
        return is_top_level and tuning.needs_long_rounds(attempt.problem)

    def run(self, attempt: Attempt) -> None:
        fix_columns(attempt)


def fix_columns(attempt: Attempt) -> Array:
    """Fix the columns that the duals rule out. Return a mask of the links that are left."""
    formulation = attempt.formulation
    affordable = attempt.affordable_columns()
    fixed = np.count_nonzero(formulation.usable) - np.count_nonzero(affordable)
    attempt.run.log.gain("fixed columns", int(fixed))
    formulation.usable = affordable
    return attempt.useful_links(affordable)


def restricted(attempt: Attempt, keep: Array) -> Problem:
    """Return the problem on a mask of links, and enter in the log how many went."""
    attempt.run.log.gain("removed links", int(np.count_nonzero(~keep)))
    return attempt.problem.restricted(keep)
