"""What is decided already: links that must be built, and hubs that are joined."""

from dataclasses import dataclass

import numpy as np

from gsp.arrays import Array, LinkIds
from gsp.model.rules.rule import Fingerprint, Rule


@dataclass(frozen=True, eq=False)
class Required(Rule):
    """Each design has these ascending links, and pays for them."""

    name = "required links"
    links: LinkIds

    def within(self, links: LinkIds) -> "Required":
        assert np.isin(self.links, links).all()
        return Required(np.searchsorted(links, self.links))

    def fingerprint(self) -> Fingerprint:
        return Fingerprint([self.name], [self.links])


@dataclass(frozen=True, eq=False)
class Hubs(Rule):
    """Two or more ascending terminals, of which any two have as many free links as are needed."""

    name = "hubs"
    nodes: Array

    def within(self, links: LinkIds) -> "Hubs":
        return self

    def fingerprint(self) -> Fingerprint:
        return Fingerprint([self.name], [self.nodes])

    def ties(self, paths: int) -> Array:
        """Return the ends of those links, where no pair needs more than so many paths."""
        pairs = np.column_stack(np.triu_indices(len(self.nodes), 1))
        return self.nodes[pairs].repeat(paths, axis=0)
