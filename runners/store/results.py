"""The table with one row for each run: results.parquet, gathered from the parts."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import compute, parquet

from gsp.errors import InputError
from runners.plan import PLAN_FILE, Plan
from runners.store.ledger import MISSING, Ledger, finish_times
from runners.store.own_columns import OwnColumns
from runners.store.parts import (
    DamagedPart,
    PartWriter,
    each_part,
    in_groups,
    list_parts,
    read_batches,
    write_tables,
)
from runners.store.schema import SCHEMA, run_ids

RESULTS_FILE = "results.parquet"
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
    instance_of_cell = np.array([instance for instance, _ in plan.cells])
    needed = None
    if columns is not None:
        needed = list(dict.fromkeys([*columns, "run_id", "instance", "finished"]))
    for path in each_part(folder):
        try:
            for batch in () if path in ledger.damaged else read_batches(path, needed):
                runs = plan.positions(run_ids(batch))
                counts = ledger.finished[runs] == finish_times(batch)
                rows = np.flatnonzero((runs >= 0) & wanted[runs] & counts)
                runs, first = np.unique(runs[rows], return_index=True)
                wanted[runs] = False
                named = names.take(instance_of_cell[runs // len(plan.seeds)])
                at = batch.column_names.index("instance")
                table = batch.take(rows[first]).set_column(at, "instance", named)
                yield table.append_column("run", pa.array(runs))
        except DamagedPart as damage:
            raise InputError(
                f"{path} is damaged ({damage}). Run the job again, which replaces its runs."
            ) from None


def gather(folder: Path, ledger: Ledger) -> None:
    """Bring results.parquet up to date. It holds the plan too, so the file explains itself."""
    path = folder / RESULTS_FILE
    plan = ledger.plan
    hashed = repr(plan.instances).encode() + plan.ids.tobytes() + ledger.finished.tobytes()
    content = hashlib.sha256(hashed).hexdigest()
    with suppress(OSError, ValueError, TypeError, KeyError, DamagedPart, pa.ArrowException):
        if parquet.read_schema(path).metadata[CONTENT_KEY] == content.encode():
            for _ in read_batches(path):  # reading checks the checksums
                pass
            return
    own = OwnColumns(plan)
    blocks = (
        own.fill(block.sort_by("run"))
        for block in in_groups(chosen_rows(folder, ledger), SORTED_BYTES)
    )
    metadata = SCHEMA.metadata | {PLAN_KEY: plan.to_json(), CONTENT_KEY: content}
    write_tables(path, blocks, own.schema.with_metadata(metadata))


def restore_parts(folder: Path) -> None:
    """If the parts were deleted, make one of results.parquet, so that its runs stay done."""
    if (folder / RESULTS_FILE).exists() and not list_parts(folder):
        try:
            PartWriter(folder).write(read_batches(folder / RESULTS_FILE))
        except DamagedPart as damage:
            raise InputError(
                f"{folder / RESULTS_FILE} is no result table ({damage}). "
                "Move it, or choose another folder."
            ) from None


def set_aside(folder: Path, plan: Plan, ids: set[str], version: str) -> None:
    """Move the rows that a version made of some runs to withdrawn/.

    Each is written there before it leaves its part.
    """
    writer = PartWriter(folder)
    wanted = pa.array(ids, pa.string())

    def is_hit(batch: pa.Table) -> pa.Array:
        is_wanted = compute.is_in(batch["run_id"], wanted)
        return compute.and_(is_wanted, compute.equal(batch["version"], version))

    for path in list_parts(folder):
        with suppress(DamagedPart):  # its runs count as missing anyway
            id_batches = read_batches(path, ["run_id", "version"])
            if any(len(batch.filter(is_hit(batch))) for batch in id_batches):
                write_tables(
                    folder / "withdrawn" / path.name,
                    (one.filter(is_hit(one)) for one in read_batches(path)),
                )
                writer.write(one.filter(compute.invert(is_hit(one))) for one in read_batches(path))
                path.unlink()
    gather(folder, Ledger.read(folder, plan))


def read_table(folder: Path) -> pa.Table:
    """Return all rows in the job's order.

    A folder that has only results.parquet, or that file itself, will do.
    """
    path = folder if folder.is_file() else folder / RESULTS_FILE
    if path.exists() and not (list_parts(folder) and (folder / PLAN_FILE).exists()):
        try:
            table = pa.concat_tables([SCHEMA.empty_table(), *read_batches(path)])
        except DamagedPart as damage:
            raise InputError(
                f"{path} is damaged ({damage}). Restore it, or run the job again."
            ) from None
        for name in (name for name in parquet.read_schema(path).names if name not in SCHEMA.names):
            table = table.append_column(name, parquet.ParquetFile(path).read([name])[0])
        return table
    own = OwnColumns(plan := Plan.load(folder))
    tables = list(chosen_rows(folder, Ledger.read(folder, plan, check=True)))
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
