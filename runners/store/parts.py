"""The parts in which rows are saved as they come."""

import errno
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.files import atomically
from runners.plan import check_format
from runners.store.schema import (
    CORE_COLUMNS,
    FORMAT_KEY,
    KEY_COLUMNS,
    SCHEMA,
    conform,
    namesakes,
    row_keys,
    to_table,
)

RESULTS_FILE = "results.parquet"
WITHDRAWN_FOLDER = "withdrawn"
# The rows of a withdrawal that has not ended. They count nowhere, though other files may hold them.
PENDING_FILE = Path(WITHDRAWN_FOLDER, "pending.parquet")
SAVE_SECONDS = 2.0
SAVE_LINKS = 500_000  # links of designs held in memory before a save
LINK_BYTES = 100  # about what one takes there
MERGE_COUNT = 8  # this many parts of a writer become one of the next tier
BATCH_ROWS = 1024
GROUP_BYTES = 32 << 20
STALE_TRIES = 6


class DamagedPart(Exception):
    """A Parquet file that fails its checksums or is no result table."""


def list_parts(folder: Path, prefix: str = "") -> list[Path]:
    """Return the parts whose names start with `prefix`."""
    return sorted((folder / "parts").glob(f"{prefix}*.parquet"))


def has_rows(folder: Path) -> bool:
    """Return whether a folder has any file of rows."""
    return (folder / RESULTS_FILE).exists() or bool(list_parts(folder))


def each_part(folder: Path, prefix: str = "") -> Iterator[Path]:
    """Yield every part.

    If one vanishes meanwhile, its writer has merged it, so the new parts follow.
    """
    seen: set[Path] = set()
    listed = list_parts(folder, prefix)
    while fresh := [path for path in listed if path not in seen]:
        seen.update(fresh)
        yield from fresh
        listed = list_parts(folder, prefix)
        if set(fresh) <= set(listed) and all(map(os.path.lexists, fresh)):
            return


def read_batches(path: Path, columns: list[str] | None = None) -> Iterator[pa.Table]:
    """Yield the rows of a file with today's columns, checking its checksums.

    A file that vanishes just ends.

    On a shared file system, a file that another machine removes turns stale, also while it is open.
    Opening it anew tells whether it is gone.
    """
    given = 0
    for attempt in range(STALE_TRIES):
        try:
            for batch in islice(_batches(path, columns), given, None):
                given += 1
                yield batch
            return
        except (FileNotFoundError, NotADirectoryError):
            return
        except (InputError, MemoryError):
            raise
        except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
            if not isinstance(error, OSError) or not error.errno:
                raise DamagedPart(str(error).partition("\n")[0]) from None
            if error.errno != errno.ESTALE:
                is_forbidden = isinstance(error, PermissionError)
                cure = "Check its permissions." if is_forbidden else "Check the file system."
                raise InputError(f"{path}: cannot be read ({error.strerror}). {cure}") from None
        if path.name not in os.listdir(path.parent):
            return
        time.sleep(0.1 * attempt)
    raise InputError(f"{path}: the file system keeps calling it stale. Try again in a minute.")


class RowSet:
    """Some rows, by their `row_keys`."""

    def __init__(self, keys: Iterable[Array] = ()) -> None:
        self.keys = np.sort(np.concatenate([np.zeros(0, np.uint64), *keys]))

    @classmethod
    def of_files(cls, paths: Iterable[Path]) -> "RowSet":
        """Return the rows of some files, as far as they can be read."""
        keys: list[Array] = []
        for path in paths:
            with suppress(DamagedPart):
                keys += map(row_keys, read_batches(path, KEY_COLUMNS))
        return cls(keys)

    def __len__(self) -> int:
        return len(self.keys)

    def has(self, table: pa.Table) -> Array:
        """Return for each row of a table whether it is one of these."""
        if not len(self.keys):
            return np.zeros(len(table), dtype=bool)
        keys = row_keys(table)
        return self.keys[np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)] == keys


def _batches(path: Path, columns: list[str] | None) -> Iterator[pa.Table]:
    schema = SCHEMA if columns is None else pa.schema([SCHEMA.field(name) for name in columns])
    with open(path, "rb") as stream:
        # A thread of PyArrow that still holds a Python file when the interpreter exits aborts the
        # process.
        file = parquet.ParquetFile(stream, pre_buffer=False, page_checksum_verification=True)
        check_format(int(file.schema_arrow.metadata[FORMAT_KEY]), path)
        stored = file.schema_arrow.names
        rows = 0
        if not CORE_COLUMNS.issubset(stored):
            raise ValueError("columns are missing")
        ours = set(stored) - namesakes(stored)
        names = [name for name in schema.names if name in ours]
        # A batch across groups could pass the 2 GiB of an Arrow array.
        for group in range(file.num_row_groups):
            for batch in file.iter_batches(BATCH_ROWS, [group], names, use_threads=False):
                rows += len(batch)
                yield conform(pa.Table.from_batches([batch]), schema)
        if rows != file.metadata.num_rows:
            raise ValueError("rows are missing")


def in_groups(tables: Iterable[pa.Table], size: int = GROUP_BYTES) -> Iterator[pa.Table]:
    """Join small tables into ones of about `size` bytes."""
    held = []
    total = 0
    for table in tables:
        held.append(table)
        if (total := total + table.nbytes) >= size:
            yield pa.concat_tables(held)
            held = []
            total = 0
    if held:
        yield pa.concat_tables(held)


def write_tables(path: Path, tables: Iterable[pa.Table], schema: pa.Schema = SCHEMA) -> None:
    """Write a Parquet file atomically, holding little of it in memory."""
    with (
        atomically(path) as file,
        parquet.ParquetWriter(file, schema, compression="zstd", write_page_checksum=True) as writer,
    ):
        for table in in_groups(tables):
            writer.write_table(table)


class PartWriter:
    """Saves rows every few seconds, and merges its own parts so that they stay few."""

    def __init__(self, folder: Path, prefix: str = "") -> None:
        moment = time.strftime("%Y%m%d-%H%M%S")
        self.stem = folder / "parts" / f"{prefix}{moment}-{os.urandom(4).hex()}"
        self.rows: list[dict[str, Any]] = []
        self.tiers: list[list[Path]] = [[] for _ in range(12)]
        self.links = 0
        self.count = 0
        self.saved_at = time.monotonic()

    def add(self, row: dict[str, Any]) -> None:
        """Hold a row until the next save."""
        self.rows.append(row)
        self.links += len(row["edges"][0]) if row.get("edges") else 0
        self.links += len(row.get("printed", "")) // LINK_BYTES

    def save_if_due(self) -> None:
        """Save if the rows have waited long enough, or are many."""
        if time.monotonic() - self.saved_at >= SAVE_SECONDS or self.links > SAVE_LINKS:
            self.save()

    def save(self) -> None:
        """Write the rows that are held."""
        self.saved_at = time.monotonic()
        if not self.rows:
            return
        self.tiers[0].append(self.write([to_table(self.rows)]))
        self.rows = []
        self.links = 0
        for tier, above in zip(self.tiers, self.tiers[1:], strict=False):
            # A merge holds up the next save, so large parts stay as they are.
            if len(tier) >= MERGE_COUNT:
                # The next command finds the damage and reports it.
                with suppress(DamagedPart, OSError):
                    if sum(path.stat().st_size for path in tier) < GROUP_BYTES // 2:
                        batches = (batch for path in tier for batch in read_batches(path))
                        above.append(self.write(batches))
                        for path in tier:
                            path.unlink()
                tier.clear()

    def write(self, tables: Iterable[pa.Table]) -> Path:
        """Write a new part."""
        self.count += 1
        path = self.stem.with_name(f"{self.stem.name}-{self.count:06}.parquet")
        write_tables(path, tables)
        return path
