"""The rule of survival as arrays, with the work space of its test.

A duty is one source's share of one of three demands: its routes within their limit, the same
after each failure, or a connection after each failure of a group. A failure is a number: first
come the links, then the nodes, and then the groups.
"""

import math
import threading
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gsp.arrays import Array
from gsp.model.instance import Instance
from gsp.model.rules.survival import SLACK, STRETCH, Survival
from gsp.solvers.kernels.graph import Design, Graph, make_design, make_graph
from gsp.solvers.kernels.heap import Heap, make_heap

RISK, ROUTE, BACKUP = range(3)
NO_FAILURE = -1
HUBS = -1  # as a source
STAMP, SURVEY, SETTLED, FOUND, WORK, GIVE_UP = range(6)
CACHED = 4_000_000  # distances in the candidate graph after a failure


class Duties(NamedTuple):
    """All of it is on the instance's own nodes and links."""

    graph: Graph
    everything: Design  # all candidate links
    kind: Array  # by duty
    source: Array
    is_target: Array  # by duty and terminal
    hubs: Array
    column: Array  # by node: its number among the terminals, or -1
    terminals: Array
    has_ring: Array  # by node: whether it needs two paths to any other
    ring_count: int
    is_leaf: Array  # by node: whether it is a site that no route passes
    weights: Array  # by kind and link
    limit: Array  # by kind
    is_stretch: Array  # by kind
    group_start: Array
    group_links: Array
    link_start: Array
    link_groups: Array
    nodes_fail: bool


class Watch(NamedTuple):
    """Work space. `found` has rows (failure, target) of the breaches of one duty."""

    heap: Heap
    counters: Array
    found: Array
    # By node.
    distance: Array
    parent: Array
    order: Array
    after: Array  # the distance after a failure
    best: Array  # the distance in the candidate graph
    is_marked: Array
    is_hit: Array
    # By link.
    is_down: Array
    chain: Array  # its leader, or -1 for a bridge
    # By failure: the stamp of the duty that last tried it, and of the survey that it spares.
    tried: Array
    harmless: Array
    keys: Array  # of the rows of `cached`
    cached: Array  # by terminal


_known: WeakKeyDictionary[Instance, tuple[Duties, dict[int, Watch]]] = WeakKeyDictionary()


def duties_of(instance: Instance | None) -> tuple[Duties, Watch]:
    """Return the duties of an instance with the rule, and this thread's work space."""
    assert instance
    if instance not in _known:
        _known[instance] = _duties(instance), {}
    duties, watches = _known[instance]
    thread = threading.get_ident()
    if thread not in watches:
        watches[thread] = _watch(duties)
    return duties, watches[thread]


def _duties(instance: Instance) -> Duties:
    rule = instance.rule(Survival)
    assert rule
    nodes = len(instance.nodes)
    links = len(instance.costs)
    wanted = instance.requirements
    most_paths = wanted.most_paths(nodes)
    terminals = np.flatnonzero(most_paths >= (1 if rule.route else 2))
    rings = terminals[most_paths[terminals] >= 2]

    def paths_from(source: int) -> Array:
        if source != HUBS:
            return wanted.between(source, terminals) * (terminals != source)
        paths = np.max([wanted.between(hub, terminals) for hub in rule.hubs], axis=0)
        return paths * ~np.isin(terminals, rule.hubs)

    rows = [(RISK, one, paths_from(one) >= 2) for one in rings if rule.risks.names]
    weights = np.zeros((3, links))
    limits = np.zeros(3)
    for kind, limit, least in ((ROUTE, rule.route, 1), (BACKUP, rule.backup, 2)):
        if limit:
            weights[kind] = rule.weights(limit)
            limits[kind] = limit.value * (1 + SLACK)
            sources = [HUBS] if len(rule.hubs) else terminals if kind == ROUTE else rings
            rows += [(kind, one, (paths_from(one) >= least) & (terminals > one)) for one in sources]
    rows = [row for row in rows if row[2].any()]
    column = np.full(nodes, -1)
    column[terminals] = np.arange(len(terminals))
    graph = make_graph(nodes, instance.ends, instance.costs)
    by_link = np.argsort(rule.risks.links, kind="stable")
    return Duties(
        graph,
        make_design(graph, np.ones(links, bool)),
        kind=np.array([row[0] for row in rows], np.int64),
        source=np.array([row[1] for row in rows], np.int64),
        is_target=np.array([row[2] for row in rows], bool).reshape(len(rows), len(terminals)),
        hubs=np.array(rule.hubs, np.int64),
        column=column,
        terminals=terminals,
        has_ring=most_paths >= 2,
        ring_count=len(rings),
        is_leaf=np.isin(np.arange(nodes), instance.drops.sites if instance.drops else ()),
        weights=weights,
        limit=limits,
        is_stretch=np.array(
            [one is not None and one.kind == STRETCH for one in (None, rule.route, rule.backup)]
        ),
        group_start=np.array(rule.risks.start, np.int64),
        group_links=np.array(rule.risks.links, np.int64),
        link_start=np.searchsorted(rule.risks.links[by_link], np.arange(links + 1)),
        link_groups=rule.risks.owners[by_link],
        nodes_fail=wanted.node_disjoint,
    )


def _watch(duties: Duties) -> Watch:
    nodes = len(duties.column)
    links = len(duties.graph.cost)
    failures = links + nodes + len(duties.group_start)
    rows = min(CACHED // max(1, len(duties.terminals)), failures * (1 + len(duties.kind)))
    distance, after, best = np.full((3, nodes), math.inf)
    return Watch(
        heap=make_heap(4 * links + nodes),
        counters=np.array([0, 0, 0, 0, 0, 2**62]),
        found=np.zeros((256, 2), np.int64),
        distance=distance,
        parent=np.zeros(nodes, np.int64),
        order=np.zeros(nodes, np.int64),
        after=after,
        best=best,
        is_marked=np.zeros(nodes, bool),
        is_hit=np.zeros(nodes, bool),
        is_down=np.zeros(links, bool),
        chain=np.zeros(links, np.int64),
        tried=np.zeros(failures, np.int64),
        harmless=np.zeros(failures, np.int64),
        keys=np.full(rows, -1),
        cached=np.empty((rows, len(duties.terminals))),
    )
