"""The disjoint paths of pairs in one design, each by the cheapest means that can tell."""

import numpy as np

from gsp.arrays import Array
from gsp.model.requirements import Requirements
from gsp.verification.network import FlowNetwork
from gsp.verification.structure import Structure
from gsp.verification.witness import Questions, Witness, confirmed

LARGE = 2000  # links, or listed pairs, from which the design's structure is worked out first


class PathCounter:
    """Asks the design's blocks, then the witness if there is one, and last SciPy's maximum flow."""

    def __init__(
        self, ends: Array, size: int, wanted: Requirements, witness: Witness | None
    ) -> None:
        self.ends = ends
        self.size = size
        self.node_disjoint = wanted.node_disjoint
        self.witness = witness
        self.network = FlowNetwork(ends, wanted.terminals, wanted.node_disjoint)
        is_large = len(ends) >= LARGE or (len(ends) and len(wanted.pairs) >= LARGE)
        self.structure = Structure(ends, size, wanted.node_disjoint) if is_large else None

    def count(self, a: Array, b: Array, need: Array) -> Array:
        """Return the number of disjoint paths of each pair, up to its need."""
        found = need.astype(np.int64)
        unsure = np.flatnonzero(need)
        if self.structure:
            found = np.minimum(found, self.structure.paths(a, b))
            unsure = np.flatnonzero((found == 2) & (need > 2))
            found[unsure] = need[unsure]
        questions = Questions(a[unsure], b[unsure], need[unsure], np.zeros(self.size, int))
        unsure = unsure[~self.witnessed(questions)]
        found[unsure] = self.network.pair_flows(a[unsure], b[unsure], need[unsure])
        return found

    def witnessed(self, questions: Questions) -> Array:
        """Return the questions to which the witness proves a yes."""
        if self.witness is None or not len(questions.need):
            return np.zeros(len(questions.need), dtype=bool)
        return confirmed(self.ends, self.node_disjoint, questions, self.witness(questions))
