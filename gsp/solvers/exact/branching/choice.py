"""Which sum of columns to branch on: by strong branching, among those that promise most.

A sum with whole coefficients is a whole number in every design. So where it is fractional at a
point, every design has it at most the number below, or at least the one above. The sums are links,
the degrees of nodes, the choices of layers, and the number of all links.
"""

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.solvers.exact.attempt import Attempt
from gsp.solvers.exact.branching.node import WHOLE, Node
from gsp.solvers.exact.formulation.degrees import Stars
from gsp.solvers.exact.formulation.rows import Rows
from gsp.solvers.exact.relaxation.simplex import Simplex

# How many sums of each kind are tried, and how many more for their pseudo-costs.
LINKS = 6
DEGREES = 3
CHOICES = 3
KNOWN = 3
PIVOTS = 30  # for each side of a sum that is tried
LEAST_GAIN = 1e-3  # of the gap, that a child is credited with


class Chooser:
    """Keeps pseudo-costs: what each sum has gained lately for a unit of change, down and up."""

    def __init__(self, attempt: Attempt) -> None:
        formulation = attempt.formulation
        graph = formulation.problem.graph
        links = formulation.link_sums
        stars = sparse.csr_array((np.ones(len(graph.arcs)), graph.arcs >> 1, graph.start))
        columns = sparse.eye_array(len(formulation.costs), format="csr")
        choices = columns[formulation.layers * formulation.width :]
        # In a tree, the arcs into a node say whether it is used.
        degrees = Stars(formulation).inward if formulation.problem.is_tree else stars @ links
        total = sparse.csr_array(links.sum(axis=0)[None])
        kinds = links, degrees, choices, total
        self._attempt = attempt
        self._sums = sparse.vstack(kinds, format="csr")
        self._kind = np.arange(len(kinds)).repeat([kind.shape[0] for kind in kinds])
        self._pseudo_costs = np.zeros((len(self._kind), 2))
        self._tries = np.zeros(len(self._kind))

    def rows(self, node: Node) -> list[Rows]:
        """Return the two rows that part the designs of a node, or none if its point is whole."""
        attempt = self._attempt
        values = node.program.values
        gap = max(attempt.incumbent.cutoff - node.bound, 1e-300)
        tried = self._candidates(node, gap)
        if not len(tried):
            return []
        sums = self._sums[tried]
        bounds = Simplex(attempt.incumbent).probe(node.program, sums, PIVOTS, attempt.run)
        gains = (np.array(list(bounds)) - node.program.costs @ values).clip(0, gap)

        self._tries[tried] += 1
        rates = gains / _distances(sums @ values)
        weight = 1 / self._tries[tried, None].clip(max=2)
        self._pseudo_costs[tried] += weight * (rates - self._pseudo_costs[tried])

        best = sums[[_score(gains, gap).argmax()]]
        below = np.floor(best @ values)
        facts = [(below[0], best.indices[node.usable[best.indices]])]
        rows = Rows(-best, -below), Rows(best, below + 1)
        return [attempt.formulation.explained(row, "split", facts) for row in rows]

    def _candidates(self, node: Node, gap: float) -> Array:
        """Return the sums of the best pseudo-costs, and some seldom tried ones of each kind."""
        distances = _distances(self._sums @ node.program.values)
        is_open = distances.min(axis=1) > WHOLE
        score = _score(self._pseudo_costs * distances, gap)
        chosen = [_best(is_open & (self._tries > 0), score, KNOWN)]
        is_open[chosen[0]] = False
        merit = _merit(self._sums, node) / (1 + 2 * self._tries)
        for kind, count in enumerate((LINKS, DEGREES, CHOICES, 1)):
            chosen.append(_best(is_open & (self._kind == kind), merit, count))
        return np.concatenate(chosen)


def _distances(sums: Array) -> Array:
    """Return how far each is from the whole number below, and from the one above."""
    down = sums - np.floor(sums)
    return np.column_stack([down, 1 - down])


def _score(gains: Array, gap: float) -> Array:
    """The product rule."""
    return (gains / gap).clip(LEAST_GAIN, 1).prod(axis=1)


def _merit(sums: sparse.csr_array, node: Node) -> Array:
    """A sum promises much if it is far from whole, and its fractional columns are dear."""
    values = node.program.values
    costs = node.program.costs
    doubt = np.minimum(values, 1 - values)
    mean_cost = sums @ (costs * doubt) / np.maximum(sums @ doubt, WHOLE)
    return _distances(sums @ values).min(axis=1) * (mean_cost + WHOLE * (costs @ values))


def _best(is_open: Array, merit: Array, count: int) -> Array:
    among = np.flatnonzero(is_open)
    return among[np.argsort(-merit[among], kind="stable")[:count]]
