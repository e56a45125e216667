"""Trees as on the streets of a city: many small choices, far apart."""

from dataclasses import dataclass

import numpy as np

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.cuts.degree_rows import DEGREE_ROWS
from gsp.solvers.exact.cuts.directed import DIRECTED_CUTS
from gsp.solvers.exact.formulation.groups import Groups
from gsp.solvers.exact.relaxation.listed import Method
from gsp.solvers.exact.tuning import Rounds, Steps
from gsp.solvers.kernels.distances import distances
from gsp.solvers.problem import Problem
from gsp.solvers.rules import STEINER_TREE
from gsp.solvers.steiner_tree.ascent_cuts import ASCENT_CUTS

LEAST_TERMINALS = 50
MOST_DENSITY = 2.2  # links for each node
# A larger one that the extended tests do not shrink gets no proof, and needs time for a design.
MOST_UNSWEPT_LINKS = 30_000
OUTLIERS = 4
KINDS = DIRECTED_CUTS, ASCENT_CUTS, DEGREE_ROWS
# The bound soon comes within a link's cost of the optimum. The ascent finds most cuts, and the
# points are almost designs.
METHOD = Method(
    Rounds(patience=4, patience_share=0.5, few_cuts_share=0.01, fixing_period=3, few_columns=0),
    Steps(
        primal_weight=0.12,
        creep_share=0.005,
        flow_share=0.01,
        first_rounding=3,
        rounding_growth=1,
        rounding_steps=0,
    ),
    KINDS,
)


def is_sparse_tree(problem: Problem) -> bool:
    """Return whether a problem is such a tree."""
    if problem.resists_sweeps and problem.link_count > MOST_UNSWEPT_LINKS:
        return False
    is_sparse = problem.link_count <= MOST_DENSITY * problem.nodes
    return problem.is_tree and is_sparse and problem.terminal_count >= LEAST_TERMINALS


@dataclass(frozen=True)
class CentralRoot(Stage):
    """Chooses the root and the method of the directed cut model, before any stage uses that."""

    name = "central root"
    holds_under = STEINER_TREE
    method: Method = METHOD

    def run(self, attempt: Attempt) -> None:
        attempt.groups = with_central_root(attempt.problem, attempt.groups)
        attempt.method = self.method


def with_central_root(problem: Problem, groups: Groups) -> Groups:
    """Root a tree at the terminal that is nearest to the farthest of some outlying ones.

    Cuts grow from the terminals until they reach the root, so this one needs the fewest.
    """
    terminals = np.flatnonzero(problem.least_degree)
    weights = problem.costs.repeat(2)
    farthest = np.zeros(len(terminals))
    outlier = terminals[0]
    for _ in range(OUTLIERS):
        distance = distances(problem.graph, weights, outlier)[terminals]
        farthest = np.maximum(farthest, distance)
        outlier = terminals[distance.argmax()]
    return groups._replace(roots=terminals[[farthest.argmin()]])
