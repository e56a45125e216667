"""A bound for several groups that takes only a few dual ascents, whatever their number.

Add a hub, and link it to the root of each group at a share ε of the group's span. A design becomes
a tree by one such link for each component, which costs at most ε times that component; and the
first group's link can be free. So a bound on this tree, divided by 1 + ε, is one on the design.
"""

from dataclasses import dataclass

import numpy as np

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.dual_ascent import ascend
from gsp.solvers.kernels.graph import make_graph
from gsp.solvers.rules import ANY_REQUIREMENTS


@dataclass(frozen=True)
class HubAscent(Stage):
    """Tries growing values of ε while the bound rises."""

    name = "hub ascent"
    holds_under = ANY_REQUIREMENTS
    first_epsilon: float = 0.02
    growth: float = 1.7  # less comes nearer to the best ε, with more ascents
    most_tries: int = 10

    def applies(self, attempt: Attempt) -> bool:
        return len(attempt.groups.roots) > 1

    def run(self, attempt: Attempt) -> None:
        problem = attempt.problem
        groups = attempt.groups
        hub = problem.nodes
        spokes = np.column_stack([groups.roots, np.full(len(groups.roots), hub)])
        ends = np.concatenate([problem.ends, spokes])
        terminal = np.append(groups.of >= 0, True)
        best = 0.0
        for epsilon in self.first_epsilon * self.growth ** np.arange(self.most_tries):
            costs = np.concatenate([problem.costs, [0.0], epsilon * groups.spans[1:]])
            graph = make_graph(hub + 1, ends, costs)
            ascent = ascend(graph, costs.repeat(2), terminal, hub, attempt.run)
            bound = ascent.bound / (1 + epsilon)
            attempt.incumbent.raise_bound(bound)
            if bound <= best or attempt.run.over:
                return
            best = bound
