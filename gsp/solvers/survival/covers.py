"""Sets of links of which each design has one, or two.

More links never break the rule of survival. So take links in some order for as long as one pair's
rule stays broken after one failure: each design has one of the links that are left.

Under a backup limit in length or hops, it has two of the links that meet all routes within the
limit, since else the only one could fail. That takes the failed link into the set.
"""

import math
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, kernel, wide
from gsp.solvers.kernels.graph import Design, buy, make_design
from gsp.solvers.kernels.heap import push
from gsp.solvers.kernels.random import below, make_stream
from gsp.solvers.survival.breaches import allowed, find_breaches, measure, set_down, spread, survey
from gsp.solvers.survival.duties import BACKUP, NO_FAILURE, WORK, Duties, Watch

MOST_SETS = 200
MOST_WORK = 2_000_000  # of one call, once there is a set
DUTY, FAILURE, TARGET, PATHS, END = range(5)


class Search(NamedTuple):
    """It keeps the sets whose values sum to less than their PATHS, by a margin."""

    values: Array
    order: Array
    trial: Design
    to_target: Array
    facts: Array  # by set; its entries of `links` stop at END
    links: Array
    size: Array  # the sets so far
    stream: Array
    margin: float


def make_search(
    duties: Duties, values: Array, order: Array, margin: float, rng: np.random.Generator
) -> Search:
    """Return a search without any set."""
    return Search(
        values,
        order,
        make_design(duties.graph, values[:0]),
        to_target=np.empty(len(duties.column)),
        facts=np.zeros((MOST_SETS, 5), np.int64),
        links=np.empty(20 * len(values) + 100 * MOST_SETS, np.int64),
        size=np.zeros(1, np.int64),
        stream=make_stream(rng),
        margin=margin,
    )


@entry
def cover_one(
    duties: Duties, watch: Watch, search: Search, duty: int, failure: int, target: int
) -> None:
    """Look for the set of one pair and failure."""
    set_down(duties, watch, failure, True)
    _cover(duties, watch, search, duty, failure, target)
    set_down(duties, watch, failure, False)


@entry
def collect(
    duties: Duties, watch: Watch, design: Design, search: Search, left: Array, tries: int
) -> int:
    """Look for sets at some breaches of each duty. Return how many duties are done."""
    pause = watch.counters[WORK] + MOST_WORK
    survey(duties, watch, design)
    for done in range(len(left)):
        if done and watch.counters[WORK] > pause:
            return done
        count = find_breaches(duties, watch, design, left[done], len(watch.found))
        for _ in range(min(count, tries)):
            at = below(search.stream, count)
            count -= 1
            failure = watch.found[at, 0]
            target = watch.found[at, 1]
            watch.found[at, 0] = watch.found[count, 0]
            watch.found[at, 1] = watch.found[count, 1]
            set_down(duties, watch, failure, True)
            _cover(duties, watch, search, left[done], failure, target)
            set_down(duties, watch, failure, False)
            if search.size[0] and watch.counters[WORK] > pause:
                break
    return len(left)


@kernel
def _cover(
    duties: Duties, watch: Watch, search: Search, duty: int, failure: int, target: int
) -> None:
    """Add the set of a breach, if its values fall short and there is room."""
    graph = duties.graph
    row = search.size[0]
    end = search.facts[row - 1, END] if row else 0
    if row == len(search.facts) or end + len(graph.cost) >= len(search.links):
        return
    kind = duties.kind[duty]
    limit = allowed(duties, watch, duty, failure, target)
    if limit == math.inf:
        return
    needs_two = kind == BACKUP and not duties.is_stretch[kind] and failure < len(graph.cost)
    lack = 1 + needs_two - search.margin
    if needs_two and failure != NO_FAILURE:
        search.links[end] = failure
        end += 1
        lack -= search.values[failure]
    trial = search.trial
    trial.degree[:] = 0
    from_source = watch.distance
    to_target = search.to_target
    measure(duties, watch, trial, duty, from_source, False)
    to_target[:] = math.inf
    to_target[target] = 0.0
    for link in search.order:
        a = wide(graph.head[2 * link])
        b = wide(graph.head[2 * link + 1])
        if (
            watch.is_down[link]
            or (duties.is_leaf[a] and a != target)
            or (duties.is_leaf[b] and b != target)
        ):
            continue
        weight = duties.weights[kind, link]
        if min(from_source[a] + to_target[b], from_source[b] + to_target[a]) + weight <= limit:
            search.links[end] = link
            end += 1
            lack -= search.values[link]
            if lack <= 0:
                return
        else:
            buy(graph, trial, link)
            _shorten(duties, watch, trial, kind, from_source, a, b, weight)
            _shorten(duties, watch, trial, kind, to_target, a, b, weight)
    search.facts[row, DUTY] = duty
    search.facts[row, FAILURE] = NO_FAILURE if needs_two else failure
    search.facts[row, TARGET] = target
    search.facts[row, PATHS] = 1 + needs_two
    search.facts[row, END] = end
    search.size[0] += 1


@kernel
def _shorten(
    duties: Duties,
    watch: Watch,
    trial: Design,
    kind: int,
    distance: Array,
    a: int,
    b: int,
    weight: float,
) -> None:
    """Bring distances up to date with a new link."""
    near, far = (a, b) if distance[a] < distance[b] else (b, a)
    if distance[near] + weight < distance[far]:
        distance[far] = distance[near] + weight
        size = push(watch.heap, wide(0), distance[far], far)
        spread(duties, watch, trial, kind, distance, size, False)
