"""The columns of a result table.

Those of parameters and statistics derive from the table of algorithms.
"""

from dataclasses import fields
from itertools import accumulate, chain
from typing import Any

import numpy as np
import pyarrow as pa

from gsp.arrays import Array
from gsp.solvers.algorithms import ALGORITHMS
from runners.plan import PLAIN_FORMAT
from runners.store.outcomes import with_overran

FORMAT_KEY = b"gsp.format"
CORE_COLUMNS = {
    "run_id",
    "algorithm",
    "seed",
    "status",
    "cost",
    "lower_bound",
    "seconds",
    "edges",
    "trace",
    "finished",
}
# Groups of columns that came after format 1. A file has all of a group, or none.
MEASURE_COLUMNS = {
    "overran": pa.bool_(),
    **dict.fromkeys(("cpu_seconds", "peak_mb"), pa.float64()),
    **dict.fromkeys(("metrics", "printed"), pa.string()),
}
PRIZE_COLUMNS = {
    **dict.fromkeys(("prize_scale", "link_cost", "missed_prizes"), pa.float64()),
    "served": pa.list_(pa.string()),
}
TREE_COLUMNS = {"root_bound": pa.float64(), "branch_nodes": pa.int64()}
CERTIFICATE_COLUMNS = {"certificate": pa.string(), "certified_bound": pa.float64()}
KEY_COLUMNS = ["run_id", "finished"]
STATUSES = ("optimal", "feasible", "infeasible", "no_solution", "error")
_TYPES: dict[Any, Any] = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}
_EDGE = pa.struct({"u": pa.string(), "v": pa.string(), "cost": pa.float64()})
_POINT = pa.struct(dict.fromkeys(("seconds", "cost", "lower_bound"), pa.float64()))
PARAMETERS = {
    spec.name: _TYPES[spec.type]
    for algorithm in ALGORITHMS.values()
    for spec in fields(algorithm.parameters)
    if spec.name != "restart"  # which has a column only where it is used; see `own_columns`
}

SCHEMA = pa.schema(
    {
        **dict.fromkeys(("run_id", "instance", "instance_hash", "algorithm"), pa.string()),
        "seed": pa.int64(),
        "time_limit": pa.float64(),
        "iterations": pa.int64(),
        "threads": pa.int64(),
        **PARAMETERS,
        "status": pa.string(),
        **dict.fromkeys(("cost", "lower_bound", "gap", "seconds"), pa.float64()),
        **{name: pa.int64() for algorithm in ALGORITHMS.values() for name in algorithm.stats},
        "edges": pa.list_(_EDGE),
        "trace": pa.list_(_POINT),
        "message": pa.string(),
        "attempts": pa.int64(),
        "finished": pa.timestamp("us", "UTC"),
        **dict.fromkeys(("host", "cpu", "version", "libraries"), pa.string()),
        **MEASURE_COLUMNS,
        **PRIZE_COLUMNS,
        **TREE_COLUMNS,
        **CERTIFICATE_COLUMNS,
    },
    metadata={FORMAT_KEY: str(PLAIN_FORMAT)},
)


def namesakes(stored: list[str]) -> set[str]:
    """Return the columns of an earlier file that are users' parameters under names of ours."""
    groups = MEASURE_COLUMNS, PRIZE_COLUMNS, TREE_COLUMNS, CERTIFICATE_COLUMNS
    lacking = [group for group in groups if not set(group) <= set(stored)]
    return {name for group in lacking for name in group if name in stored}


def to_table(rows: list[dict[str, Any]]) -> pa.Table:
    """Return rows as a table. A row holds a list of records as one list for each field."""
    columns = []
    for field in SCHEMA:
        cells = [row.get(field.name) for row in rows]
        if pa.types.is_list(field.type) and pa.types.is_struct(field.type.value_type):
            kind = field.type.value_type
            filled = [cell or [()] * len(kind) for cell in cells]
            members = [
                pa.array(list(chain.from_iterable(cell[i] for cell in filled)), kind[i].type)
                for i in range(len(kind))
            ]
            offsets = pa.array([0, *accumulate(len(cell[0]) for cell in filled)], pa.int32())
            structs = pa.StructArray.from_arrays(members, fields=list(kind))
            columns.append(pa.ListArray.from_arrays(offsets, structs))
        else:
            columns.append(pa.array(cells, field.type))
    return with_overran(pa.table(columns, schema=SCHEMA))


def conform(table: pa.Table, schema: pa.Schema = SCHEMA) -> pa.Table:
    """Return a table with today's columns. Those that were added after it was stored are null.

    Only `overran` is worked out, if the trace is asked for too.
    """
    stored = set(table.column_names)
    columns = [
        table[one.name] if one.name in stored else pa.nulls(len(table), one.type) for one in schema
    ]
    conformed = pa.table(columns, schema=schema)
    lacks_overran = "overran" not in stored and {"overran", "trace"} <= {*schema.names}
    return with_overran(conformed) if lacks_overran else conformed


def finish_times(table: pa.Table) -> Array:
    """Return when each row was finished, in microseconds."""
    return np.array(table["finished"].cast(pa.int64()).to_pylist(), dtype=np.int64)


def row_keys(table: pa.Table) -> Array:
    """Return a number for each row that tells it from all others, also from those of its run."""
    return run_ids(table) + finish_times(table).astype(np.uint64)


def run_ids(table: pa.Table) -> Array:
    """Return the run ids as numbers."""
    digits = "".join(table["run_id"].to_pylist())
    return np.frombuffer(bytes.fromhex(digits), ">u8").astype(np.uint64)
