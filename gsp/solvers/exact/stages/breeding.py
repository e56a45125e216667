"""A design by a genetic algorithm, where every node needs the same r ≥ 2 paths."""

from dataclasses import dataclass

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.genetic.breeding import LEAST_NODES, breed, suits_breeding
from gsp.solvers.rules import LEVELS


@dataclass(frozen=True)
class Breeding(Stage):
    """A larger population takes longer in proportion, and misses the optimum less often."""

    name = "breeding"
    holds_under = LEVELS
    size: int
    # So many links for each node make it worth its time before any bound, since it then lets
    # reduced costs rule out most of them.
    least_density: float = 0
    least_nodes: int = LEAST_NODES
    time_share: float = 0.15  # of the limit, at most

    def applies(self, attempt: Attempt) -> bool:
        problem = attempt.problem
        is_top_level = attempt.anneals and not attempt.tuning.is_heuristic
        is_dense = problem.link_count >= self.least_density * problem.nodes
        is_first = not attempt.follows_bound
        return is_top_level and is_first and is_dense and suits_breeding(problem, self.least_nodes)

    def run(self, attempt: Attempt) -> None:
        incumbent = attempt.incumbent
        share = attempt.run.within(self.time_share)
        incumbent.offer(breed(attempt.problem, incumbent.design, self.size, share))
        incumbent.raise_bound(attempt.duals.bound)
