"""Where a pair gets less than a unit of flow after a group's failure.

In streets, a point spreads over many routes side by side, and no threshold shows such a cut. A
group can stop only as much of a pair's two units as enters its links, so few groups need a flow.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from gsp.arrays import Array, LinkIds
from gsp.solvers.exact.cuts import max_flow
from gsp.solvers.exact.cuts.point import Point
from gsp.solvers.survival.duties import RISK, Duties

MOST_PAIRS = 12
MOST_FLOWS = 40  # for each pair
MOST_CUTS = 10  # likewise


def risk_cuts(
    point: Point, duties: Duties, values: Array, groups: sparse.csr_array
) -> Iterator[tuple[int, int, int, LinkIds]]:
    """Yield a duty, a group, a target, and the links with a value in their minimum cut.

    The values, the columns of the groups and those links are the problem's.
    """
    problem = point.problem
    rng = point.run.rng
    support = np.flatnonzero(values > point.separation.dust)
    ends = problem.ends[support]
    net = max_flow.make_network(problem.nodes, ends, values[support, None] * [1, 1], False)
    hits = groups[:, support]
    codes = hits @ rng.random(len(support))
    distinct = np.unique(codes, return_index=True)[1]
    hits = hits[distinct]
    where = np.arange(len(ends)).repeat(2), ends.ravel()
    leaves = sparse.csr_array((np.tile([1, -1], len(ends)), where), (len(ends), problem.nodes))
    for duty in rng.permutation(np.flatnonzero(duties.kind == RISK))[:MOST_PAIRS]:
        target = rng.choice(duties.terminals[duties.is_target[duty]])
        a, b = np.searchsorted(problem.origin, [duties.source[duty], target]).tolist()
        max_flow.allow_seconds(net, point.run.budget.remaining)
        max_flow.send(net, point.demands, a, b, 2.0, support[:0])
        flow = (net.capacity - net.residual)[::2]
        entering = (hits * flow @ leaves).maximum(0).sum(axis=1)
        merit = entering * (entering > 1 + point.margin) * rng.random(len(entering))
        found = 0
        for group in np.argsort(-merit)[: min(MOST_FLOWS, np.count_nonzero(merit))]:
            down = hits.indices[hits.indptr[group] : hits.indptr[group + 1]].astype(np.int64)
            if found == MOST_CUTS or point.run.over:
                break
            if not max_flow.send(net, point.demands, a, b, 1 - point.margin, down):
                is_inside = net.seen[ends] == net.counters[max_flow.STAMP]
                found += 1
                yield duty, distinct[group], target, support[is_inside[:, 0] != is_inside[:, 1]]
