"""The columns for the parameters of users' algorithms.

They come from the plan, so the parts all have one schema.
"""

from typing import Any

import pyarrow as pa
from pyarrow import compute

from gsp.arrays import Array
from runners.plan import Plan, is_foreign, parameters_of, value_text
from runners.store.schema import PARAMETERS, SCHEMA


class OwnColumns:
    """A parameter shares the column of one of ours with its name and type.

    Else a taken name gets "parameter_".
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.by_setting = dict[str, pa.Array]()
        own = [
            {"code_hash": one["code_hash"], **parameters_of(one)} if is_foreign(one) else {}
            for one in plan.settings
        ]
        all_keys = dict.fromkeys(key for values in own for key in values)
        for key in [key for key in all_keys if key not in ("iterations", "threads")]:
            column = _typed([values.get(key) for values in own])
            is_float_of_ours = key in PARAMETERS and SCHEMA.field(key).type == pa.float64()
            if is_float_of_ours and column.type == pa.int64():
                column = column.cast(pa.float64(), safe=False)
            is_shared = key in PARAMETERS and column.type == SCHEMA.field(key).type
            # DuckDB and spreadsheets take names that differ only in case for one.
            taken = {one.casefold() for one in ("run", *SCHEMA.names, *self.by_setting)}
            name = key
            while not is_shared and name.casefold() in taken:
                name = f"parameter_{name}"
            self.by_setting[name] = column
        added = [
            pa.field(name, column.type)
            for name, column in self.by_setting.items()
            if name not in SCHEMA.names
        ]
        self.schema = pa.schema([*SCHEMA, *added], SCHEMA.metadata)

    def fill(self, table: pa.Table) -> pa.Table:
        """Return rows with these columns in place of the column "run"."""
        runs: Array = table["run"].to_numpy()
        table = table.drop_columns("run")
        if not self.by_setting:
            return table
        by_cell = pa.array([setting for _, setting in self.plan.cells])
        settings = by_cell.take(runs // len(self.plan.seeds))
        for name, column in self.by_setting.items():
            if name in SCHEMA.names:
                table = table.set_column(
                    SCHEMA.get_field_index(name),
                    name,
                    compute.coalesce(column.take(settings), table[name]),
                )
            else:
                table = table.append_column(name, column.take(settings))
        return table


def _typed(values: list[Any]) -> pa.Array:
    kinds = {type(value) for value in values if value is not None}
    if kinds == {int, float}:
        return pa.array([value and float(value) for value in values], pa.float64())
    if len(kinds) > 1 or any(type(value) is int and abs(value) >= 2**63 for value in values):
        return pa.array([None if value is None else value_text(value) for value in values])
    return pa.array(values)
