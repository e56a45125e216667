"""Optional terminals, each with a prize that is lost unless a design serves it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gsp.arrays import Array, LinkIds, frozen
from gsp.model.components import components
from gsp.model.rules.rule import Fingerprint, Rule


@dataclass(frozen=True, eq=False)
class Prizes(Rule):
    """None of the nodes is a required terminal. No pairs are listed, and no level is 0."""

    name = "prizes"
    nodes: Array  # ascending
    values: Array

    @classmethod
    def build(cls, nodes: ArrayLike, values: ArrayLike) -> "Prizes":
        """Bring distinct nodes and their prizes into canonical order."""
        order = np.argsort(nodes)
        ordered = np.asarray(values, np.float64)[order] + 0.0  # without the sign of a zero
        return cls(frozen(np.asarray(nodes)[order], np.int32), frozen(ordered, np.float64))

    def within(self, links: LinkIds) -> "Prizes":
        return self

    def fingerprint(self) -> Fingerprint:
        return Fingerprint(header=[{"prizes": self.nodes.tolist()}], reals=[self.values])

    def scaled(self, factor: float) -> "Prizes":
        """Return the prizes times a factor."""
        return Prizes.build(self.nodes, self.values * factor)

    def served_by(self, ends: Array, required: Array, node_count: int) -> Array:
        """Return a mask of the nodes here that the links of a valid design serve.

        Without required terminals those are the ones on its tree, or else the best single one.
        """
        if not len(required) and not len(ends):
            return np.arange(len(self.nodes)) == self.values.argmax()
        part = components(ends, node_count)
        return part[self.nodes] == part[required[0] if len(required) else ends[0, 0]]
