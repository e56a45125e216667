"""The table with one row for each run: results.parquet, gathered from the parts."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from gsp.errors import InputError
from runners.causes import RETRIED
from runners.plan import LABEL, PLAN_FILE, Plan, is_foreign
from runners.store.ledger import ERROR, MISSING, Ledger
from runners.store.own_columns import OwnColumns
from runners.store.parts import (
    RESULTS_FILE,
    DamagedPart,
    PartWriter,
    RowSet,
    each_part,
    in_groups,
    list_parts,
    read_batches,
    write_tables,
)
from runners.store.schema import SCHEMA, finish_times, namesakes, run_ids

PLAN_KEY = b"gsp.plan"
CONTENT_KEY = b"gsp.content"
SORTED_BYTES = 64 << 20  # rows are put in the job's order within blocks of this size


def chosen_rows(
    folder: Path, ledger: Ledger, columns: list[str] | None = None
) -> Iterator[pa.Table]:
    """Yield the row that counts for each run, with the plan's name and its number as "run"."""
    plan = ledger.plan
    wanted = ledger.status != MISSING
    names = pa.array([entry.name for entry in plan.instances])
    scales = pa.array([entry.prize_scale for entry in plan.instances], pa.float64())
    instance_of_cell = np.array([instance for instance, _ in plan.cells])
    needed = None
    if columns is not None:
        needed = list(dict.fromkeys([*columns, "run_id", "instance", "finished"]))
    for path in chain(each_part(folder), [folder / RESULTS_FILE]):
        if path.name == RESULTS_FILE and not wanted.any():
            return
        try:
            for batch in () if path in ledger.damaged else read_batches(path, needed):
                runs = plan.positions(run_ids(batch))
                counts = ledger.finished[runs] == finish_times(batch)
                rows = np.flatnonzero((runs >= 0) & wanted[runs] & counts)
                runs, first = np.unique(runs[rows], return_index=True)
                wanted[runs] = False
                instances = instance_of_cell[runs // len(plan.seeds)]
                table = batch.take(rows[first])
                for name, column in (("instance", names), ("prize_scale", scales)):
                    if name in table.column_names:
                        at = table.column_names.index(name)
                        table = table.set_column(at, name, column.take(instances))
                if ledger.invalid and "message" in table.column_names:
                    table = _with_earlier_causes(table, runs.tolist(), ledger)
                yield table.append_column("run", pa.array(runs))
        except DamagedPart as damage:
            raise InputError(
                f"{path} is damaged ({damage}). Run the job again, which replaces its runs."
            ) from None


def _with_earlier_causes(table: pa.Table, runs: list[int], ledger: Ledger) -> pa.Table:
    """Let no result hide that an earlier command got an invalid design for its run."""
    messages = table["message"].to_pylist()
    for row, run in enumerate(runs):
        cause = ledger.invalid.get(run, "")
        if ledger.status[run] < ERROR and cause not in messages[row]:
            messages[row] = f"{messages[row]} {RETRIED} {cause}".strip()
    at = table.column_names.index("message")
    return table.set_column(at, "message", pa.array(messages, pa.string()))


def own_columns(folder: Path, ledger: Ledger) -> OwnColumns:
    """Return the columns for the parameters and the measures of a campaign's own algorithms."""
    names: set[str] = set()
    if any(map(is_foreign, ledger.plan.settings)):
        for table in chosen_rows(folder, ledger, ["metrics"]):
            for text in table["metrics"].drop_null().to_pylist():
                names.update(json.loads(text))
    return OwnColumns(ledger.plan, sorted(names))


def gather(folder: Path, ledger: Ledger) -> None:
    """Bring results.parquet up to date. It holds the plan too, so the file explains itself."""
    restore_parts(folder, ledger)
    path = folder / RESULTS_FILE
    plan = ledger.plan
    names = [setting.get(LABEL) for setting in plan.settings]
    layout = repr([plan.instances, SCHEMA.names, names]).encode()
    hashed = layout + plan.ids.tobytes() + ledger.finished.tobytes()
    content = hashlib.sha256(hashed).hexdigest()
    with suppress(OSError, ValueError, TypeError, KeyError, DamagedPart, pa.ArrowException):
        if parquet.read_schema(path).metadata[CONTENT_KEY] == content.encode():
            for _ in read_batches(path):  # reading checks the checksums
                pass
            return
    own = own_columns(folder, ledger)
    blocks = (
        own.fill(block.sort_by("run"))
        for block in in_groups(chosen_rows(folder, ledger), SORTED_BYTES)
    )
    metadata = SCHEMA.metadata | {PLAN_KEY: plan.to_json(), CONTENT_KEY: content}
    write_tables(path, blocks, own.schema.with_metadata(metadata))


def restore_parts(folder: Path, ledger: Ledger) -> None:
    """Make a part of the rows that only results.parquet holds, so that it can be written anew."""
    rows = ledger.only_gathered
    if not len(rows):
        return
    path = folder / RESULTS_FILE
    try:
        PartWriter(folder).write(batch.filter(rows.has(batch)) for batch in read_batches(path))
    except DamagedPart as damage:
        raise InputError(f"{path} is damaged ({damage}). Run the job again.") from None
    ledger.only_gathered = RowSet()


def load_plan(folder: Path) -> Plan:
    """Return the plan of a folder; that in results.parquet, if plan.json is gone."""
    path = folder / RESULTS_FILE
    if not (folder / PLAN_FILE).exists():
        with suppress(OSError, TypeError, KeyError, pa.ArrowException):
            return Plan.from_json(parquet.read_schema(path).metadata[PLAN_KEY], path)
    return Plan.load(folder)


def read_table(folder: Path) -> pa.Table:
    """Return all rows in the job's order.

    A folder that has only results.parquet, or that file itself, will do.
    """
    path = folder if folder.is_file() else folder / RESULTS_FILE
    if path.exists() and not list_parts(folder):
        try:
            table = pa.concat_tables([SCHEMA.empty_table(), *read_batches(path)])
        except DamagedPart as damage:
            raise InputError(
                f"{path} is damaged ({damage}). Restore it, or run the job again."
            ) from None
        stored = parquet.read_schema(path)
        for name in stored.names:
            is_parameter = name in namesakes(stored.names)
            if is_parameter or name not in SCHEMA.names:
                column = parquet.ParquetFile(path).read([name])[0]
                table = table.append_column("parameter_" * is_parameter + name, column)
        return table
    ledger = Ledger.read(folder, load_plan(folder), check=True)
    own = own_columns(folder, ledger)
    tables = list(chosen_rows(folder, ledger))
    return pa.concat_tables([own.schema.empty_table(), *map(own.fill, _in_order(tables))])


def _in_order(tables: list[pa.Table]) -> Iterator[pa.Table]:
    """Yield all rows by their run, in blocks.

    Sorting them at once makes one array of a column, which ends at 2 GiB.
    """
    if not (tables := [table for table in tables if len(table)]):
        return
    runs = [table["run"].to_numpy() for table in tables]  # each ascending
    every = np.concatenate(runs)
    order = np.argsort(every)
    sizes = np.concatenate([np.full(len(one), one.nbytes / len(one)) for one in tables])
    block = np.cumsum(sizes[order]) // SORTED_BYTES
    firsts = np.append(every[order][np.flatnonzero(np.diff(block, prepend=-1))], every.max() + 1)
    cuts = [np.searchsorted(one, firsts) for one in runs]
    for at in range(len(firsts) - 1):
        pieces = [
            table[cut[at] : cut[at + 1]]
            for table, cut in zip(tables, cuts, strict=True)
            if cut[at] < cut[at + 1]
        ]
        yield pa.concat_tables(pieces).sort_by("run")
