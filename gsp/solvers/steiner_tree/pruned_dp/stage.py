"""Give the pruned dynamic program a turn: first for a short while, and later for longer."""

import math
import threading
from dataclasses import dataclass

import numpy as np

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.dual_ascent import ascend
from gsp.solvers.kernels.distances import distances
from gsp.solvers.rules import STEINER_TREE
from gsp.solvers.runs.run import Run
from gsp.solvers.steiner_tree.pruned_dp.labelling import Bounds
from gsp.solvers.steiner_tree.pruned_dp.program import Table


class PausedTable:
    """Holds the table between its turns, which may be on different threads."""

    def __init__(self) -> None:
        self.ran_out_of_room = False
        self._table: Table | None = None
        self._lock = threading.Lock()

    def take(self) -> Table | None:
        """Return the table, unless there is none yet or another turn has it."""
        with self._lock:
            table = self._table
            self._table = None
        return table

    def put_back(self, table: Table) -> None:
        """Keep the table for the next turn, if that can add to it."""
        if table.is_full:
            self.ran_out_of_room = True
        else:
            self._table = table


@dataclass(frozen=True)
class PrunedDp(Stage):
    """Goes on with the paused table, or starts one."""

    name = "pruned DP"
    holds_under = STEINER_TREE
    paused: PausedTable
    # Arcs to look at, over all turns so far. The turn goes on if all seems to fit in `nearly` times
    # that, and ends early if the outlook is beyond `hopeless` times.
    work: float
    nearly: float = 5
    hopeless: float = 30
    time_share: float = 1  # of the time that is left
    is_last: bool = False  # whether to free the table's memory afterwards
    # Beyond so many terminals, or nodes times terminals, no table has room.
    most_terminals: int = 200
    most_cells: int = 4_000_000
    ascents: int = 3  # a set is pruned only by an ascent whose root it lacks

    def applies(self, attempt: Attempt) -> bool:
        terminals = attempt.problem.terminal_count
        cells = terminals * attempt.problem.nodes
        fits = 2 <= terminals <= self.most_terminals and cells <= self.most_cells
        return fits and not self.paused.ran_out_of_room

    def run(self, attempt: Attempt) -> None:
        run = attempt.run
        incumbent = attempt.incumbent
        share = run.within_rest(self.time_share)
        table = self.paused.take() or self._new_table(attempt, share)
        while not table.is_complete and not table.is_full and not share.over:
            if not self._is_promising(table):
                break
            table.advance(incumbent.assume_cutoff())
        run.log.gain("percent", int(100 * min(table.progress, 1)))
        tree = table.best()
        if tree is not None:
            incumbent.offer(tree)
        if table.is_complete:
            incumbent.close()
        if not self.is_last:
            self.paused.put_back(table)

    def _is_promising(self, table: Table) -> bool:
        outlook = table.outlook
        if outlook > self.hopeless * self.work:
            return False
        return table.work <= self.work or table.work + outlook <= self.nearly * self.work

    def _new_table(self, attempt: Attempt, run: Run) -> Table:
        problem = attempt.problem
        graph = problem.graph
        weights = problem.costs.repeat(2)
        terminal = problem.least_degree > 0
        terminals = np.flatnonzero(terminal)
        roots: list[int] = []  # as places in `terminals`
        total = np.zeros(self.ascents)
        reach = np.zeros((self.ascents, problem.nodes))
        paid_before = np.zeros((self.ascents, problem.nodes, len(terminals)))
        for at in range(self.ascents):  # the roots lie far apart, so that few sets hold them all
            from_roots = distances(graph, weights, terminals[roots or [0]])
            roots.append(int(np.argmax(from_roots[terminals])))
            root = terminals[roots[-1]]
            ascent = ascend(graph, weights, terminal, root, run, paid_before=paid_before[at])
            total[at] = ascent.bound
            reach[at] = distances(graph, ascent.reduced, root)
        attempt.incumbent.raise_bound(total.max())
        order = np.argsort(-total, kind="stable")
        bounds = Bounds(
            roots=np.array(roots)[order],
            total=total[order],
            reach=reach[order],
            paid_before=paid_before[order],
            limits=np.array([math.inf, attempt.incumbent.rounding_error]),
        )
        return Table(graph, terminals, bounds, run.rng)
