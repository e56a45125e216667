"""The links between places whose reduced cost is low, given dual values on sets of nodes.

A link pays the duals of the sets that hold exactly one of its ends. So it pays at most twice the
duals around the end that has more, and only places that near need a look. Those are found by a
sweep along one axis, in about O(n^1.5).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.model.places import Places
from gsp.solvers.kernels.compiling import entry
from gsp.solvers.runs.run import Run

WORK_PER_CALL = 10_000_000


class Priced(NamedTuple):
    """Link ids with their reduced costs."""

    links: Array
    reduced: Array
    is_complete: bool  # whether all other links are above the limit


class Sweep(NamedTuple):
    """The places in the order of their first coordinate, and the pairs found so far."""

    points: Array
    around: Array  # by place: the duals of the sets that hold it
    start: Array  # by place: of its entries in `sets`
    sets: Array
    duals: Array
    own_duals: Array  # by set: its dual if it holds the current place
    pairs: Array
    paid: Array  # by pair


def price(
    places: Places, sets: sparse.csr_array, duals: Array, limit: float, run: Run, most: int
) -> Priced:
    """Return the links of a reduced cost up to `limit`, but give up after about `most`.

    `sets` has a row of 0 and 1 for each dual.
    """
    points = places.embedded[:, np.argsort(-np.ptp(places.embedded, axis=0))]
    order = np.argsort(points[:, 0], kind="stable")
    holders = sets[duals > 0].T.tocsr()[order]
    duals = duals[duals > 0]
    sweep = Sweep(
        points=np.ascontiguousarray(points[order]),
        around=holders @ duals,
        start=holders.indptr.astype(np.int64),
        sets=holders.indices.astype(np.int64),
        duals=duals,
        own_duals=np.zeros(len(duals)),
        pairs=np.empty((most + len(places), 2), np.int32),
        paid=np.empty(most + len(places)),
    )
    done = count = 0
    while done < len(places) and count < most and not run.over:
        done, count = _find_pairs(sweep, float(limit + places.slack), done, count)
    links = places.links(*order[sweep.pairs[:count]].T)
    reduced = places.costs(links) - sweep.paid[:count]
    return Priced(links[reduced <= limit], reduced[reduced <= limit], done == len(places))


@entry
def _find_pairs(sweep: Sweep, limit: float, first: int, count: int) -> tuple[int, int]:
    """Go on from a place. Return how many places are done, and how many pairs are found."""
    points = sweep.points
    around = sweep.around
    work = 0
    for u in range(first, len(points)):
        if work > WORK_PER_CALL or count + len(points) > len(sweep.paid):
            return u, count
        own_sets = sweep.sets[sweep.start[u] : sweep.start[u + 1]]
        for one in own_sets:
            sweep.own_duals[one] = sweep.duals[one]
        reach = 2 * around[u] + limit
        for step in (-1, 1):
            v = u + step
            while 0 <= v < len(points) and abs(points[v, 0] - points[u, 0]) <= reach:
                square = 0.0
                for axis in range(3):
                    square += (points[v, axis] - points[u, axis]) ** 2
                paid = around[u] + around[v]
                is_lesser = around[v] < around[u] or (around[v] == around[u] and v < u)
                if is_lesser and square**0.5 - paid <= limit:
                    for one in sweep.sets[sweep.start[v] : sweep.start[v + 1]]:
                        paid -= 2 * sweep.own_duals[one]
                    work += sweep.start[v + 1] - sweep.start[v]
                    if square**0.5 - paid <= limit:
                        sweep.pairs[count, 0] = u
                        sweep.pairs[count, 1] = v
                        sweep.paid[count] = paid
                        count += 1
                work += 1
                v += step
        for one in own_sets:
            sweep.own_duals[one] = 0.0
    return len(points), count
