"""Find the pairs and failures for which a design breaks a duty.

Only a failure on a source's tree of shortest routes can lengthen one, and only those below it.
"""

import math
from collections.abc import Callable

import numpy as np

from gsp.arrays import Array, LinkIds
from gsp.model.instance import Instance
from gsp.solvers.kernels.compiling import entry, inline, kernel, wide
from gsp.solvers.kernels.graph import Design, make_design
from gsp.solvers.kernels.heap import pop, push
from gsp.solvers.kernels.paths import WORK_PER_CALL
from gsp.solvers.kernels.union_find import find
from gsp.solvers.survival.duties import (
    BACKUP,
    FOUND,
    GIVE_UP,
    HUBS,
    NO_FAILURE,
    RISK,
    ROUTE,
    SETTLED,
    STAMP,
    SURVEY,
    WORK,
    Duties,
    Watch,
    duties_of,
)


def survives(instance: Instance, links: LinkIds, stop: Callable[[], bool] = bool) -> bool | None:
    """Return whether a design with its disjoint paths keeps the rule. None: `stop` came first."""
    duties, watch = duties_of(instance)
    design = make_design(duties.graph, np.isin(np.arange(len(instance.costs)), links))
    if len(links) == len(instance.costs):  # those are the measure of an excuse, and of a stretch
        is_open = (duties.kind != RISK) & ~(duties.is_stretch & (duties.limit >= 1))[duties.kind]
        if not is_open.any():
            return True
    done = _count_kept(duties, watch, design, 0)
    while 0 <= done < len(duties.kind):
        if stop():
            return None
        done = _count_kept(duties, watch, design, done)
    return done >= 0


@entry
def _count_kept(duties: Duties, watch: Watch, design: Design, first: int) -> int:
    pause = watch.counters[WORK] + WORK_PER_CALL
    survey(duties, watch, design)
    for duty in range(first, len(duties.kind)):
        if find_breaches(duties, watch, design, duty, wide(1)):
            return -1
        if watch.counters[WORK] > pause:
            return duty + 1
    return len(duties.kind)


@kernel
def set_down(duties: Duties, watch: Watch, failure: int, is_down: bool) -> None:
    """Take the links of a failure out of all searches, or put them back."""
    graph = duties.graph
    node = failure - len(graph.cost)
    group = node - len(duties.column)
    if group >= 0:
        for at in range(duties.group_start[group], duties.group_start[group + 1]):
            watch.is_down[duties.group_links[at]] = is_down
    elif node >= 0:
        for slot in range(graph.start[node], graph.start[node + 1]):
            watch.is_down[graph.arcs[slot] >> 1] = is_down
    elif failure != NO_FAILURE:
        watch.is_down[failure] = is_down


@kernel
def spread(
    duties: Duties, watch: Watch, design: Design, kind: int, distance: Array, size: int, notes: bool
) -> None:
    """Go on with Dijkstra's algorithm from the heap. With `notes`, keep the tree and its order."""
    graph = duties.graph
    heap = watch.heap
    while size:
        reached = heap.key[0]
        node = wide(heap.item[0])
        size = pop(heap, size)
        if reached > distance[node]:
            continue
        if notes:
            watch.order[watch.counters[SETTLED]] = node
            watch.counters[SETTLED] += 1
        watch.counters[WORK] += 2 + design.degree[node]
        for slot in range(graph.start[node], graph.start[node] + design.degree[node]):
            arc = design.arcs[slot]
            head = wide(graph.head[arc])
            further = reached + duties.weights[kind, arc >> 1]
            if (
                further < distance[head]
                and not watch.is_down[arc >> 1]
                and not duties.is_leaf[node]
            ):
                distance[head] = further
                size = push(heap, size, further, head)
                if notes:
                    watch.parent[head] = arc


@kernel
def measure(
    duties: Duties, watch: Watch, design: Design, duty: int, distance: Array, notes: bool
) -> None:
    """Work out the distances from a duty's source."""
    distance[:] = math.inf
    source = duties.source[duty]
    size = 0
    for at in range(len(duties.hubs) if source == HUBS else 1):
        node = duties.hubs[at] if source == HUBS else source
        distance[node] = 0.0
        size = push(watch.heap, size, 0.0, node)
        if notes:
            watch.parent[node] = -1
            watch.counters[SETTLED] = 0
    spread(duties, watch, design, duties.kind[duty], distance, size, notes)


@kernel
def allowed(duties: Duties, watch: Watch, duty: int, failure: int, target: int) -> float:
    """Return the longest route that a target may have, or infinity if it is excused.

    The failure's links must be down, unless it is none.
    """
    kind = duties.kind[duty]
    key = (failure + 1) * len(duties.kind) + duty
    slot = key % len(watch.keys)
    if watch.keys[slot] != key:
        work = watch.counters[WORK]
        measure(duties, watch, duties.everything, duty, watch.best, False)
        # Earlier runs fill the cache, so only the clock may feel this.
        watch.counters[GIVE_UP] -= watch.counters[WORK] - work
        watch.counters[WORK] = work
        watch.keys[slot] = key
        for column in range(len(duties.terminals)):
            watch.cached[slot, column] = watch.best[duties.terminals[column]]
    best = watch.cached[slot, duties.column[target]]
    if best == math.inf:
        return math.inf
    return duties.limit[kind] * (best if duties.is_stretch[kind] else 1.0)


@inline
def _is_target(duties: Duties, duty: int, node: int) -> bool:
    return duties.column[node] >= 0 and duties.is_target[duty, duties.column[node]]


@kernel
def _note(duties: Duties, watch: Watch, duty: int, failure: int, target: int, route: float) -> bool:
    """Note a breach if a target's route is too long, and return whether it is."""
    kind = duties.kind[duty]
    if not duties.is_stretch[kind] and route <= duties.limit[kind]:
        return False
    if route <= allowed(duties, watch, duty, failure, target):
        return False
    if watch.counters[FOUND] < len(watch.found):
        watch.found[watch.counters[FOUND], 0] = failure
        watch.found[watch.counters[FOUND], 1] = target
        watch.counters[FOUND] += 1
    return True


@kernel
def find_breaches(duties: Duties, watch: Watch, design: Design, duty: int, enough: int) -> int:
    """List breaches of a duty in `watch.found`, and count them. It may stop at `enough`.

    The last survey must be of this design.
    """
    graph = duties.graph
    kind = duties.kind[duty]
    counters = watch.counters
    counters[FOUND] = 0
    measure(duties, watch, design, duty, watch.distance, True)
    for target in duties.terminals:
        if kind != RISK and _is_target(duties, duty, target):
            _note(duties, watch, duty, wide(NO_FAILURE), target, watch.distance[target])
    if kind == ROUTE or counters[FOUND]:
        return counters[FOUND]
    counters[STAMP] += 1
    for at in range(counters[SETTLED]):
        watch.is_marked[watch.order[at]] = _is_target(duties, duty, watch.order[at])
    for at in range(counters[SETTLED] - 1, -1, -1):
        node = watch.order[at]
        if watch.parent[node] < 0 or not watch.is_marked[node]:
            continue
        link = watch.parent[node] >> 1
        tail = wide(graph.head[watch.parent[node] ^ 1])
        watch.is_marked[tail] = True
        if kind == BACKUP:
            _try(duties, watch, design, duty, link)
            if duties.nodes_fail and tail != duties.source[duty]:
                _try(duties, watch, design, duty, len(graph.cost) + tail)
        for slot in range(duties.link_start[link], duties.link_start[link + 1]):
            group = len(graph.cost) + len(duties.column) + duties.link_groups[slot]
            if kind == BACKUP or _may_part(duties, watch, design, group):
                _try(duties, watch, design, duty, group)
        if counters[FOUND] >= enough:
            break
    return counters[FOUND]


@inline
def _may_part(duties: Duties, watch: Watch, design: Design, failure: int) -> bool:
    """Two disjoint paths use no bridge, and one chain is on only one of them."""
    if watch.harmless[failure] == watch.counters[SURVEY]:
        return False
    if watch.tried[failure] == watch.counters[STAMP]:
        return False
    group = failure - len(duties.graph.cost) - len(duties.column)
    first = -1
    for at in range(duties.group_start[group], duties.group_start[group + 1]):
        link = duties.group_links[at]
        if design.bought[link] and watch.chain[link] >= 0:
            chain = find(watch.chain, link)
            if 0 <= first != chain:
                return True
            first = chain
    watch.harmless[failure] = watch.counters[SURVEY]
    return False


@kernel
def _try(duties: Duties, watch: Watch, design: Design, duty: int, failure: int) -> None:
    """Note the breaches after a failure, unless this duty has tried it."""
    if watch.tried[failure] == watch.counters[STAMP]:
        return
    watch.tried[failure] = watch.counters[STAMP]
    graph = duties.graph
    kind = duties.kind[duty]
    after = watch.after
    settled = watch.counters[SETTLED]
    watch.counters[WORK] += settled
    set_down(duties, watch, failure, True)
    first = settled
    for at in range(settled):
        node = watch.order[at]
        arc = watch.parent[node]
        is_hit = arc >= 0 and (watch.is_down[arc >> 1] | watch.is_hit[graph.head[arc ^ 1]])
        watch.is_hit[node] = is_hit
        after[node] = math.inf if is_hit else watch.distance[node]
        first = min(first, at) if is_hit else first
    size = 0
    for at in range(first, settled):
        node = watch.order[at]
        if watch.is_hit[node]:
            for slot in range(graph.start[node], graph.start[node] + design.degree[node]):
                arc = design.arcs[slot]
                other = graph.head[arc]
                if not (watch.is_hit[other] or watch.is_down[arc >> 1] or duties.is_leaf[other]):
                    after[node] = min(after[node], after[other] + duties.weights[kind, arc >> 1])
            if after[node] < math.inf:
                size = push(watch.heap, size, after[node], node)
    spread(duties, watch, design, kind, after, size, False)
    connected = 0
    excused = 0
    for at in range(0 if kind == RISK else first, settled):
        node = watch.order[at]
        connected += duties.has_ring[node] and after[node] < math.inf
        if watch.is_hit[node] and _is_target(duties, duty, node):
            is_kept = not _note(duties, watch, duty, failure, node, after[node])
            excused += is_kept and after[node] == math.inf
    # A lone terminal that is excused towards the source is so towards all that are joined to that.
    if kind == RISK and connected + min(1, excused) == duties.ring_count:
        watch.harmless[failure] = watch.counters[SURVEY]
    set_down(duties, watch, failure, False)


@kernel
def survey(duties: Duties, watch: Watch, design: Design) -> None:
    """Find the bridges of a design, and join its other links to chains at nodes without a ring."""
    graph = duties.graph
    depth = watch.after
    depth[:] = -1
    watch.chain[:] = -1
    watch.counters[SURVEY] += 1
    watch.counters[WORK] += len(depth)
    back = 0
    for root in range(len(depth)):
        if depth[root] >= 0 or not design.degree[root]:
            continue
        depth[root] = 0
        watch.parent[root] = -1
        watch.order[back] = root
        front = back
        back += 1
        while front < back:
            node = watch.order[front]
            front += 1
            for slot in range(graph.start[node], graph.start[node] + design.degree[node]):
                arc = design.arcs[slot]
                head = wide(graph.head[arc])
                if depth[head] < 0:
                    depth[head] = depth[node] + 1
                    watch.parent[head] = arc
                    watch.order[back] = head
                    back += 1
                elif arc ^ 1 != watch.parent[node] and watch.chain[arc >> 1] < 0:
                    _mark_cycle(duties, watch, wide(arc))
    for at in range(back):
        node = watch.order[at]
        count = first = second = 0
        for slot in range(graph.start[node], graph.start[node] + design.degree[node]):
            if watch.chain[design.arcs[slot] >> 1] >= 0:
                count += 1
                second = first
                first = wide(design.arcs[slot] >> 1)
        if count == 2 and not duties.has_ring[node]:
            watch.chain[find(watch.chain, first)] = find(watch.chain, second)


@inline
def _mark_cycle(duties: Duties, watch: Watch, arc: int) -> None:
    head = duties.graph.head
    watch.chain[arc >> 1] = arc >> 1
    a = wide(head[arc])
    b = wide(head[arc ^ 1])
    while a != b:
        if watch.after[a] < watch.after[b]:
            a, b = b, a
        watch.chain[watch.parent[a] >> 1] = watch.parent[a] >> 1
        a = wide(head[watch.parent[a] ^ 1])
