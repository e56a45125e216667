"""The columns that only some jobs have: users' parameters and measures, and further keys of ours.

They come from the plan and from the column `metrics`, so the parts all have one schema.
"""

import json
from typing import Any

import pyarrow as pa
from pyarrow import compute

from gsp.arrays import Array
from runners.plan import LABEL, TARGET, Plan, is_foreign, labels, parameters_of, value_text
from runners.store.schema import PARAMETERS, SCHEMA


class OwnColumns:
    """A parameter shares the column of one of ours with its name and type.

    Else a taken name gets "parameter_".
    """

    def __init__(self, plan: Plan, metrics: list[str]) -> None:
        self.plan = plan
        self.by_setting = dict[str, pa.Array]()
        self.metrics: dict[str, str] = {}  # the name of each column's measure
        own = _values(plan.settings)
        all_keys = dict.fromkeys(key for values in own for key in values)
        for key in [key for key in all_keys if key not in ("iterations", "threads")]:
            column = _typed([values.get(key) for values in own])
            is_float_of_ours = key in PARAMETERS and SCHEMA.field(key).type == pa.float64()
            if is_float_of_ours and column.type == pa.int64():
                column = column.cast(pa.float64(), safe=False)
            is_shared = key in PARAMETERS and column.type == SCHEMA.field(key).type
            self.by_setting[key if is_shared else self._free(key, "parameter_")] = column
        for key in metrics:
            self.metrics[self._free(f"metric_{key}", "metric_")] = key
        added = [
            pa.field(name, column.type)
            for name, column in self.by_setting.items()
            if name not in SCHEMA.names
        ]
        added += [pa.field(name, pa.float64()) for name in self.metrics]
        self.schema = pa.schema([*SCHEMA, *added], SCHEMA.metadata)

    def _free(self, name: str, prefix: str) -> str:
        """DuckDB and spreadsheets take names that differ only in case for one."""
        taken = {one.casefold() for one in ("run", *SCHEMA.names, *self.by_setting, *self.metrics)}
        while name.casefold() in taken:
            name = prefix + name
        return name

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
                    table.schema.get_field_index(name),
                    name,
                    compute.coalesce(column.take(settings), table[name]),
                )
            else:
                table = table.append_column(name, column.take(settings))
        texts = table["metrics"].to_pylist() if self.metrics else []
        recorded = [json.loads(text or "{}") for text in texts]
        for name, key in self.metrics.items():
            column = pa.array([values.get(key) for values in recorded], pa.float64())
            table = table.append_column(name, column)
        return table


def _values(settings: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return what each setting has in these columns."""
    ours = {key for one in settings if not is_foreign(one) for key in one}
    has_labels = any(LABEL in one for one in settings)
    rows = []
    for setting, label in zip(settings, labels(settings) if has_labels else settings, strict=True):
        row: dict[str, Any] = {"label": label} if has_labels else {}
        if TARGET in setting:
            row["target"] = setting[TARGET]
        if is_foreign(setting):
            row |= {"code_hash": setting["code_hash"], **parameters_of(setting)}
        else:
            unset = {"without": "", "restart": False if setting["algorithm"] == "agsp" else None}
            row |= {key: setting.get(key, unset[key]) for key in unset if key in ours}
        rows.append(row)
    return rows


def _typed(values: list[Any]) -> pa.Array:
    kinds = {type(value) for value in values if value is not None}
    if kinds == {int, float}:
        return pa.array([value and float(value) for value in values], pa.float64())
    if len(kinds) > 1 or any(type(value) is int and abs(value) >= 2**63 for value in values):
        return pa.array([None if value is None else value_text(value) for value in values])
    return pa.array(values)
