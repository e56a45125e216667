"""Shortest routes on some links after a failure, by SciPy alone."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array, LinkIds
from gsp.model.instance import Instance
from gsp.model.rules.survival import Risks
from gsp.verification.structure import Structure


class Failure(NamedTuple):
    """A link, a node or a group, with the links that go down."""

    name: str
    links: LinkIds


NO_FAILURE = Failure("", np.zeros(0, int))


class Routes:
    """No route passes through a site that may use only one of its drops.

    So the arcs out of such a site start at a copy of it, which no arc enters.
    """

    def __init__(self, instance: Instance, links: LinkIds, weights: Array) -> None:
        """`weights` has a number for each of the links."""
        ends = instance.ends[links]
        count = len(instance.nodes)
        leaves = np.zeros(0, int)
        if drops := instance.drops:
            degree = np.diff(instance.incidence.indptr)
            leaves = np.flatnonzero(np.bincount(drops.sites, minlength=count) == degree)
        size = count + len(leaves)
        self._start_of = np.arange(count)
        self._start_of[leaves] = np.arange(count, size)
        tails = self._start_of[ends.ravel()]
        order = np.argsort(tails, kind="stable")
        self._links = links.repeat(2)[order]
        self._weights = np.array(weights, float).repeat(2)[order]
        start = np.searchsorted(tails[order], np.arange(size + 1)).astype(np.int32)
        heads = ends[:, ::-1].ravel()[order].astype(np.int32)
        self._graph = sparse.csr_array((self._weights.copy(), heads, start), (size, size))

    def distances(
        self, sources: Array, failure: Failure = NO_FAILURE, as_one: bool = False
    ) -> Array:
        """Return a row of distances for each source, or one row for the nearest of all."""
        self._graph.data[:] = np.where(np.isin(self._links, failure.links), np.inf, self._weights)
        starts = self._start_of[sources]
        found = np.atleast_2d(csgraph.dijkstra(self._graph, indices=starts, min_only=as_one))
        found[0 if as_one else np.arange(len(sources)), sources] = 0
        return found[:, : len(self._start_of)]


class Pairs(NamedTuple):
    """The paths that each source needs to each target. The hubs are one source together."""

    sources: Array
    targets: Array
    paths: Array
    from_hubs: bool

    @staticmethod
    def of(instance: Instance, hubs: Array, least: int, sample: int | None = None) -> "Pairs":
        """Return the pairs of at least so many paths: with hubs, or of a sample of sources."""
        wanted = instance.requirements
        targets = np.flatnonzero(wanted.most_paths(len(instance.nodes)) >= least)
        sources = targets
        if len(hubs):
            sources = hubs
            targets = np.setdiff1d(targets, hubs)
        elif sample is not None and sample < len(targets):
            sources = np.sort(np.random.default_rng(0).choice(targets, sample, replace=False))
        paths = wanted.between(sources[:, None], targets)
        if len(hubs):
            paths = paths.max(axis=0, keepdims=True)
        else:  # each pair once
            paths = paths * ~(np.isin(targets, sources) & (targets <= sources[:, None]))
        return Pairs(sources, targets, paths * (paths >= least), bool(len(hubs)))

    def lengths(self, routes: Routes, failure: Failure = NO_FAILURE) -> Array:
        """Return the shortest route of each pair."""
        return routes.distances(self.sources, failure, self.from_hubs)[:, self.targets]

    def names(self, instance: Instance, row: int, column: int) -> tuple[Hashable, Hashable]:
        """Return the two ends of a pair."""
        is_several = self.from_hubs and len(self.sources) > 1
        source = "the hubs" if is_several else instance.nodes[self.sources[row]]
        return source, instance.nodes[self.targets[column]]


def on_cycles(instance: Instance, links: LinkIds) -> LinkIds:
    """Return a design without its bridges."""
    ends = instance.ends[links]
    mesh = Structure(ends, len(instance.nodes), False).mesh
    return links[mesh[ends[:, 0]] == mesh[ends[:, 1]]]


def group_failure(risks: Risks, group: int) -> Failure:
    """Return the failure of a group."""
    return Failure(risks.title(group), risks.of(group))


def link_failure(instance: Instance, link: int) -> Failure:
    """Return the failure of a link."""
    u, v = (instance.nodes[end] for end in instance.ends[np.array([link])][0])
    return Failure(f"the link {u}–{v}", np.array([link]))


def failures_in(instance: Instance, design: LinkIds, among: LinkIds) -> Iterator[Failure]:
    """Yield each failure that takes down some of a design's links. `among` has all that count."""
    yield from (link_failure(instance, link) for link in design.tolist())
    if instance.requirements.node_disjoint:
        ends = instance.ends[among]
        for node in np.unique(instance.ends[design]).tolist():
            yield Failure(f"the node {instance.nodes[node]}", among[(ends == node).any(axis=1)])
    risks = instance.risks
    for group in np.unique(risks.owners[np.isin(risks.links, design)]).tolist():
        yield group_failure(risks, group)
