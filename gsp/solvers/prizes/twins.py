"""Rewrite prizes as links, for any algorithm to solve (after Duin and Volgenant 1987).

Each optional terminal gets a twin that is required. The twin has a free link to it, and one that
costs the prize to the nearest required terminal. It may use only one of the two, as a site may use
one of its drops, so `entrances` sees to that. A site that has nothing but drops is its own twin.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gsp.arrays import Array
from gsp.model.choices import among
from gsp.model.components import components
from gsp.model.instance import Instance
from gsp.model.requirements import Requirements
from gsp.solvers import entrances
from gsp.solvers.feasibility import are_leaves
from gsp.solvers.prizes.part import Part
from gsp.solvers.reductions.bottleneck import regions_of
from gsp.solvers.search import RewrittenSearch, Search
from gsp.solvers.tolerances import SUM_ERROR

SETUP_SECONDS = 1.5e-6  # for each link and twin: the rewriting and a first tree cannot be cut short


def setup_seconds(part: Part) -> float:
    """Return about how long it takes until an algorithm is under way on a part."""
    return SETUP_SECONDS * (len(part.links) + 2 * len(part.optional))


def solve_with_twins(
    search: Search, part: Part, algorithm: Callable[[Search], None], other_bound: float
) -> bool:
    """Run an algorithm on a part with required terminals. Return whether that settles the part.

    `other_bound` holds for all designs outside the part.
    """
    if search.over or (search.links is not None and search.remaining < setup_seconds(part)):
        return False
    with search.stage("twins"):
        instance, penalties = _with_twins(search, part)
        rewritten = _WithTwins(search, part, instance, other_bound)
        search.log.size = len(instance.nodes), len(instance.costs)
    if instance.choices is None:
        algorithm(rewritten)
    else:
        entrances.solve(rewritten, algorithm, penalties)
    search.stats = rewritten.stats
    return rewritten.proven


def _without_prizes(instance: Instance, part: Part) -> Instance:
    """Return the part as an instance of its required terminals."""
    wanted = instance.requirements
    level = np.ones(len(instance.nodes), np.int32)
    level[wanted.terminals] = wanted.levels
    levels = level[part.nodes[part.required]]
    choices = among(instance.choices, part.links)
    if choices is not None:
        choices[:, 0] = np.searchsorted(part.nodes, choices[:, 0])
    required = Requirements.build(part.required, levels, (), wanted.node_disjoint)
    nodes = tuple(range(len(part.nodes)))
    return Instance(instance.name, nodes, part.ends, part.costs, required, choices=choices)


def _with_twins(search: Search, part: Part) -> tuple[Instance, entrances.Penalties]:
    """The part's links come first, then the free ones, and then those for the prizes."""
    plain = _without_prizes(search.instance, part)
    count = len(part.nodes)
    optional = part.optional
    is_leaf = np.zeros(count, dtype=bool)
    penalty = np.zeros(count)
    choices = np.zeros((0, 2), int)
    if plain.choices is not None:
        choices = plain.choices
        other_ends = np.delete(part.ends, choices[:, 1], axis=0)
        is_leaf = are_leaves(plain) & (part.prizes > 0)
        is_leaf[optional[np.isin(optional, other_ends)]] = False
        is_leaf &= np.isin(np.arange(count), choices[:, 0])
        penalty = entrances.ways_round(plain) * is_leaf

    twinned = optional[~is_leaf[optional]]
    twins = count + np.arange(len(twinned))
    payers = optional.copy()
    payers[~is_leaf[optional]] = twins
    regions = regions_of(part.graph, part.prizes == math.inf)
    ends = [part.ends, np.column_stack([twins, twinned])]
    ends.append(np.column_stack([payers, regions.base[optional]]))
    costs = np.concatenate([part.costs, np.zeros(len(twins)), part.prizes[optional]])
    added = np.column_stack([np.append(twins, payers), np.arange(len(part.links), len(costs))])
    choices = np.concatenate([choices, added])

    # As a short cut, a twin saves a tree at most the way to it, and a mesh at most a whole design.
    wanted = plain.requirements
    mesh_cost = min(search.cost, part.costs.sum()) if wanted.highest > 1 else 0.0
    penalty = np.append(penalty, np.zeros(len(twins)))
    penalty[payers] += regions.distance[optional] + mesh_cost
    levels = np.append(wanted.levels, np.ones(len(payers)))
    instance = replace(
        plain,
        nodes=tuple(range(count + len(twins))),
        ends=np.concatenate(ends),
        costs=costs,
        requirements=Requirements.build(
            np.append(wanted.terminals, payers), levels, (), wanted.node_disjoint
        ),
        choices=choices[np.argsort(choices[:, 0], kind="stable")] if len(choices) else None,
    )
    return instance, entrances.Penalties(penalty, np.append(is_leaf, np.ones(len(twins), bool)))


class _WithTwins(RewrittenSearch):
    """The search on a part with twins."""

    def __init__(self, true: Search, part: Part, instance: Instance, other_bound: float) -> None:
        super().__init__(true, instance, other_bound)
        self.part = part
        self.surcharge = true.surcharge - part.lost
        if true.links is not None and len(true.links):
            served = np.count_nonzero(true.instance.served_by(true.links))
            terminals = max(1, served + len(true.instance.requirements.terminals))
            self.most_link_scale = true.instance.costs[true.links].sum() / terminals or math.inf
        if (start := self._start_design()) is not None:
            self.offer(start)
        if self.cost > true.cost * (1 + SUM_ERROR) - part.lost:
            self.links = None
            self.cost = true.cost - part.lost  # only what is cheaper is of interest

    def _start_design(self) -> Array | None:
        """Return the run's best design with the twins' links, if the part has it."""
        part = self.part
        links = self.true.links
        if links is None or not np.isin(links, part.links).all():
            return None
        own = np.searchsorted(part.links, links)
        is_served = np.zeros(len(self.instance.nodes), dtype=bool)
        component = components(part.ends[own], len(part.nodes))
        is_served[: len(component)] = component == component[part.required[0]]
        if not is_served[part.required].all() or not is_served[part.ends[own]].all():
            return None
        added = np.arange(len(part.links), len(self.instance.costs))
        payers, others = self.instance.ends[added].T
        is_free = self.instance.costs[added] == 0
        is_served[payers[is_free]] = is_served[others[is_free]]
        return np.append(own, added[is_served[payers] == is_free])

    def offer(self, links: Array) -> None:
        super().offer(links)
        own = links[links < len(self.part.links)]
        self.true.offer(self.part.links[own])

    def raise_bound(self, bound: float) -> None:
        super().raise_bound(bound)
        assert self.bound is not None
        just_below_cost = math.nextafter(self.true.cost, 0)
        self.true.raise_bound(min(self.part.lost + self.bound, self.other_bound, just_below_cost))
