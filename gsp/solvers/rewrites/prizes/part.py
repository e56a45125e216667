"""Some of the designs of an instance with prizes: those on fewer links, or with more terminals."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gsp.arrays import Array
from gsp.model.components import components
from gsp.model.instance import Instance
from gsp.solvers.kernels.graph import Graph, make_graph


@dataclass(frozen=True, eq=False)
class Part:
    """An open node of the search. Only single paths are seen here, whatever the levels.

    Its nodes and links are numbered anew.
    """

    links: Array  # their ids in the instance, ascending
    nodes: Array  # likewise
    ends: Array
    costs: Array
    prizes: Array  # by node: infinite if it is required, and 0 for a Steiner node
    lost: float = 0.0  # the prizes of the nodes that are gone
    bound: float = 0.0  # on the designs here
    # The instance's ids of the links that the last ascent found on paths without reduced cost.
    tight_links: Array = field(default_factory=lambda: np.zeros(0, int))
    likely_root: int = -1  # without required terminals: the instance's id of the next to try

    @staticmethod
    def of(instance: Instance) -> "Part":
        """Return all designs of an instance."""
        assert instance.optional
        prizes = np.zeros(len(instance.nodes))
        prizes[instance.optional.nodes] = instance.optional.values
        prizes[instance.requirements.terminals] = math.inf
        links = instance.all_links()
        nodes = np.arange(len(prizes))
        return Part(links, nodes, np.asarray(instance.ends), np.asarray(instance.costs), prizes)

    @cached_property
    def graph(self) -> Graph:
        """The adjacency for compiled code."""
        return make_graph(len(self.nodes), self.ends, self.costs)

    @cached_property
    def required(self) -> Array:
        """The nodes that every design here has."""
        return np.flatnonzero(self.prizes == math.inf)

    @cached_property
    def optional(self) -> Array:
        """The nodes that are worth something, and that a design may leave out."""
        return np.flatnonzero((self.prizes > 0) & (self.prizes < math.inf))

    def requiring(self, nodes: Array | int) -> "Part":
        """Return the designs that have some nodes too."""
        prizes = self.prizes.copy()
        prizes[nodes] = math.inf
        return replace(self, prizes=prizes)

    def restricted(self, keep: Array) -> "Part":
        """Return the designs on a mask of links, without the nodes that none of them can have.

        If they cannot join the required terminals, the bound is infinite. Without any of those, a
        node that has no link goes as well: it is no better than the design without links.
        """
        if len(self.required):
            component = components(self.ends[keep], len(self.nodes))
            stays = component == component[self.required[0]]
            if not stays[self.required].all():
                return replace(self, bound=math.inf)
            keep = keep & stays[self.ends[:, 0]]
        else:
            stays = np.bincount(self.ends[keep].ravel(), minlength=len(self.nodes)) > 0
        return Part(
            self.links[keep],
            self.nodes[stays],
            (np.cumsum(stays) - 1)[self.ends[keep]],
            self.costs[keep],
            self.prizes[stays],
            self.lost + math.fsum(self.prizes[~stays].tolist()),
            self.bound,
            self.tight_links,
        )
