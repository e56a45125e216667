"""The two pipelines, and which of them a problem gets."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gsp.solvers.exact import pipeline as general
from gsp.solvers.exact.attempt import Stage
from gsp.solvers.problem import Problem
from gsp.solvers.reductions import reduce
from gsp.solvers.steiner_tree import pipeline as tree


class Pipeline(NamedTuple):
    """Reductions, and what makes the list of stages for the problem that they leave."""

    reductions: Sequence[reduce.Reduction]
    stages: Callable[[], list[Stage]]


class Pipelines(NamedTuple):
    """Tests and ablations pass others than these."""

    general: Pipeline = Pipeline(reduce.REDUCTIONS, general.stages)
    tree: Pipeline = Pipeline(tree.REDUCTIONS, tree.stages)

    def choose(self, problem: Problem) -> Pipeline:
        """Return the pipeline for a problem."""
        return self.tree if problem.is_tree else self.general
