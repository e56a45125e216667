"""What a run had by its time limit. The trace tells, so this holds for rows of any release."""

import numpy as np
import pyarrow as pa

from gsp.arrays import Array
from runners.lateness import deadline


def by_the_limit(table: pa.Table) -> tuple[Array, Array]:
    """Return for each row whether its design came late, and its cost by the limit or NaN."""
    cost = _numbers(table["cost"]).copy()
    overran = np.zeros(len(table), bool)
    ends = deadline(_numbers(table["time_limit"]))
    long = np.flatnonzero((_numbers(table["seconds"]) > ends) & np.isfinite(cost))
    if len(long):
        traces = table["trace"].take(long).combine_chunks()
        row = traces.value_parent_indices().to_numpy()
        points = traces.flatten()
        is_timely = _numbers(points.field("seconds")) <= ends[long][row]
        timely = np.full(len(long), np.nan)
        np.fmin.at(timely, row[is_timely], _numbers(points.field("cost"))[is_timely])
        # A trace sums the costs in another order.
        is_late = ~(timely <= cost[long] * (1 + 1e-12))
        overran[long] = is_late
        cost[long[is_late]] = timely[is_late]
    return overran, cost


def with_overran(table: pa.Table) -> pa.Table:
    """Return whole rows with the column `overran` filled in."""
    at = table.schema.get_field_index("overran")
    return table.set_column(at, "overran", pa.array(by_the_limit(table)[0]))


def _numbers(column: pa.Array | pa.ChunkedArray) -> Array:
    return column.to_numpy(zero_copy_only=False)
