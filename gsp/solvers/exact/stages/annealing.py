"""Improve the design: a little before any bound, and for all the time left without a proof."""

from contextlib import suppress
from dataclasses import dataclass

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.tuning import Tuning
from gsp.solvers.problem import Problem
from gsp.solvers.rules import ANY_REQUIREMENTS, SURVIVAL
from gsp.solvers.runs.budget import OutOfTime
from gsp.solvers.runs.run import Run

FIRST_ROUNDS_SECONDS = 5e-5  # for each link: what the relaxation takes until it is first rounded


def waits_for_relaxation(problem: Problem, run: Run, tuning: Tuning) -> bool:
    """Return whether rounding the relaxation will soon beat any work on the first design."""
    has_levels_only = not problem.is_tree and not len(problem.needs.pairs)
    has_time = run.budget.limit >= FIRST_ROUNDS_SECONDS * problem.link_count
    return has_levels_only and has_time and tuning.is_large_scale(problem)


@dataclass(frozen=True)
class FirstAnnealing(Stage):
    """A short annealing, since every test against the incumbent gains from a good one."""

    name = "annealing"
    holds_under = SURVIVAL
    steps: int = 10  # for each terminal; more delays the easy proofs
    time_share: float = 0.2  # of the limit, at most

    def applies(self, attempt: Attempt) -> bool:
        if attempt.follows_bound and not attempt.problem.is_tree:
            return False
        waits = waits_for_relaxation(attempt.problem, attempt.run, attempt.tuning)
        return attempt.anneals and not waits

    def run(self, attempt: Attempt) -> None:
        steps = self.steps * attempt.problem.terminal_count
        with suppress(OutOfTime):
            attempt.incumbent.anneal(steps, attempt.run.budget.share(self.time_share))


class LastAnnealing(Stage):
    """Annealing until the time is up."""

    name = "annealing"
    holds_under = SURVIVAL

    def applies(self, attempt: Attempt) -> bool:
        return attempt.kept_seconds > 0 and not attempt.is_out_of_nodes

    def run(self, attempt: Attempt) -> None:
        attempt.incumbent.polish()


class ForestAnnealing(LastAnnealing):
    """A forest that is too large for layers gets no better bound than the hub's, so it stops."""

    holds_under = ANY_REQUIREMENTS

    def applies(self, attempt: Attempt) -> bool:
        is_forest = bool(attempt.problem.least_degree.max() == 1)
        return attempt.kept_seconds > 0 and is_forest and not attempt.formulation.directed
