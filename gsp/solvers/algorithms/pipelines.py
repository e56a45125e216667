"""The pipelines, and which of them a problem gets."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gsp.solvers.algorithms import general_stages
from gsp.solvers.exact.attempt import Stage
from gsp.solvers.problem import Problem
from gsp.solvers.reductions import reduce
from gsp.solvers.runs.run import Run
from gsp.solvers.steiner_tree import pipeline as trees
from gsp.solvers.steiner_tree import sparse


class Pipeline(NamedTuple):
    """Reductions, and what makes the list of stages for the problem that they leave."""

    reductions: Sequence[reduce.Reduction]
    stages: Callable[[], list[Stage]]
    again_below: float = 0.98  # see `reduce`

    def reduced(self, problem: Problem, run: Run) -> Problem:
        """Return a problem after the reductions."""
        return reduce.reduce(problem, run, self.reductions, self.again_below)


class Pipelines(NamedTuple):
    """Tests and ablations pass others than these."""

    general: Pipeline = Pipeline(reduce.REDUCTIONS, general_stages.stages)
    tree: Pipeline = Pipeline(trees.REDUCTIONS, trees.stages)
    # Its first stage goes on with the reductions, between stronger ones.
    sparse_tree: Pipeline = Pipeline(trees.QUICK_REDUCTIONS, trees.sparse_stages, again_below=0.5)

    def choose(self, problem: Problem) -> Pipeline:
        """Return the pipeline for a problem."""
        if sparse.is_sparse_tree(problem):
            return self.sparse_tree
        return self.tree if problem.is_tree else self.general
