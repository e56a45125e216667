"""An instance as the algorithms see it, possibly reduced."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array, LinkIds, LinkMask
from gsp.model.instance import Instance
from gsp.model.links import Links
from gsp.model.requirements import Requirements
from gsp.model.rules.survival import Survival
from gsp.solvers.demands import Needs, line_up, simplify
from gsp.solvers.kernels.graph import Graph, make_design, make_graph
from gsp.solvers.kernels.paths import Demands, count_all, make_flow
from gsp.solvers.lineage import DROPPED, FORCED, Lineage
from gsp.solvers.rules import LISTED_PAIRS, NODE_DISJOINT, SEVERAL_PATHS, Rules
from gsp.solvers.survival.breaches import survives

LOCALISED_FROM = 20_000  # nodes
_whole: WeakKeyDictionary[Instance, "Problem"] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Problem:
    """Links and needs on nodes 0 to n - 1. A design is a boolean mask over the links."""

    ends: Array
    costs: Array
    needs: Needs
    node_disjoint: bool
    lineage: Lineage = field(repr=False)
    # For each node here: its id, ascending, in the problem that this one was cut from.
    origin: Array = field(repr=False)
    offset: float = 0.0  # what the forced links cost
    further_rules: Rules = frozenset()  # those of the instance
    ruled: Instance | None = field(default=None, repr=False)  # that, if it has the rule of survival
    cutoff: float | None = None  # in the instance's costs: tests have set aside dearer designs
    # Once the extended tests have run: how many links they left, and whether that was nearly all.
    swept_links: float = math.inf
    resists_sweeps: bool = False

    @staticmethod
    def of(instance: Instance) -> "Problem":
        """Return the unreduced problem of an instance."""
        if instance not in _whole:
            wanted = instance.requirements
            needs = simplify(wanted, len(instance.nodes))
            lineage = Lineage.unreduced(len(instance.all_links()))
            origin = np.arange(len(instance.nodes))
            ends = np.asarray(instance.ends)
            costs = np.asarray(instance.costs)
            rules = frozenset(rule.name for rule in instance.rules)
            ruled = replace(instance) if instance.rule(Survival) else None  # a copy, to be freed
            _whole[instance] = Problem(
                ends,
                costs,
                needs,
                wanted.node_disjoint,
                lineage,
                origin,
                further_rules=rules,
                ruled=ruled,
            )
        return _whole[instance]

    @staticmethod
    def without_links(instance: Instance) -> "Problem":
        """Return only what an instance asks, which takes no list of its links."""
        wanted = instance.requirements
        nodes = np.arange(len(instance.nodes))
        needs = simplify(wanted, len(nodes))
        no_ends = np.zeros((0, 2), np.int32)
        lineage = Lineage.unreduced(0)
        return Problem(no_ends, np.zeros(0), needs, wanted.node_disjoint, lineage, nodes)

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.needs.level)

    @property
    def link_count(self) -> int:
        """The number of links."""
        return len(self.costs)

    @cached_property
    def terminal_count(self) -> int:
        """The number of nodes that need any path."""
        return int(np.count_nonzero(self.least_degree))

    @cached_property
    def graph(self) -> Graph:
        """The adjacency for compiled code."""
        return make_graph(self.nodes, self.ends, self.costs)

    @cached_property
    def least_degree(self) -> Array:
        """For each node, the most paths that it needs to any other; 0 for a Steiner node."""
        least = self.needs.level.copy()
        for end in self.needs.pairs[:, :2].T:
            np.maximum.at(least, end, self.needs.pairs[:, 2].astype(least.dtype))
        return least

    @cached_property
    def rules(self) -> Rules:
        """All that a technique must hold under, to work on this problem."""
        has_several_paths = self.least_degree.max(initial=0) > 1
        uses = {
            SEVERAL_PATHS: has_several_paths,
            NODE_DISJOINT: has_several_paths and self.node_disjoint,
            LISTED_PAIRS: len(self.needs.pairs) > 0,
        }
        return self.further_rules | {name for name, is_used in uses.items() if is_used}

    @property
    def is_tree(self) -> bool:
        """Whether this is a Steiner tree problem: one path between any two terminals."""
        return not self.rules and self.terminal_count > 0

    @cached_property
    def spanning_level(self) -> int:
        """The number of paths between any two nodes, or 0 if they do not all need the same."""
        level = self.needs.level
        is_uniform = len(level) and not len(self.needs.pairs) and (level == level[0]).all()
        return int(level[0]) if is_uniform else 0

    @cached_property
    def has_odd_level(self) -> bool:
        """Whether a terminal needs an odd number of paths, 1 included. Cuts alone are weak then."""
        return bool((self.least_degree % 2).any())

    def at_costs(self, costs: Array) -> "Problem":
        """Return the problem with other costs."""
        other = replace(self, costs=costs)
        vars(other)["least_degree"] = self.least_degree
        return other

    def cheapest_link(self, a: Array, b: Array) -> Array:
        """Return the cheapest link between each a and its b, or -1."""
        keys, links = self._links_by_ends
        wanted = np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)
        at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[at] == wanted, links[at], -1)

    @cached_property
    def _links_by_ends(self) -> tuple[Array, Array]:
        keys = self.ends.min(axis=1).astype(np.int64) << 32 | self.ends.max(axis=1)
        links = np.lexsort((self.costs, keys))
        return keys[links], links

    def demands(self, rng: np.random.Generator, root: int = -1) -> Demands:
        """Return flows that together prove all needs."""
        return line_up(self.needs, self.node_disjoint, rng, root)

    def is_met_by(self, chosen: LinkMask, stop: Callable[[], bool] = bool) -> bool | None:
        """Return whether a design meets all needs, or None if `stop` said so first."""
        demands = self.demands(np.random.default_rng(0))
        design = make_design(self.graph, chosen)
        found = count_all(self.graph, design, demands, make_flow(self.graph), stop)
        if (found < demands.need[: len(found)]).any():
            return False
        if len(found) < len(demands.need):
            return None
        if self.ruled is None:
            return True
        links = self.expand(chosen)
        drops = self.ruled.drops
        return not (drops and len(drops.short_cuts(links))) and survives(self.ruled, links, stop)

    @cached_property
    def holds(self) -> sparse.csr_array:
        """Under the rule of survival: which link here holds each link of the instance."""
        assert self.ruled
        entries = np.ones(len(self.lineage.held)), (self.lineage.held, self.lineage.owner)
        return sparse.csr_array(entries, (len(self.ruled.costs), self.link_count))

    def cost(self, chosen: LinkMask) -> float:
        """Return the cost of a design, without the offset."""
        return float(self.costs[np.flatnonzero(chosen)].sum())

    def expand(self, chosen: LinkMask) -> LinkIds:
        """Return the ids of the instance's links that a design stands for."""
        return self.lineage.expand(chosen)

    def design_of(self, links: LinkIds) -> LinkMask:
        """Return a mask of the links that stand for nothing but these links of the instance."""
        chosen = np.ones(self.link_count, dtype=bool)
        chosen[self.lineage.owners_beyond(links)] = False
        return chosen

    def part(self, links: LinkIds, wanted: Requirements) -> Instance:
        """Return an instance of some links, given its requirements on the nodes here."""
        assert not self.further_rules, "a reduced problem does not keep them"
        nodes = np.union1d(self.ends[links], wanted.terminals)
        pair_ends = np.searchsorted(nodes, wanted.pairs[:, :2])
        renumbered = replace(
            wanted,
            terminals=np.searchsorted(nodes, wanted.terminals),
            pairs=np.column_stack([pair_ends, wanted.pairs[:, 2]]),
        )
        listed = Links.listed(np.searchsorted(nodes, self.ends[links]), self.costs[links])
        return Instance("part", tuple(range(len(nodes))), listed, renumbered)

    def merged(
        self, into: Array, ends: Array, costs: Array, needs: Needs | None = None
    ) -> "Problem":
        """Return the problem with new links, where link e became ``into[e]``.

        Steiner nodes that are left without a link go.
        """
        level, pairs = needs or self.needs
        used = level > 0
        used[ends] = used[pairs[:, :2]] = True
        number = np.cumsum(used) - 1
        return replace(
            self,
            ends=number[ends].astype(np.int32),
            costs=costs,
            needs=Needs(level[used], np.column_stack([number[pairs[:, :2]], pairs[:, 2]])),
            lineage=self.lineage.merged(into),
            origin=self.origin[used],
            offset=self.offset + self.cost(into == FORCED),
        )

    @cached_property
    def localised(self) -> "Problem":
        """The problem with neighbours numbered close together, which suits the CPU's cache."""
        if self.ruled or self.nodes < LOCALISED_FROM or not len(self.costs):
            return self
        both_ways = self.ends.ravel(), self.ends[:, ::-1].ravel()
        entries = np.ones(self.ends.size, bool)
        adjacency = sparse.csr_array((entries, both_ways), shape=(self.nodes, self.nodes))
        nodes = csgraph.reverse_cuthill_mckee(adjacency, symmetric_mode=True)
        number = np.empty(self.nodes, np.int32)
        number[nodes] = np.arange(self.nodes)
        first_ends = number[self.ends[:, 0]].astype(np.int64)
        links = np.argsort(first_ends << 32 | np.arange(self.link_count))
        place = np.empty(self.link_count, np.int64)
        place[links] = np.arange(self.link_count)
        level, pairs = self.needs
        return replace(
            self,
            ends=number[self.ends[links]],
            costs=self.costs[links],
            needs=Needs(level[nodes], np.column_stack([number[pairs[:, :2]], pairs[:, 2]])),
            lineage=self.lineage.merged(place),
            origin=np.arange(self.nodes),
        )

    def restricted(self, keep: LinkMask) -> "Problem":
        """Return the problem with only the links of a mask, in the same order."""
        into = np.where(keep, np.cumsum(keep) - 1, DROPPED)
        return self.merged(into, self.ends[keep], self.costs[keep])

    def bypassed(self, keep: LinkMask, forks: Array) -> "Problem":
        """Return the problem with the links of a mask, and a new one for each row of `forks`.

        A row has two arcs out of one node. The new link joins their heads, and stands for both.
        """
        kept = np.flatnonzero(keep)
        originals = np.concatenate([kept, forks.ravel() >> 1])
        into = np.concatenate([np.arange(len(kept)), len(kept) + np.arange(len(forks)).repeat(2)])
        lineage = self.lineage.copied(originals, self.link_count)
        copies = replace(self, costs=self.costs[originals], lineage=lineage)
        ends = np.concatenate([self.ends[kept], self.graph.head[forks]])
        return copies.merged(into, ends, np.bincount(into, copies.costs).astype(np.float64))
