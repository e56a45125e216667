"""Stored rows that a known fault of release 0.1.0 can have touched.

Finding them changes nothing.
"""

import re
import shlex
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute

import gsp
from gsp.errors import InputError, UnsupportedPart, counted, listing
from gsp.formats.source import Source
from gsp.formats.text import sndlib, stp, tsplib
from gsp.model.instance import Instance
from gsp.solvers.tolerances import common_unit
from runners.plan import Entry
from runners.store import snapshots
from runners.store.ledger import Ledger
from runners.store.results import chosen_rows

FAULTY_VERSION = "0.1.0"
# Up to this cost, in the costs' common unit, 0.1.0 gave SCIP whole numbers that it could not round.
WHOLE_UNITS = 1e8
COLUMNS = [
    "version",
    "algorithm",
    "status",
    "cost",
    "lower_bound",
    "seconds",
    "time_limit",
    "edges",
]
MISREAD = "part of the file was dropped, so another problem was solved"
REWRITTEN = "node-disjoint pairs may have been asked for too many paths"
NEAR_TIES = "a design cheaper by about a billionth may have been missed"
STRAY = "the design has a link that leads nowhere"
OVERRUN = "the run passed its time limit"


class Suspect(NamedTuple):
    """A row in doubt, with the gravest reason."""

    run_id: str
    instance: str
    reason: str


def find_suspects(folder: Path, ledger: Ledger) -> list[Suspect]:
    """Return the rows in doubt, in the job's order."""
    if FAULTY_VERSION not in ledger.versions:
        return []
    plan = ledger.plan
    found = []
    doubts = lru_cache(maxsize=64)(lambda entry: _Doubts(folder, entry))
    for table in chosen_rows(folder, ledger, COLUMNS):
        table = table.filter(compute.equal(table["version"], FAULTY_VERSION))
        plain_rows = table.drop_columns("edges").to_pylist()
        for row, leaves in zip(plain_rows, _leaves(table), strict=True):
            if reason := doubts(plan.run(row["run"])[0]).about(row, leaves):
                found.append((row["run"], Suspect(row["run_id"], row["instance"], reason)))
    return [suspect for _, suspect in sorted(found)]


def describe_suspects(folder: Path, suspects: list[Suspect]) -> str:
    """Return the reasons with some rows for each, and the cure."""
    by_reason = defaultdict(list)
    for one in suspects:
        by_reason[one.reason].append(one)
    lines = [
        f"Faults of gsp-solver {FAULTY_VERSION} can have touched "
        f"{counted(len(suspects), 'stored row')}."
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


class _Doubts:
    """What an instance has to do with the faults."""

    def __init__(self, folder: Path, entry: Entry) -> None:
        instance = snapshots.decode(
            snapshots.content_of(folder, entry.digest), entry.digest, entry.name
        )
        self.misread = _was_misread(entry, instance)
        needs = instance.requirements
        self.rewritten = needs.node_disjoint and len(needs.pairs) > 0
        self.unit = common_unit(np.asarray(instance.costs))
        self.terminals = set(map(str, instance.terminals))

    def about(self, row: dict[str, Any], leaves: list[str]) -> str:
        """Return why a row is in doubt, or ""."""
        # It follows the requirements as they are given, and does not prune.
        is_ants = row["algorithm"] == "agsp"
        if row["status"] == "error":
            return ""  # those are made again anyway
        if self.misread:
            return MISREAD
        if self.rewritten and not is_ants and row["cost"] is not None:
            return REWRITTEN
        if row["lower_bound"] and row["cost"] > WHOLE_UNITS * self.unit:
            return NEAR_TIES
        if not is_ants and not self.terminals.issuperset(leaves):
            return STRAY
        limit = row["time_limit"]
        return OVERRUN if limit and row["seconds"] > 1.05 * limit + 0.2 else ""


def _leaves(table: pa.Table) -> list[list[str]]:
    """Return for each row the nodes that have one link of its design."""
    leaves: list[list[str]] = [[] for _ in range(len(table))]
    designs = table["edges"].combine_chunks()
    links = designs.flatten()
    rows = compute.list_parent_indices(designs).to_numpy().astype(np.int64)
    ends = pa.concat_arrays([links.field("u"), links.field("v")]).dictionary_encode()
    keys, degree = np.unique(np.tile(rows, 2) << 32 | ends.indices.to_numpy(), return_counts=True)
    names = ends.dictionary.to_pylist()
    for key in keys[degree == 1].tolist():
        leaves[key >> 32].append(names[key & 0xFFFFFFFF])
    return leaves


def _was_misread(entry: Entry, stored: Instance) -> bool:
    """Only the original file can tell, so this is False where that is gone."""
    try:
        source = Source.open(entry.source)
        if not any(reader.sniff(source) for reader in (stp, tsplib, sndlib)):
            return False
        if sndlib.sniff(source):
            columns = sndlib.read(source).columns
            return columns["cost"] != columns["new_cost"] == stored.costs.tolist()
        if re.search(r"(?im)^\s*EDGE_DATA_SECTION", source.text):
            return len(gsp.read(entry.source).costs) != entry.links
        (stp if stp.sniff(source) else tsplib).read(source)
    except InputError as error:
        return isinstance(error, UnsupportedPart)
    return False
