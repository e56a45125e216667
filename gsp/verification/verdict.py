"""Check anyone's design against an instance."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, counted, listing, suggest
from gsp.model.instance import Edge, Instance
from gsp.model.rules.decided import Required
from gsp.model.rules.survival import Survival
from gsp.verification.counting import PathCounter
from gsp.verification.drops import drop_faults
from gsp.verification.failures.survival import Unavoidable, survival_of
from gsp.verification.network import FlowNetwork
from gsp.verification.pairs import unmet_pairs
from gsp.verification.prizes import served_and_faults
from gsp.verification.witness import Witness

MOST_UNMET = 1000
MOST_READINGS = 500


@dataclass(frozen=True)
class Unmet:
    """A pair with too few paths.

    Losing `cut_links` and `cut_nodes`, `found` things in all, separates it.
    """

    u: Hashable
    v: Hashable
    required: int
    found: int
    cut_links: list[Edge]
    cut_nodes: list[Hashable]

    def __str__(self) -> str:
        cut = [f"the link {u}–{v}" for u, v, _ in self.cut_links]
        cut += [f"the node {node}" for node in self.cut_nodes]
        reason = f"all routes cross {' or '.join(cut)}" if cut else "no route joins them"
        return f"{self.u}–{self.v} needs {counted(self.required, 'path')}, but {reason}."


@dataclass(frozen=True)
class Verdict:
    """The outcome of a check. It is true when the design is valid."""

    cost: float
    unmet: list[Unmet]  # at most MOST_UNMET
    foreign: list[str]  # a sentence for each link that the instance does not offer
    _instance: Instance = field(repr=False)
    _links: Array = field(repr=False, compare=False)
    link_cost: float = 0.0
    missed_prizes: float = 0.0
    served: list[Hashable] = field(default_factory=list)  # of the optional terminals
    breaches: list[str] = field(default_factory=list)  # of risks, limits and required links
    unavoidable: list[Unavoidable] = field(default_factory=list)

    @property
    def valid(self) -> bool:
        """Whether the design uses only candidate links and meets every requirement."""
        return not self.unmet and not self.foreign and not self.breaches

    @property
    def faults(self) -> list[str]:
        """A sentence for each thing that is wrong."""
        return self.foreign + [str(pair) for pair in self.unmet] + self.breaches

    def __bool__(self) -> bool:
        return self.valid

    def paths(self, u: Hashable, v: Hashable) -> list[list[Hashable]]:
        """Return a largest set of disjoint paths between two nodes, those of fewest links first."""
        instance = self._instance
        a = instance.node_id(u)
        b = instance.node_id(v)
        if a == b:
            raise InputError(f'Paths need two different nodes, but both are "{u}".')
        network = FlowNetwork(
            instance.ends[self._links], np.array([a, b]), instance.requirements.node_disjoint
        )
        shortest_first = sorted(network.paths(a, b), key=len)
        return [[instance.nodes[node] for node in path] for path in shortest_first]


def verify(instance: Instance, edges: Iterable[Sequence[Any]]) -> Verdict:
    """Check a design given as (u, v) or (u, v, cost).

    Without a cost, the cheapest unused parallel link is meant.
    """
    links, foreign = match_links(instance, [tuple(edge) for edge in edges])
    return check_links(instance, links, foreign=foreign)


def check_links(
    instance: Instance,
    links: Array,
    most: int = MOST_UNMET,
    foreign: Sequence[str] = (),
    witness: Witness | None = None,
) -> Verdict:
    """Check a design given as link ids, and explain at most `most` unmet pairs.

    A witness only saves time.
    """
    links = np.unique(links)
    if (joined := instance.joined) is not instance:
        return check_links(joined, instance.with_ties(links), most, foreign)
    wanted = instance.requirements
    names = instance.nodes
    counter = PathCounter(instance.ends[links], len(names), wanted, witness)
    unmet = []
    for a, b, required, found in sorted(islice(unmet_pairs(counter, wanted), most)):
        cut_links, cut_nodes = counter.network.cut(a, b)
        cut = instance.describe(links[cut_links]), [names[node] for node in cut_nodes]
        unmet.append(Unmet(names[a], names[b], required, found, *cut))
    faults = [*foreign, *drop_faults(instance, links)[:most]]
    link_cost = math.fsum(instance.costs[links].tolist())
    if not instance.optional:
        breaches, unavoidable = survival_of(instance, links, most)
        breaches = _missing(instance, links)[:most] + breaches
        return Verdict(
            link_cost, unmet, faults, instance, links, link_cost, 0.0, [], breaches, unavoidable
        )
    is_served, apart = served_and_faults(instance, links)
    missed = math.fsum(instance.optional.values[~is_served].tolist())
    served = [names[node] for node in instance.optional.nodes[is_served].tolist()]
    cost = link_cost + missed
    return Verdict(cost, unmet, faults + apart, instance, links, link_cost, missed, served)


def _missing(instance: Instance, links: Array) -> list[str]:
    required = instance.rule(Required)
    missing = instance.describe(np.setdiff1d(required.links, links)) if required else []
    return [f"The link {u}–{v} is required, and is not built." for u, v, _ in missing]


def match_links(instance: Instance, edges: list[tuple[Any, ...]]) -> tuple[Array, list[str]]:
    """Return the ids of the edges that are candidate links, and a sentence on each other one."""
    taken: set[int] = set()
    foreign: list[str] = []
    for edge in sorted(edges, key=len, reverse=True):  # edges with a cost choose first
        offered = links_between(instance, edge[0], edge[1])
        free = [link for link in offered if link not in taken]
        if len(edge) == 3:
            free.sort(key=lambda link: abs(instance.costs[link] - edge[2]))
        label = f"The link {edge[0]}–{edge[1]}"
        if not offered:
            unknown = [
                name
                for name in edge[:2]
                if name not in instance.ids and str(name) not in instance.ids
            ]
            hint = suggest(unknown[0], instance.nodes) if unknown and len(foreign) < 10 else ""
            guess = f" {hint}" if hint.startswith("Did") else ""
            foreign.append(f"{label} is not a candidate link.{guess}")
        elif not free:
            foreign.append(f"{label} is used more often than it is offered.")
        else:
            if len(edge) == 3 and not math.isclose(instance.costs[free[0]], edge[2], rel_tol=1e-6):
                prices = listing(instance.costs[free].tolist())
                foreign.append(f"{label} costs {prices}, not {edge[2]}.")
            taken.add(free[0])
    links = np.array(sorted(taken), dtype=np.int64)
    has_rules = instance.rule(Survival) or instance.rule(Required)
    return _best_reading(instance, links) if has_rules and not foreign else links, foreign


def _best_reading(instance: Instance, links: Array) -> Array:
    """Parallel links of one cost have one name, but may differ in a rule. Find those that fit."""
    keys = np.column_stack([np.sort(instance.ends, axis=1), instance.costs])
    name = np.unique(keys, axis=0, return_inverse=True)[1].ravel()

    def readings(links: Array) -> Iterator[Array]:
        spare = np.setdiff1d(np.flatnonzero(np.isin(name, name[links])), links)
        swaps = [(old, new) for new in spare for old in links[name[links] == name[new]]]
        for size in range(1, len(swaps) + 1):
            yield from (np.setxor1d(links, some) for some in combinations(swaps, size))

    def count_breaches(reading: Array) -> float:
        is_alike = np.array_equal(np.sort(name[reading]), np.sort(name[links]))
        return len(check_links(instance, reading).breaches) if is_alike else math.inf

    others = readings(links)
    fewest = None
    for _ in range(MOST_READINGS):
        if (other := next(others, None)) is None:
            break
        if not (fewest := count_breaches(links) if fewest is None else fewest):
            break
        if (count := count_breaches(other)) < fewest:
            links, fewest, others = other, count, readings(other)
    return links


def links_between(instance: Instance, u: Hashable, v: Hashable) -> list[int]:
    """Return the candidate links between two names, cheapest first."""
    a, b = (instance.ids.get(name, instance.ids.get(str(name))) for name in (u, v))
    if a is None or b is None:
        return []
    if instance.places:
        return [] if a == b else instance.places.links(np.array([a]), np.array([b])).tolist()
    incidence = instance.incidence
    at_a = incidence.indices[incidence.indptr[a] : incidence.indptr[a + 1]]
    links = at_a[instance.ends[at_a].sum(axis=1) == a + b]
    return links[np.argsort(instance.costs[links], kind="stable")].tolist()
