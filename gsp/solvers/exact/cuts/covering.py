"""One kind of row for shared risks and limits on routes.

More links never break those rules. So take links in the order of their values for as long as one
pair's rule stays broken after one failure: each design has one of the links that are left.

Under a backup limit in length or hops, it has two of the links that meet all routes within the
limit, since else the only one could fail. That takes the failed link into the row.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.solvers.exact.cuts.point import CutKind, Point
from gsp.solvers.exact.cuts.risk_flows import risk_cuts
from gsp.solvers.exact.formulation.rows import Rows, no_rows, stack
from gsp.solvers.kernels.compiling import entry, kernel, wide
from gsp.solvers.kernels.graph import Design, buy, make_design
from gsp.solvers.kernels.heap import push
from gsp.solvers.kernels.random import below, make_stream
from gsp.solvers.rules import SURVIVAL
from gsp.solvers.survival.breaches import allowed, find_breaches, measure, set_down, spread, survey
from gsp.solvers.survival.duties import (
    BACKUP,
    NO_FAILURE,
    RISK,
    ROUTE,
    WORK,
    Duties,
    Watch,
    duties_of,
)

# Breaches are looked for on the links above each of these values in turn, until there are rows.
THRESHOLDS = 1e-3, 0.3, 0.55, 0.98
ENOUGH_ROWS = 40
MOST_ROWS = 200
TRIES = 4  # for each duty of a pair; one of the hubs gets as many as there are terminals
MOST_WORK = 2_000_000  # for each threshold, once there is a row
DUTY, FAILURE, TARGET, PATHS, END = range(5)


class _Search(NamedTuple):
    values: Array
    order: Array  # of the links that a design may have
    trial: Design
    to_target: Array
    facts: Array  # by row; its entries of `links` stop at END
    links: Array
    size: Array  # the rows so far
    stream: Array
    margin: float


def _find(point: Point) -> Rows:
    """A route between two nodes with two disjoint paths has no bridge, so only the mesh counts."""
    formulation = point.formulation
    duties, _ = duties_of(point.problem.ruled)
    everywhere = np.ones(len(point.values), bool)
    if not formulation.directed:
        return _rows_on(point, everywhere, np.arange(len(duties.kind)))
    in_mesh = ~everywhere
    formulation.in_layers(in_mesh)[:, formulation.arcs :] = True
    parts = (everywhere, duties.kind == ROUTE), (in_mesh, duties.kind != ROUTE)
    found = [_rows_on(point, columns, np.flatnonzero(own)) for columns, own in parts if own.any()]
    return stack([no_rows(len(point.values)), *found])


def _rows_on(point: Point, columns: Array, some: Array) -> Rows:
    """Return the rows of some duties on a mask of columns."""
    formulation = point.formulation
    duties, watch = duties_of(point.problem.ruled)
    holds = point.problem.holds
    rng = point.run.rng
    count = len(duties.graph.cost)
    link_values = formulation.link_values(point.values * columns)
    values = holds @ link_values
    # Among links without value, the cheap ones go first, so that a row is dear to meet.
    merit = np.where(
        values > 0,
        values + 0.05 * rng.random(count),
        -duties.graph.cost * rng.uniform(1, 1.3, count),
    )
    is_usable = holds @ formulation.links_of(formulation.usable & columns) > 0
    order = np.lexsort((-merit, ~is_usable))[: count if formulation.names else is_usable.sum()]
    search = _Search(
        values,
        order,
        make_design(duties.graph, values[:0]),
        np.empty(len(duties.column)),
        np.zeros((MOST_ROWS, 5), np.int64),
        np.empty(20 * count + 100 * MOST_ROWS, np.int64),
        np.zeros(1, np.int64),
        make_stream(rng),
        point.margin,
    )
    tries = TRIES * max(1, len(duties.terminals) // max(1, len(some)))
    last_size = -1
    for threshold in THRESHOLDS:
        is_taken = values > threshold
        if search.size[0] < ENOUGH_ROWS and is_taken.sum() != last_size:
            last_size = is_taken.sum()
            design = make_design(duties.graph, is_taken)
            left = rng.permutation(some)
            while len(left) and not point.run.over:
                done = _collect(duties, watch, design, search, left, tries)
                left = left[len(left) if search.size[0] else done :]
    if search.size[0] < ENOUGH_ROWS and RISK in duties.kind[some]:
        entries = np.ones(len(duties.group_links)), duties.group_links, duties.group_start
        groups = sparse.csr_array(entries, (len(duties.group_start) - 1, count)) @ holds > 0
        for duty, group, target, cut in risk_cuts(point, duties, link_values, groups):
            is_last = (holds @ np.isin(np.arange(len(link_values)), cut) > 0)[order]
            guided = search._replace(order=np.append(order[~is_last], order[is_last]))
            _cover_one(duties, watch, guided, duty, count + len(duties.column) + group, target)
    return _rows(point, duties, search).on(columns) if search.size[0] else no_rows(len(columns))


def _rows(point: Point, duties: Duties, search: _Search) -> Rows:
    """A chain counts once, since it fails with any of its links."""
    facts = search.facts[: search.size[0]]
    start = np.append(0, facts[:, END])
    links = search.links[: start[-1]]
    matrix = sparse.csr_array((np.ones(len(links)), links, start), (len(facts), len(search.values)))
    rows = Rows((matrix @ point.problem.holds).minimum(1), facts[:, PATHS].astype(float))
    reasons = (
        (duties.kind[duty], duties.source[duty], target, failure, links[first:end].copy())
        for (duty, failure, target, _, end), first in zip(facts, start, strict=False)
    )
    return point.formulation.on_columns(point.formulation.explained(rows, "cover", reasons))


@entry
def _cover_one(
    duties: Duties, watch: Watch, search: _Search, duty: int, failure: int, target: int
) -> None:
    set_down(duties, watch, failure, True)
    _cover(duties, watch, search, duty, failure, target)
    set_down(duties, watch, failure, False)


@entry
def _collect(
    duties: Duties, watch: Watch, design: Design, search: _Search, left: Array, tries: int
) -> int:
    """Look for rows at some breaches of each duty. Return how many duties are done."""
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
    duties: Duties, watch: Watch, search: _Search, duty: int, failure: int, target: int
) -> None:
    """Add the row of a breach, if the values violate it and there is room."""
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


COVERING_ROWS = CutKind(
    "covering rows", _find, lambda point: point.problem.ruled is not None, SURVIVAL, by_flows=False
)
