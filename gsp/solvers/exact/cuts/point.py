"""A point to cut off, and what a kind of cut is."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.exact.formulation.model import Formulation
from gsp.solvers.exact.formulation.rows import Rows
from gsp.solvers.exact.tuning import Separation
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.kernels.paths import Demands
from gsp.solvers.problem import Problem
from gsp.solvers.rules import Rules
from gsp.solvers.runs.run import Run


class Point(NamedTuple):
    """Values of the columns, and how hard to look for cuts."""

    formulation: Formulation
    run: Run
    separation: Separation
    values: Array
    demands: Demands
    # The work that may go into making cuts sparse.
    creep_work: float
    # The work after which far-reaching demands are left out. Finding no cut then proves nothing.
    flow_work: float = math.inf
    # Valid rows to derive zero-half cuts from, where those are wanted.
    known_rows: Rows | None = None
    # Whether to grow further rows to derive from, in a model with one layer.
    wants_partitions: bool = False
    # Those of the columns, where the point is the first-order method's.
    reduced_costs: Array | None = None
    # The graph without the fixed links, where that saves listing them in each cut.
    graph: Graph | None = None

    @property
    def problem(self) -> Problem:
        """The problem whose columns these are."""
        return self.formulation.problem

    @property
    def margin(self) -> float:
        """By how much a cut must be violated."""
        return self.separation.margin

    @property
    def layers(self) -> list[int]:
        """The layers that are in use."""
        most_served = self.formulation.serving(self.values).max(axis=1)
        return np.flatnonzero(most_served > self.margin).tolist()

    def serving(self, layer: int, terminals: Array) -> Array:
        """Return how much a layer serves these terminals."""
        groups = self.formulation.groups.of[terminals]
        return self.formulation.serving(self.values)[layer, groups]


class CutKind(NamedTuple):
    """`find` returns rows that the point violates, and that one optimal design meets all of."""

    name: str
    find: Callable[[Point], Rows]
    applies: Callable[[Point], bool]
    holds_under: Rules
    by_flows: bool = True  # such kinds share the work on sparse cuts
