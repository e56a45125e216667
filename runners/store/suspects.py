"""Stored rows that a known fault of an earlier release can have touched.

Finding them changes nothing.
"""

import shlex
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
from pyarrow import compute

from gsp.arrays import Array
from gsp.errors import counted, listing
from runners.store.faults import FAULTS
from runners.store.ledger import Ledger


class Suspect(NamedTuple):
    """A row in doubt, with the gravest reason."""

    run_id: str
    instance: str
    reason: str


def find_suspects(folder: Path, ledger: Ledger) -> list[Suspect]:
    """Return the rows in doubt, in the job's order."""
    found = []
    for version, faults in FAULTS.items():
        if version in ledger.versions:
            for row, reason in faults(folder, ledger):
                found.append((row["run"], Suspect(row["run_id"], row["instance"], reason)))
    return [suspect for _, suspect in sorted(found)]


def are_among(suspects: list[Suspect], rows: pa.Table) -> Array:
    """Return for each row whether a faulty release made it, for the run of one of the suspects."""
    is_of_run = compute.is_in(rows["run_id"], pa.array([one.run_id for one in suspects]))
    is_old = compute.is_in(rows["version"], pa.array(list(FAULTS)))
    return compute.and_(is_of_run, is_old).to_numpy()


def describe_suspects(folder: Path, suspects: list[Suspect]) -> str:
    """Return the reasons with some rows for each, and the cure."""
    by_reason = defaultdict(list)
    for one in suspects:
        by_reason[one.reason].append(one)
    lines = [
        f"Faults of an earlier gsp-solver can have touched {counted(len(suspects), 'stored row')}."
    ]
    for reason, rows in by_reason.items():
        names = dict.fromkeys(one.instance for one in rows)
        ids = (one.run_id for one in rows)
        lines.append(f"  On {listing(names, 4)}, {reason}: {listing(ids, 3)}.")
    command = f"gsp withdraw {shlex.quote(str(folder))}"
    lines.append(
        "They stay as they are. "
        f"To make them again, run {command}, then the job; --dry-run lists them all."
    )
    return "\n".join(lines)
