"""Branch-and-cut on the first-order method, for the models on which the simplex method is slow.

A sum of columns is a whole number in every design. So where it is fractional at a point, every
design has it at most the number below or at least the one above. The search is best-first, with
strong branching; a node costs some rounds of the relaxation for each candidate.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.formulation.model import Formulation
from gsp.solvers.exact.formulation.rows import Rows
from gsp.solvers.exact.relaxation.listed import ListedRelaxation, OpenNode
from gsp.solvers.rules import ANY_REQUIREMENTS
from gsp.solvers.runs.tree import Tree, best_first

PRECISION = 1e-10  # of the cost: designs that may lie closer together are beyond this method
LEAST_GAIN = 1e-3  # of the gap, that a child is credited with


@dataclass(frozen=True)
class FirstOrderBranching(Stage):
    """Where a node has no fractional sum, or nodes get too many, SCIP takes over."""

    name = "first-order branching"
    holds_under = ANY_REQUIREMENTS
    # Below so many columns SCIP is quicker, and so it is where all nodes need the same paths.
    least_columns: int = 1000
    # Beyond this gap, in typical links of the design, the search is not begun.
    widest_gap: float = math.inf
    # How far from a whole number a sum must be, and how many of each kind are tried.
    least_fraction: float = 0.1
    candidates: int = 2
    # A node is ready to branch when so many rounds closed less than this share of its gap. More
    # rounds give fewer nodes, and pay with levels, where cuts keep coming.
    patience: int = 2
    mesh_patience: int = 6
    progress: float = 0.1
    # Limits on the nodes, and on the memory of the open ones' rows.
    most_nodes: int = 2000
    most_entries: int = 60_000_000

    def applies(self, attempt: Attempt) -> bool:
        formulation = attempt.formulation
        incumbent = attempt.incumbent
        typical_cost = incumbent.upper / incumbent.design.sum()
        if incumbent.cutoff - attempt.duals.bound > self.widest_gap * typical_cost:
            return False
        is_coarse = incumbent.upper - incumbent.cutoff >= PRECISION * incumbent.upper
        is_large = int(formulation.usable.sum()) >= self.least_columns
        is_slow_in_scip = attempt.problem.has_odd_level or formulation.is_of_levels
        return is_slow_in_scip and is_coarse and is_large and attempt.problem.spanning_level < 2

    def run(self, attempt: Attempt) -> None:
        incumbent = attempt.incumbent
        root = attempt.relaxation
        sums = _sums(attempt.formulation)
        most_open = self.most_entries / max(1, root.rows.matrix.nnz)
        tree = Tree(root.as_node(), incumbent, best_first)

        def split(open_node: OpenNode) -> list[OpenNode] | None:
            tree.raise_bound(open_node.bound)
            if _must_stop(attempt, open_node.bound):
                return None
            attempt.node_count += 1
            attempt.run.log.gain("nodes", 1)
            node = root.at(open_node)
            incumbent.round_point(node.link_values, 0)
            if incumbent.rules_out(node.bound):
                return []
            if attempt.node_count > self.most_nodes or len(tree) > most_open:
                return None
            children = self._best_children(attempt, node, sums)
            return [self._settled(attempt, child) for child in children] or None

        incumbent.polish_in_background()
        tree.search(split, attempt.run.is_over)

    def _settled(self, attempt: Attempt, node: ListedRelaxation) -> OpenNode:
        """Take rounds until the node is ruled out or has stalled."""
        patience = self.mesh_patience if node.formulation.is_of_levels else self.patience
        first = node.round_count

        def is_done() -> bool:
            has_stalled = node.has_stalled(patience, self.progress)
            has_had_time = node.round_count >= first + patience
            return attempt.incumbent.rules_out(node.bound) or (has_had_time and has_stalled)

        if not is_done() and not attempt.run.over:
            node.tighten(is_done)
        return node.as_node()

    def _best_children(
        self, attempt: Attempt, node: ListedRelaxation, sums: list[sparse.csr_array]
    ) -> list[ListedRelaxation]:
        """Return the two children whose bounds rise most, by the product rule; or none."""
        gap = attempt.incumbent.cutoff - node.bound
        best: list[ListedRelaxation] = []
        best_score = -1.0
        for kind in sums:
            for total in self._candidates(node, kind, attempt.run.rng):
                if attempt.run.over:
                    return best
                below = np.floor(total @ node.values)
                rows = Rows(-total, -below), Rows(total, below + 1)
                children = [node.with_row(row) for row in rows]
                score = 1.0
                for child in children:
                    child.take_steps()
                    gain = (child.bound - node.bound) / gap if gap else 0.0
                    score *= min(1.0, max(gain, LEAST_GAIN))
                if score > best_score:
                    best = children
                    best_score = score
        return best

    def _candidates(
        self, node: ListedRelaxation, sums: sparse.csr_array, rng: np.random.Generator
    ) -> list[sparse.csr_array]:
        """Return sums that are far from whole and whose fractional columns are dear, by chance."""
        values = sums @ node.values
        fraction = np.abs(values - np.rint(values))
        rows = np.flatnonzero(fraction >= self.least_fraction)
        doubt = np.minimum(node.values, 1 - node.values)
        mean_cost = (sums @ (node.formulation.costs * doubt))[rows] / (sums @ doubt)[rows]
        merit = fraction[rows] * rng.uniform(0.5, 1, len(rows))
        order = np.lexsort((-merit, -merit * mean_cost))
        return [sums[[row]] for row in rows[order[: self.candidates]]]


def _must_stop(attempt: Attempt, bound: float) -> bool:
    """Return whether a limit is reached, or the kept time has begun with no proof in sight."""
    cutoff = attempt.incumbent.cutoff
    root_gap = cutoff - attempt.relaxation.bound
    is_hopeless = cutoff - bound > attempt.tuning.annealing.hopeless_gap * root_gap
    is_late = attempt.run.budget.remaining <= attempt.kept_seconds
    return attempt.run.over or attempt.is_out_of_nodes or (is_hopeless and is_late)


def _sums(formulation: Formulation) -> list[sparse.csr_array]:
    """Return the kinds of sums to branch on: links, and with layers also degrees and z."""
    problem = formulation.problem
    column_count = len(formulation.costs)
    in_layers = np.arange(formulation.layers * formulation.width)
    where = np.tile(formulation.link, formulation.layers), in_layers
    links = sparse.csr_array((np.ones(len(in_layers)), where), (problem.link_count, column_count))
    if formulation.layers == 1:
        return [links]
    graph = problem.graph
    incidence = np.ones(len(graph.arcs)), graph.arcs >> 1, graph.start
    degrees = sparse.csr_array(incidence, (problem.nodes, problem.link_count)) @ links
    choices = sparse.eye_array(column_count, format="csr")[len(in_layers) :]
    return [links, degrees, choices]
