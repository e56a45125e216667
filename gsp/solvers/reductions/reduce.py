"""Apply reductions until they stop paying."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gsp.solvers.problem import Problem
from gsp.solvers.reductions.chains import contract_chains, drop_spare_parallels
from gsp.solvers.rules import SURVIVAL, Rules
from gsp.solvers.runs.run import Run

ALL_REDUCTIONS = "reductions"  # their stage in the log
ROUND_SECONDS = 6e-7  # for each link; a round cannot be cut short, so it starts only with the time


class Reduction(NamedTuple):
    """`shrink` returns a problem with the same optimum, offset included."""

    name: str
    shrink: Callable[[Problem], Problem]
    holds_under: Rules
    is_repeated: bool = True  # else it runs once, when the others have done their work

    def apply(self, problem: Problem, run: Run) -> Problem:
        """Shrink a problem if its rules allow, and enter in the log how many links went."""
        is_used = self is PARALLEL_LINKS or (run.uses(self.name) and run.uses(ALL_REDUCTIONS))
        if not is_used or not problem.rules <= self.holds_under:
            return problem
        smaller = self.shrink(problem)
        removed = problem.link_count - smaller.link_count
        run.log.gain(self.name, removed or int(smaller.offset > problem.offset))
        run.log.size = smaller.nodes, smaller.link_count
        return smaller


PARALLEL_LINKS = Reduction("parallel links", drop_spare_parallels, SURVIVAL)
CHAINS = Reduction("chains", contract_chains, SURVIVAL)
# These hold for any requirements. `steiner_tree.pipeline` has the list for trees.
REDUCTIONS = (CHAINS, PARALLEL_LINKS)


def reduce(
    problem: Problem, run: Run, reductions: Sequence[Reduction], again_below: float = 0.98
) -> Problem:
    """Return a problem with the same optimum as a feasible one.

    Another round follows one that left at most the share `again_below` of the links. The result
    has no loops and no spare parallel links, however little time there is.
    """
    if not problem.terminal_count and not problem.rules:
        return problem.restricted(np.zeros(problem.link_count, dtype=bool))
    repeated = [one for one in reductions if one.is_repeated]
    while problem.link_count and run.budget.remaining > ROUND_SECONDS * problem.link_count:
        before = problem.link_count
        problem = apply_each(repeated, problem, run)
        if problem.link_count > again_below * before:
            break
    problem = PARALLEL_LINKS.apply(problem, run)
    return apply_each([one for one in reductions if not one.is_repeated], problem, run)


def apply_each(reductions: Sequence[Reduction], problem: Problem, run: Run) -> Problem:
    """Apply some reductions once, as far as there is time and anything left to connect."""
    for reduction in reductions:
        if problem.terminal_count and not run.over:
            problem = reduction.apply(problem, run)
    return problem
