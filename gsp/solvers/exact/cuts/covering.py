"""One kind of row for shared risks and limits on routes. `survival/covers.py` has its reason.

The rows hold in all nodes of the tree, and are dear to find. So a run keeps them in a pool.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.solvers.exact.cuts.point import CutKind, Point
from gsp.solvers.exact.cuts.risk_flows import risk_cuts
from gsp.solvers.exact.formulation.rows import Rows, no_rows, stack
from gsp.solvers.kernels.graph import make_design
from gsp.solvers.rules import SURVIVAL
from gsp.solvers.runs.best import Best
from gsp.solvers.survival.covers import END, PATHS, Search, collect, cover_one, make_search
from gsp.solvers.survival.duties import RISK, ROUTE, duties_of

# Breaches are looked for on the links above each of these values in turn, until there are rows.
THRESHOLDS = 0.45, 0.98
ENOUGH_ROWS = 100
TRIES = 40  # for each duty of a pair; one of the hubs gets as many for each terminal
ROWS_FROM_POOL = 60
POOL_ENTRIES = 400_000


class _Sets(NamedTuple):
    """Rows on the instance's own links, with the facts of each."""

    facts: Array
    matrix: sparse.csr_array

    def take(self, which: Array) -> "_Sets":
        return _Sets(self.facts[which], self.matrix[which])

    def before(self, older: "_Sets") -> "_Sets":
        matrix = sparse.vstack([self.matrix, older.matrix], format="csr")
        both = _Sets(np.concatenate([self.facts, older.facts]), matrix)
        return both.take(matrix.indptr[1:] <= POOL_ENTRIES)


_pools: WeakKeyDictionary[Best, dict[bool, _Sets]] = WeakKeyDictionary()


def _find(point: Point) -> Rows:
    """A route between two nodes with two disjoint paths has no bridge, so only the mesh counts."""
    formulation = point.formulation
    duties, _ = duties_of(point.problem.ruled)
    is_in_mesh = (duties.kind != ROUTE) & formulation.directed
    found = [
        _rows(point, np.flatnonzero(is_in_mesh == in_mesh), in_mesh)
        for in_mesh in np.unique(is_in_mesh).tolist()
    ]
    return stack([no_rows(len(point.values)), *found])


def _rows(point: Point, some: Array, in_mesh: bool) -> Rows:
    """Return the rows of some duties. A chain counts once, since it fails with any of its links."""
    formulation = point.formulation
    holds = point.problem.holds
    duties, _ = duties_of(point.problem.ruled)
    columns = np.ones(len(point.values), bool)
    formulation.in_layers(columns)[:, : formulation.arcs] = not in_mesh
    pools = _pools.setdefault(point.run.best, {})
    pool = pools.get(in_mesh) or _Sets(np.zeros((0, 5), int), no_rows(holds.shape[0]).matrix)
    values = holds @ formulation.link_values(point.values * columns)
    lack = pool.facts[:, PATHS] - pool.matrix @ values
    worst = np.argsort(-lack)[: min(ROWS_FROM_POOL, np.count_nonzero(lack > point.margin))]
    facts, matrix = sets = pool.take(worst) if len(worst) else _new_sets(point, some, columns)
    if not len(facts):
        return no_rows(len(columns))
    if not len(worst):
        pools[in_mesh] = sets.before(pool)
    reasons = (
        (duties.kind[duty], duties.source[duty], target, failure, matrix[[row]].indices)
        for row, (duty, failure, target, _, _) in enumerate(facts)
    )
    rows = Rows((matrix @ holds).minimum(1), facts[:, PATHS].astype(float))
    return formulation.on_columns(formulation.explained(rows, "cover", reasons)).on(columns)


def _new_sets(point: Point, some: Array, columns: Array) -> _Sets:
    formulation = point.formulation
    duties, watch = duties_of(point.problem.ruled)
    holds = point.problem.holds
    rng = point.run.rng
    count = len(duties.graph.cost)
    link_values = formulation.link_values(point.values * columns)
    values = holds @ link_values
    # Among links without value, the cheap ones go first, so that a row is dear to meet.
    cheapness = -duties.graph.cost * rng.uniform(1, 1.3, count)
    merit = np.where(values > 0, values + 0.05 * rng.random(count), cheapness)
    is_usable = holds @ formulation.links_of(formulation.usable & columns) > 0
    search = make_search(duties, values, np.lexsort((-merit, ~is_usable)), point.margin, rng)
    tries = TRIES * max(1, len(duties.terminals) // len(some))
    last_size = -1
    for threshold in THRESHOLDS:
        is_taken = values > threshold
        if search.size[0] < ENOUGH_ROWS and is_taken.sum() != last_size:
            last_size = is_taken.sum()
            design = make_design(duties.graph, is_taken)
            left = rng.permutation(some)
            while len(left) and not point.run.over:
                done = collect(duties, watch, design, search, left, tries)
                left = left[len(left) if search.size[0] else done :]
    if search.size[0] < ENOUGH_ROWS and RISK in duties.kind[some]:
        _cover_minimum_cuts(point, search, link_values)
    facts = search.facts[: search.size[0]]
    start = np.append(0, facts[:, END])
    entries = np.ones(start[-1]), search.links[: start[-1]], start
    return _Sets(facts, sparse.csr_array(entries, (len(facts), count)))


def _cover_minimum_cuts(point: Point, search: Search, link_values: Array) -> None:
    """The links of such a cut go last, and so they are the ones that are left."""
    duties, watch = duties_of(point.problem.ruled)
    holds = point.problem.holds
    entries = np.ones(len(duties.group_links)), duties.group_links, duties.group_start
    groups = sparse.csr_array(entries, (len(duties.group_start) - 1, holds.shape[0])) @ holds > 0
    first_group = holds.shape[0] + len(duties.column)
    for duty, group, target, cut in risk_cuts(point, duties, link_values, groups):
        is_last = (holds @ np.isin(np.arange(len(link_values)), cut) > 0)[search.order]
        order = np.append(search.order[~is_last], search.order[is_last])
        cover_one(duties, watch, search._replace(order=order), duty, first_group + group, target)


COVERING_ROWS = CutKind(
    "covering rows", _find, lambda point: point.problem.ruled is not None, SURVIVAL, by_flows=False
)
