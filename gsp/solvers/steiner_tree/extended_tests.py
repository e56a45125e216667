"""Sweeps of the extended tests that look ever further, with the plain reductions between."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.problem import Problem
from gsp.solvers.reductions.reduce import Reduction, apply_each
from gsp.solvers.rules import LEVELS
from gsp.solvers.runs.run import Run
from gsp.solvers.steiner_tree.reductions.sweep import Sweep, tree_links

SWEEPS = (
    Sweep(most_nodes=6, most_work=40, close_nodes=16, again_below=0.7),
    Sweep(most_nodes=8, most_work=60, close_nodes=32, again_below=0.8),
    Sweep(most_nodes=12, most_work=150, close_nodes=64, again_below=0.88),
)


@dataclass(frozen=True)
class ExtendedTests(Stage):
    """They leave about a tenth of a street graph. Where they are of no use, one sweep shows it."""

    name = "extended tests"
    holds_under = LEVELS
    between: Sequence[Reduction]
    sweeps: Sequence[Sweep] = SWEEPS
    # They start from so many links, below which they are not worth compiling, and end at so few.
    least_links: int = 1500
    last_links: int = 300
    most_density: float = 3  # links for each node
    # The sweeps end if the first leaves more than this share of the links. And they start again
    # only on a problem that has shrunk to this share since.
    futile_share: float = 0.85
    renewed_share: float = 0.75
    restart_below: float = 1  # the share of links left from which it pays to lose earlier work
    time_share: float = 0.4  # of the limit

    def applies(self, attempt: Attempt) -> bool:
        return self.suits(attempt.problem, attempt.run)

    def suits(self, problem: Problem, run: Run) -> bool:
        """Return whether the tests are worth a try on a problem."""
        most = min(self.most_density * problem.nodes, self.renewed_share * problem.swept_links)
        if problem.rules - self.holds_under or not self.least_links <= problem.link_count <= most:
            return False
        share = run.within(self.time_share)
        return self.sweeps[0].fits(problem, share) and _size(problem) >= self.least_links

    def run(self, attempt: Attempt) -> Problem | None:
        smaller = self.shrink(attempt.problem, attempt.run)
        is_worth_it = smaller.link_count <= self.restart_below * attempt.problem.link_count
        return smaller if is_worth_it else None

    def shrink(self, problem: Problem, run: Run) -> Problem:
        """Return a problem with the same optimum."""
        first_size = _size(problem)
        share = run.within(self.time_share)
        for sweep in self.sweeps:
            problem = self._repeat(sweep, problem, share)
            is_futile = _size(problem) > self.futile_share * first_size
            if is_futile:
                break
        return replace(problem, swept_links=problem.link_count, resists_sweeps=is_futile)

    def _repeat(self, sweep: Sweep, problem: Problem, run: Run) -> Problem:
        size = _size(problem)
        while size > self.last_links and sweep.fits(problem, run):
            before = size
            problem = apply_each(self.between, sweep.shrink(problem, run), run)
            size = _size(problem)
            if size >= sweep.again_below * before:
                break
        return problem


def _size(problem: Problem) -> int:
    return int(tree_links(problem).sum())
