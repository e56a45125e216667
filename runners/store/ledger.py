"""What is stored for each run of a plan, in a few numbers a run."""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import compute

from gsp.arrays import Array
from gsp.errors import InputError, warn
from runners.causes import INVALID
from runners.plan import Plan
from runners.store.outcomes import by_the_limit
from runners.store.parts import (
    PENDING_FILE,
    RESULTS_FILE,
    WITHDRAWN_FOLDER,
    DamagedPart,
    RowSet,
    each_part,
    list_parts,
    read_batches,
)
from runners.store.schema import KEY_COLUMNS, STATUSES, finish_times, row_keys, run_ids

OPTIMAL, FEASIBLE, INFEASIBLE, NO_SOLUTION, ERROR, MISSING = range(6)
COLUMNS = ["run_id", "status", "cost", "seconds", "finished", "version"]
COLUMNS += ["attempts", "message", "time_limit", "trace"]


class Ledger:
    """Of several rows for one run, the first result counts, or else the last error.

    The status and the cost are those that a run had by its time limit.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.status = np.full(plan.size, MISSING, np.int8)
        self.cost, self.seconds = np.full((2, plan.size), np.nan)
        self.finished = np.zeros(plan.size, np.int64)
        self.attempts = np.zeros(plan.size, np.int8)
        self.overran = np.zeros(plan.size, bool)
        self.invalid: dict[int, str] = {}  # the cause, for runs with such an error among their rows
        self.versions: Counter[str] = Counter()
        self.foreign = 0  # rows of runs that the plan does not have
        self.damaged: set[Path] = set()
        self.only_gathered = RowSet()  # the rows that results.parquet holds, and no part

    @classmethod
    def read(
        cls,
        folder: Path,
        plan: Plan,
        *,
        check: bool = False,
        repair: bool = False,
        prefix: str = "",
    ) -> "Ledger":
        """Read the parts, and then the rows that only results.parquet holds.

        `check` reads all their columns; `repair` also moves damaged files aside. With a `prefix`,
        only the parts of such names are read.
        """
        ledger = cls(plan)
        columns = None if check or repair else COLUMNS
        pending = RowSet.of_files([folder / PENDING_FILE])
        keys = []
        for path in each_part(folder, prefix):
            with ledger._minding_damage(folder, path, repair):
                keys += ledger._enter_file(path, columns, lambda batch: ~pending.has(batch))
        if prefix:
            return ledger
        path = folder / RESULTS_FILE
        with ledger._minding_damage(folder, path, repair):
            in_parts = RowSet(keys)
            if not all(in_parts.has(batch).all() for batch in read_batches(path, KEY_COLUMNS)):
                gone = RowSet.of_files((folder / WITHDRAWN_FOLDER).glob("*.parquet"))
                found = ledger._enter_file(
                    path, columns, lambda batch: ~in_parts.has(batch) & ~gone.has(batch)
                )
                ledger.only_gathered = RowSet(found)
        return ledger

    @contextmanager
    def _minding_damage(self, folder: Path, path: Path, repair: bool) -> Iterator[None]:
        try:
            yield
        except DamagedPart as damage:
            if path.name == RESULTS_FILE and not list_parts(folder):
                raise InputError(
                    f"{path} is damaged, or no result table ({damage}). "
                    "Restore it, move it, or choose another folder."
                ) from None
            self.damaged.add(path)
            cure = "Run the job again."
            if repair:
                cure = "It is set aside in damaged/. Runs that no other file holds are made again."
                with suppress(OSError):
                    (folder / "damaged").mkdir(exist_ok=True)
                    os.replace(path, folder / "damaged" / f"{path.name}.damaged")
            warn(f"{path} is damaged ({damage}). {cure}")

    def _enter_file(
        self, path: Path, columns: list[str] | None, counts: Callable[[pa.Table], Array]
    ) -> list[Array]:
        """Enter the rows that count, unless any of the file is damaged. Return their keys."""
        batches = [one.select(COLUMNS).filter(counts(one)) for one in read_batches(path, columns)]
        if not any(map(len, batches)):
            return []
        table = pa.concat_tables(batches)
        self._enter(table)
        return [row_keys(table)]

    def _enter(self, table: pa.Table) -> None:
        try:
            positions = self.plan.positions(run_ids(table))
            finished = finish_times(table)
            status = np.array([STATUSES.index(word) for word in table["status"].to_pylist()])
        except (ValueError, TypeError) as error:
            raise DamagedPart(str(error)) from None
        self.foreign += int((positions < 0).sum())
        self.versions.update(np.array(table["version"].to_pylist())[positions >= 0].tolist())
        merit = _merit(status, finished)
        merit_so_far = _merit(self.status[positions], self.finished[positions])
        rows = np.flatnonzero((positions >= 0) & (merit < merit_so_far))
        rows = rows[np.argsort(merit[rows], kind="stable")]
        at, first = np.unique(positions[rows], return_index=True)
        rows = rows[first]
        overran, cost = by_the_limit(table)
        status[overran] = np.where(np.isnan(cost[overran]), NO_SOLUTION, FEASIBLE)
        self.status[at] = status[rows]
        self.finished[at] = finished[rows]
        self.overran[at] = overran[rows]
        self.cost[at] = cost[rows]
        self.seconds[at] = table["seconds"].to_numpy()[rows]
        self.attempts[at] = table["attempts"].fill_null(1).to_numpy()[rows]
        is_invalid = compute.starts_with(table["message"], INVALID).fill_null(False).to_numpy()
        for row in np.flatnonzero(is_invalid & (positions >= 0) & (status == ERROR)).tolist():
            self.invalid[int(positions[row])] = table["message"][row].as_py().partition("\n")[0]

    @property
    def retried(self) -> Array:
        """For each run, whether its result came after a failed try, or after an invalid design."""
        retried = self.attempts > 1
        retried[list(self.invalid)] = True
        return retried & (self.status < ERROR)

    @property
    def todo(self) -> Array:
        """The runs without a result: those not yet made, and the errors."""
        return np.flatnonzero((self.status >= ERROR) & self.plan.chosen)

    def counts(self) -> dict[str, int]:
        """Return how many runs are done, failed and left."""
        each = np.bincount(self.status[self.plan.chosen], minlength=MISSING + 1).tolist()
        return {"done": sum(each[:ERROR]), "failed": each[ERROR], "left": each[MISSING]}


def _merit(status: Array, finished: Array) -> Array:
    """Lower is better."""
    return np.where(status < ERROR, finished, np.where(status == ERROR, 2**61 - finished, 2**62))
