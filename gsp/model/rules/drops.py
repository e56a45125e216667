"""Sites that may use only one of their drops, so that none is a short cut between two streets."""

from dataclasses import dataclass

import numpy as np

from gsp.arrays import Array, LinkIds
from gsp.model.rules.rule import Fingerprint, Rule


@dataclass(frozen=True, eq=False)
class OneDrop(Rule):
    """The site and the link of each such drop: by site, and the shortest first."""

    name = "drops"
    sites: Array
    links: LinkIds

    @staticmethod
    def build(sites: Array, links: LinkIds) -> "OneDrop | None":
        """Bring drops into the order of their sites. None: there are none."""
        order = np.argsort(sites, kind="stable")
        return OneDrop(sites[order], links[order]) if len(sites) else None

    def only(self, which: Array | slice) -> "OneDrop":
        """Return the rule for some of the drops."""
        return OneDrop(self.sites[which], self.links[which])

    def within(self, links: LinkIds) -> "OneDrop | None":
        left = self.only(np.isin(self.links, links))
        return OneDrop.build(left.sites, np.searchsorted(links, left.links))

    def fingerprint(self) -> Fingerprint:
        return Fingerprint(integers=[np.column_stack([self.sites, self.links])])

    def short_cuts(self, design: LinkIds) -> Array:
        """Return the sites at which a design has more than one drop."""
        sites, counts = np.unique(self.sites[np.isin(self.links, design)], return_counts=True)
        return sites[counts > 1]

    def passed_over(self, design: LinkIds | tuple[()] = ()) -> LinkIds:
        """Return all drops but one of each site: the first in a design, or else its first."""
        order = np.lexsort((~np.isin(self.links, design), self.sites))
        sites = self.sites[order]
        return self.links[order[1:][sites[1:] == sites[:-1]]]
