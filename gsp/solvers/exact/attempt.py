"""What the stages of a proof share, and what a stage is."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from gsp.arrays import Array
from gsp.model.rules.drops import OneDrop
from gsp.solvers.exact.blocks import Blocks
from gsp.solvers.exact.formulation.degrees import first_rows
from gsp.solvers.exact.formulation.drops import add_drops
from gsp.solvers.exact.formulation.groups import Groups, find_groups
from gsp.solvers.exact.formulation.model import Formulation
from gsp.solvers.exact.formulation.rows import Rows
from gsp.solvers.exact.incumbent import Incumbent
from gsp.solvers.exact.relaxation.listed import ListedRelaxation, Method, usual_method
from gsp.solvers.exact.relaxation.reduced_costs import Duals, affordable
from gsp.solvers.exact.tuning import Tuning
from gsp.solvers.problem import Problem
from gsp.solvers.rules import Rules
from gsp.solvers.runs.run import Run


class Attempt:
    """One pass through the stages, on one reduced problem.

    Every attribute is valid from the start, so any stage may be left out. Stages improve the
    incumbent, the duals and the first cuts. What is dear to build is built at its first use.
    `solve_part` goes through a whole proof for a part of the problem.
    """

    def __init__(
        self,
        problem: Problem,
        run: Run,
        tuning: Tuning,
        solve_part: Callable[[Run, Tuning], None],
        incumbent: Incumbent | None = None,
    ) -> None:
        self.problem = problem
        self.run = run
        self.tuning = tuning
        self.solve_part = solve_part
        self.incumbent = incumbent or Incumbent(problem, run, tuning.annealing)
        # Whether this is a restart after a bound, so that the design has had its quick gains.
        self.follows_bound = (run.best.bound or 0) > problem.offset + self.incumbent.upper / 2
        self.first_cuts: list[Rows] = []  # that the relaxation starts with
        self.node_count = 0  # of all branching so far, which `iterations` limits

    @cached_property
    def blocks(self) -> Blocks:
        """The 2-connected blocks."""
        return Blocks(self.problem)

    @cached_property
    def groups(self) -> Groups:
        """The groups of terminals that must be connected."""
        return find_groups(self.problem, self.run)

    @cached_property
    def formulation(self) -> Formulation:
        """The integer program."""
        formulation = Formulation(self.problem, self.groups)
        if self.problem.ruled and (drops := self.problem.ruled.drops):
            # Under that rule, a site has nothing but its drops.
            ends = self.problem.ends
            links, end = np.nonzero(np.isin(self.problem.origin, drops.sites)[ends])
            order = np.argsort(ends[links, end], kind="stable")
            add_drops(formulation, OneDrop(ends[links, end][order], links[order]), links[:0])
        return formulation

    @cached_property
    def first_rows(self) -> Rows:
        """The rows that every relaxation starts with."""
        return first_rows(self.formulation)

    @cached_property
    def method(self) -> Method:
        """How the relaxation goes about its rounds."""
        return usual_method(self.formulation, self.tuning)

    @cached_property
    def relaxation(self) -> ListedRelaxation:
        """The linear relaxation."""
        parts = self.formulation, self.first_cuts, self.incumbent, self.run
        return ListedRelaxation(*parts, self.tuning.separation, self.method)

    @cached_property
    def duals(self) -> Duals:
        """The latest bound with its reduced costs. At first these are 0 and the costs."""
        return Duals(0.0, self.formulation.costs)

    @property
    def anneals(self) -> bool:
        """Whether this is `auto`, which spends time on designs too."""
        return self.tuning.annealing.effort > 0

    @property
    def kept_seconds(self) -> float:
        """The end of the run that belongs to annealing."""
        run = self.run
        annealing = self.tuning.annealing
        if not self.anneals or self.tuning.is_heuristic or run.budget.limit == math.inf:
            return 0.0
        if self.problem.is_tree:
            gap = run.best.cost - (run.best.bound or 0)
            favours_bound = gap <= annealing.near_gap * run.best.cost
        else:
            favours_bound = self.tuning.needs_long_rounds(self.problem)
        share = annealing.odd_kept_share if favours_bound else annealing.kept_share
        return share * run.budget.limit

    @property
    def is_out_of_nodes(self) -> bool:
        """Whether branching has used up the run's `iterations`."""
        return self.node_count == self.run.budget.iterations

    def affordable_columns(self) -> Array:
        """Return a mask of the columns that, by the duals, a better design may still use."""
        return self.formulation.usable & affordable(self.formulation, self.incumbent, self.duals)

    def useful_links(self, columns: Array) -> Array:
        """Return the links of some columns, and the incumbent's, which keep them feasible."""
        return self.formulation.links_of(columns) | self.incumbent.design

    def restricted(self, usable: Array) -> tuple["Attempt", Array]:
        """Return an attempt on the useful links of some columns, and the ids of its columns."""
        formulation, columns = self.formulation.on(usable).restricted(self.useful_links(usable))
        incumbent = self.incumbent.on(formulation.problem, self.run)
        core = Attempt(formulation.problem, self.run, self.tuning, self.solve_part, incumbent)
        core.formulation = formulation
        core.node_count = self.node_count
        return core, columns

    def copy_for(self, run: Run) -> "Attempt":
        """Return the attempt as another thread sees it, with an incumbent of its own."""
        other = copy.copy(self)
        other.run = run
        other.incumbent = self.incumbent.on(self.problem, run)
        return other


@dataclass(frozen=True, kw_only=True)
class Stage(ABC):
    """A step of a proof. The fields of a subclass are its tuned numbers."""

    name: ClassVar[str]  # in the log
    holds_under: ClassVar[Rules]
    # Whether a further thread may take it, while later stages go on. It then gets a copy of the
    # attempt, and only its designs and bounds count.
    in_background: bool = False

    def applies(self, attempt: Attempt) -> bool:
        """Return whether the stage is worth running. This changes nothing."""
        return True

    @abstractmethod
    def run(self, attempt: Attempt) -> Problem | None:
        """Hand bounds and designs to the incumbent, and other gains to the log.

        A stage may return a smaller problem that holds a design as cheap as any better one. The
        proof then starts again with that.
        """
