"""Take rows out of a campaign, all of them or none.

They are first written to one file. From the moment that it appears, no reader counts them. They
then leave the other files. If this command is stopped, the next one goes on with that.
"""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from gsp.arrays import Array
from runners.plan import Plan
from runners.store.ledger import Ledger
from runners.store.parts import (
    PENDING_FILE,
    DamagedPart,
    PartWriter,
    RowSet,
    list_parts,
    read_batches,
    write_tables,
)
from runners.store.results import gather, restore_parts
from runners.store.schema import KEY_COLUMNS


def withdraw(folder: Path, plan: Plan, is_hit: Callable[[pa.Table], Array]) -> None:
    """Move the rows to withdrawn/ that a function picks from whole rows."""
    finish_withdrawal(folder, plan)
    restore_parts(folder, Ledger.read(folder, plan, repair=True))
    batches = (batch for path in list_parts(folder) for batch in read_batches(path))
    write_tables(folder / PENDING_FILE, (batch.filter(is_hit(batch)) for batch in batches))
    finish_withdrawal(folder, plan)


def finish_withdrawal(folder: Path, plan: Plan) -> None:
    """Remove the rows of a withdrawal that has begun from the parts and from results.parquet."""
    pending = folder / PENDING_FILE
    if not pending.exists():
        return
    rows = RowSet.of_files([pending])
    writer = PartWriter(folder)
    for path in list_parts(folder):
        with suppress(DamagedPart):  # its rows count nowhere anyway
            if any(rows.has(batch).any() for batch in read_batches(path, KEY_COLUMNS)):
                writer.write(batch.filter(~rows.has(batch)) for batch in read_batches(path))
                path.unlink(missing_ok=True)
    gather(folder, Ledger.read(folder, plan, repair=True))
    name = f"{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(4).hex()}.parquet"
    with suppress(FileNotFoundError):  # another shard was quicker
        pending.rename(pending.with_name(name))
