"""Solve a tree or a forest of few terminals outright, by dynamic programming."""

from dataclasses import dataclass

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.rules import STEINER_FOREST
from gsp.solvers.steiner_tree.dreyfus_wagner.table import cheapest_forest, table_work


@dataclass(frozen=True)
class DreyfusWagner(Stage):
    """The work is known beforehand, so the stage runs only where it will finish."""

    name = "Dreyfus-Wagner"
    holds_under = STEINER_FOREST
    most_work: float  # additions, up to which it is quicker than the stages that follow

    def applies(self, attempt: Attempt) -> bool:
        return table_work(attempt.problem) <= self.most_work

    def run(self, attempt: Attempt) -> None:
        forest = cheapest_forest(attempt.problem, attempt.run)
        if forest is not None:
            attempt.incumbent.offer(forest)
            attempt.incumbent.close()
