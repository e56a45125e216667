"""Which single and double failures cut off the most terminals, within a limit on work."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array, LinkIds
from gsp.model.components import components
from gsp.model.instance import Instance
from gsp.verification.failures.routes import group_failure, link_failure
from gsp.verification.structure import Structure

WORST = 3  # that are named
MOST_NAMED = 100  # terminals of each
BATCH = 1_000_000  # nodes and chains, of copies of the design that SciPy takes at once


@dataclass(frozen=True)
class Loss:
    """The terminals that lose the hubs, or else the largest part of what they were joined to."""

    failures: list[str]
    count: int
    terminals: list[Hashable]


@dataclass(frozen=True)
class Losses:
    """The worst that were found."""

    sampled: bool
    worst: list[Loss]


class _Chains(NamedTuple):
    """A design in which each path through nodes of two links that are no terminals is one link."""

    of_link: Array
    ends: Array
    nodes: Array  # the instance's number for each one here

    @staticmethod
    def of(ends: Array, terminals: Array, size: int) -> "_Chains":
        is_inner = np.bincount(ends.ravel(), minlength=size) == 2
        is_inner[terminals] = False
        at = np.argsort(ends.ravel(), kind="stable")
        is_joint = is_inner[ends.ravel()[at]]
        of_link = components(at[is_joint].reshape(-1, 2) // 2, len(ends))
        nodes = np.union1d(ends.ravel()[at[~is_joint]], terminals)
        outer = at[~is_joint][np.argsort(of_link[at[~is_joint] // 2], kind="stable")]
        chain_ends = np.zeros((of_link.max(initial=-1) + 1, 2), np.int64)  # a mere cycle is a loop
        chain_ends[of_link[outer[::2] // 2]] = np.searchsorted(nodes, ends.ravel()[outer]).reshape(
            -1, 2
        )
        return _Chains(of_link, chain_ends, nodes)


def losses_of(
    instance: Instance, links: LinkIds, terminals: Array, work: int
) -> tuple[Losses, Losses]:
    """Return the worst single failures, and the worst double ones."""
    if len(terminals) < 2 or not len(links):
        return Losses(False, []), Losses(False, [])
    design = _Design(instance, links, terminals)
    most = max(WORST, work // design.size)
    failures = design.distinct_failures()
    singles = failures[:most, None]
    lost = design.count_lost(singles)
    tried = singles[np.argsort(-lost, kind="stable"), 0]
    firsts = max(1, most // len(tried))
    first, second = np.triu_indices(firsts, 1, len(tried))
    doubles = np.column_stack([tried[first], tried[second]])
    # Of two that cut off as many, that is the worse which needs both of its failures.
    doubles = doubles[np.argsort(np.sort(-lost)[first], kind="stable")[::-1]]
    is_sampled = len(tried) < len(failures)
    return (
        Losses(is_sampled, design.worst(singles, lost)),
        Losses(
            is_sampled or firsts < len(tried) - 1, design.worst(doubles, design.count_lost(doubles))
        ),
    )


class _Design:
    """A failure is a number: first come the design's links, then all nodes, and then the groups."""

    def __init__(self, instance: Instance, links: LinkIds, terminals: Array) -> None:
        self._instance = instance
        self._links = links
        ends = instance.ends[links]
        node_count = len(instance.nodes)
        self._chains = chains = _Chains.of(ends, terminals, node_count)
        self.size = len(chains.nodes) + len(chains.ends)
        self._hubs = np.searchsorted(chains.nodes, instance.hubs)
        terminals = np.searchsorted(chains.nodes, terminals)
        part = components(chains.ends, len(chains.nodes))[terminals]
        self._terminals = terminals[np.argsort(part, kind="stable")]
        self._first_of_part = np.unique(np.sort(part), return_index=True)[1]

        own = np.arange(len(links))
        can_fail = np.full(node_count, instance.requirements.node_disjoint)
        can_fail[instance.hubs] &= len(instance.hubs) > 1
        link, end = np.nonzero(can_fail[ends])
        risks = instance.risks
        is_used = np.isin(risks.links, links)
        first_group = len(links) + node_count
        failure = np.concatenate(
            [own, len(links) + ends[link, end], first_group + risks.owners[is_used]]
        )
        link = np.concatenate([own, link, np.searchsorted(links, risks.links[is_used])])
        self._hits = sparse.csr_array(
            (np.ones(len(link), bool), (failure, chains.of_link[link])),
            shape=(first_group + len(risks.names), len(chains.ends)),
        )

    def distinct_failures(self) -> Array:
        """Return one failure for each set of chains. The most loaded bridges come first."""
        rng = np.random.default_rng(0)
        codes = self._hits @ rng.integers(1, 2**40, self._hits.shape[1])
        codes[len(self._links) + self._chains.nodes[self._terminals]] *= 3  # these cut off one less
        failures = np.unique(codes, return_index=True)[1]
        failures = rng.permutation(failures[codes[failures] > 0])
        return failures[np.argsort(-(self._hits @ self._loads())[failures], kind="stable")]

    def _loads(self) -> Array:
        """Return how many terminals each chain cuts off alone."""
        ends = self._chains.ends
        size = len(self._chains.nodes)
        graph = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), (size, size))
        root = np.append(self._hubs, self._terminals)[0]
        order, parent = csgraph.breadth_first_order(graph, root, directed=False)
        below = np.bincount(self._terminals, minlength=size).tolist()
        for node in order[:0:-1].tolist():
            below[parent[node]] += below[node]
        loads = np.array(below)[ends].min(axis=1)
        loads = loads if len(self._hubs) else np.minimum(loads, below[root] - loads)
        mesh = Structure(ends, size, False).mesh[ends]
        return loads * (mesh[:, 0] != mesh[:, 1])

    def count_lost(self, cases: Array) -> Array:
        """Count the terminals that each row of failures cuts off."""
        step = max(1, BATCH // self.size)
        batches = (cases[at : at + step] for at in range(0, len(cases), step))
        return np.concatenate([cases[:0, 0], *(self._lost(one).sum(axis=1) for one in batches)])

    def _lost(self, cases: Array) -> Array:
        """Return a mask by case and terminal. One that fails itself is not cut off."""
        chains = self._chains
        size = len(chains.nodes)
        is_down = sum(self._hits[column] for column in cases.T).toarray()  # type: ignore[union-attr]
        copy, chain = np.nonzero(is_down == 0)
        part = components(chains.ends[chain] + size * copy[:, None], size * len(cases))
        part = part.reshape(len(cases), size)
        own = part[:, self._terminals]
        as_failure = len(self._links) + chains.nodes[self._terminals]
        is_up = (cases[:, :, None] != as_failure).all(axis=1)
        if len(self._hubs):
            is_kept = np.isin(own, part[:, self._hubs])
        else:
            rank = np.bincount(own.ravel())[own] * is_up * part.size + own
            largest = np.maximum.reduceat(rank, self._first_of_part, axis=1)
            is_kept = np.isin(own, largest % part.size)
        return ~is_kept & is_up

    def worst(self, cases: Array, counts: Array) -> list[Loss]:
        """Describe the cases that cut off the most."""
        order = np.argsort(-counts, kind="stable")[:WORST]
        return [self._loss(cases[at]) for at in order[counts[order] > 0]]

    def _loss(self, case: Array) -> Loss:
        lost = np.sort(self._chains.nodes[self._terminals[self._lost(case[None])[0]]])
        names = [self._instance.nodes[node] for node in lost[:MOST_NAMED]]
        return Loss([self._name(one) for one in sorted(case.tolist())], len(lost), names)

    def _name(self, failure: int) -> str:
        instance = self._instance
        node = failure - len(self._links)
        if node < 0:
            return link_failure(instance, self._links[failure]).name
        if node < len(instance.nodes):
            return f"the node {instance.nodes[node]}"
        return group_failure(instance.risks, node - len(instance.nodes)).name
