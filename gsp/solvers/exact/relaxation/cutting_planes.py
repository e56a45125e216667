"""The cutting plane method, by rounds of cuts, of first-order steps or pivots, and of pricing.

A round costs about a hundred passes over the rows, and a maximum flow for each demand.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

from gsp.solvers.exact.relaxation.program import LinearProgram
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run


class Solver(Protocol):
    """The first-order method, or the simplex method."""

    def solve(self, program: LinearProgram, run: Run) -> None:
        """Move the program's point and duals towards its optimum."""


class Relaxation(ABC):
    """The loop. A subclass is the source of its rows and columns: listed links, or priced ones."""

    def __init__(self, program: LinearProgram, solver: Solver, run: Run, proof: Proof) -> None:
        self._program = program
        self._solver = solver
        self._run = run
        self._proof = proof
        self._bounds = [0.0]  # the best one at first, and after each round

    @abstractmethod
    def add_cuts(self) -> None:
        """Add rows that the point violates to the program."""

    @abstractmethod
    def _price(self) -> float:
        """Let the columns of negative reduced cost move, and return the best bound on all."""

    @property
    def bound(self) -> float:
        """The best bound."""
        return self._bounds[-1]

    @property
    def round_count(self) -> int:
        """The number of rounds so far."""
        return len(self._bounds) - 1

    def tighten(self, is_done: Callable[[], bool]) -> None:
        """Take rounds until `is_done` says so after one of them, or the run ends."""
        while True:
            if self.round_count:
                self.add_cuts()
            self.take_steps()
            if is_done() or self._run.over:
                return

    def take_steps(self) -> None:
        """Solve the program for a round, and price the columns."""
        self._solver.solve(self._program, self._run)
        self._bounds.append(self._price())

    def has_stalled(self, patience: int, progress: float, least_gap: float = 0.0) -> bool:
        """Return whether the last `patience` rounds closed at most a share of the gap."""
        if self.round_count <= patience:
            return False
        gain = self.bound - self._bounds[-1 - patience]
        return gain <= progress * max(self._proof.cutoff - self.bound, least_gap)
