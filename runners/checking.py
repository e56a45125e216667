"""Check what stored rows claim, from their folder alone and without running any of its code."""

import hashlib
import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import chain, groupby, islice
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import joblib
import numpy as np

from gsp.errors import InputError, counted
from gsp.model.instance import Instance
from gsp.verification import checker
from gsp.verification.certificates import CERTIFIED, certified_bound, is_certified
from gsp.verification.verdict import verify
from runners.machine import available_cores
from runners.plan import Plan
from runners.progress import Progress
from runners.store import certificates, snapshots
from runners.store.parts import RESULTS_FILE, DamagedPart, each_part, read_batches
from runners.store.results import load_plan
from runners.store.schema import run_ids

Row = dict[str, Any]
CLAIMS = ["run_id", "instance", "instance_hash", "status", "cost", "lower_bound", "edges"]
CLAIMS += ["certificate", "certified_bound"]
PRECISION = 1e-12  # of a stored cost or bound
BATCH_ROWS = 200


class Findings(NamedTuple):
    """What the check of a folder has found."""

    runs: int
    designs: int
    certificates: int
    certified_optima: int  # instances
    faults: list[str]

    def __str__(self) -> str:
        designs = counted(self.designs, "design")
        files = counted(self.certificates, "certificate")
        checked = f"Checked {designs} and {files} of {counted(self.runs, 'run')}"
        if self.faults:
            return f"{checked}: {counted(len(self.faults), 'fault')}."
        optima = counted(self.certified_optima, "instance")
        return f"{checked}: all hold. The optimum of {optima} is certified."


def design_fault(instance: Instance, row: Row) -> str:
    """Return what is wrong with a row's design, cost or bound, or ""."""
    cost = row["cost"]
    if cost is None:
        return f"It is {row['status']}, but has no cost." * (
            row["status"] in ("optimal", "feasible")
        )
    edges = [(edge["u"], edge["v"], edge["cost"]) for edge in row["edges"] or () if edge]
    if any(None in edge for edge in edges):
        return "A link of its design is incomplete."
    verdict = verify(instance, edges)
    if not verdict.valid:
        return f"Its design is not valid. {verdict.faults[0]}"
    if not math.isclose(verdict.cost, cost, rel_tol=PRECISION):
        return f"Its design costs {verdict.cost:.15g}, not {cost:.15g}."
    bound = row["lower_bound"] or 0
    if bound > cost * (1 + PRECISION) or (
        row["status"] == "optimal" and bound < cost * (1 - PRECISION)
    ):
        return f"It is {row['status']} at the cost {cost:.15g}, but has the bound {bound:.15g}."
    return ""


def certificate_fault(folder: Path, row: Row) -> str:
    """Return why a row's certificate does not prove its certified bound, or ""."""
    claimed = row["certified_bound"]
    if row["certificate"] is None:
        return "" if claimed is None else "It has a certified bound, but no certificate."
    try:
        stp = snapshots.content_of(folder, row["instance_hash"])
        bound = _bound_of(stp, certificates.load(folder, row["certificate"]))
    except checker.Refusal as refusal:
        return f"Its certificate {row['certificate']} is refused: {refusal}."
    except InputError as error:
        return str(error)
    if claimed is None or not math.isfinite(claimed) or certified_bound(bound, claimed) != claimed:
        return f"Its certificate proves {certified_bound(bound, 0):.15g}, not {claimed}."
    return ""


@lru_cache(maxsize=1)
def _bound_of(stp: bytes, certificate: bytes) -> Fraction:
    return checker.check(checker.Instance(stp.decode()), certificate)


def faults_of(batches: Iterable[tuple[Path, list[Row]]]) -> Iterator[tuple[Row, str]]:
    """Yield each row with its fault or "", on all cores. The rows of a batch share an instance."""
    calls = (joblib.delayed(_check_batch)(folder.absolute(), rows) for folder, rows in batches)
    first = list(islice(calls, 2))
    workers = available_cores() if len(first) > 1 else 1
    # Else a worker would import modules from the working folder, which may be the checked one.
    with patch.dict(os.environ, PYTHONSAFEPATH="1"):
        for found in joblib.Parallel(workers, return_as="generator")(chain(first, calls)):
            yield from found


def _check_batch(folder: Path, rows: list[Row]) -> list[tuple[Row, str]]:
    digest = rows[0]["instance_hash"] or ""
    try:
        if not re.fullmatch(r"[0-9a-f]{64}", digest):
            raise InputError("It names no instance.")
        instance = _decoded(snapshots.content_of(folder, digest), digest)
    except InputError as error:
        return [(row, str(error)) for row in rows]
    faults = [design_fault(instance, row) or certificate_fault(folder, row) for row in rows]
    return [(row | {"edges": None}, fault) for row, fault in zip(rows, faults, strict=True)]


@lru_cache(maxsize=1)
def _decoded(content: bytes, digest: str) -> Instance:
    return snapshots.decode(content, digest, "the instance")


def check_folder(folder: Path) -> Findings:
    """Check each row of the parts and of results.parquet, and all bounds against all designs."""
    plan = load_plan(folder)
    ids = [run_ids(table) for table in _tables(folder, ["run_id"], [])]
    progress = Progress(len(np.unique(np.concatenate(ids))) if ids else 0)
    faults: list[str] = []
    has_design: dict[str, bool] = {}  # by run
    files = set()
    by_instance: dict[str, _Extremes] = defaultdict(_Extremes)
    for row, fault in faults_of(_batches(folder, plan, faults)):
        if fault:
            faults.append(f"{_name(row)}: {fault}")
        else:
            by_instance[row["instance_hash"]].add(row)
        if row["run_id"] not in has_design:
            progress.count(bool(fault))
        has_design[row["run_id"]] = has_design.get(row["run_id"]) or row["cost"] is not None
        files.add(row["certificate"])
        progress.tick()
    progress.close()
    faults += filter(None, (one.contradiction() for one in by_instance.values()))
    optima = sum(is_certified(one.cost, one.certified) for one in by_instance.values())
    return Findings(len(has_design), sum(has_design.values()), len(files - {None}), optima, faults)


@dataclass
class _Extremes:
    """The least cost and the highest bounds of an instance's rows."""

    cost: float = math.inf
    bound: float = 0.0
    bounding_run: str = ""
    certified: float = -math.inf

    def add(self, row: Row) -> None:
        if row["cost"] is not None:
            self.cost = min(self.cost, row["cost"])
        if row["certificate"]:
            self.certified = max(self.certified, row["certified_bound"])
        bound = math.inf if row["status"] == "infeasible" else row["lower_bound"] or 0.0
        if bound > self.bound:
            self.bound = bound
            self.bounding_run = _name(row)

    def contradiction(self) -> str:
        if self.bound <= self.cost * (1 + CERTIFIED):
            return ""
        claim = "is infeasible" if self.bound == math.inf else f"has the bound {self.bound:.15g}"
        return f"{self.bounding_run}: It {claim}, but a design costs {self.cost:.15g}."


def _name(row: Row) -> str:
    return f"Run {row['run_id']} on {row['instance']}"


def _tables(folder: Path, columns: list[str], faults: list[str]) -> Iterator[Any]:
    for path in chain(each_part(folder), [folder / RESULTS_FILE]):
        try:
            for table in read_batches(path, columns):
                run_ids(table)
                yield table
        except (DamagedPart, ValueError, TypeError) as damage:
            faults.append(f"{path} is damaged ({damage}).")


def _batches(folder: Path, plan: Plan, faults: list[str]) -> Iterator[tuple[Path, list[Row]]]:
    """Yield each row once, though two files have it. Each certificate has a batch of its own."""
    seen = set()
    for table in _tables(folder, CLAIMS, faults):
        rows = []
        for row, run in zip(table.to_pylist(), plan.positions(run_ids(table)), strict=True):
            if run >= 0 and (entry := plan.run(run)[0]).digest != row["instance_hash"]:
                faults.append(
                    f"{_name(row)}: It has the hash of another instance than {entry.name}."
                )
            elif (content := hashlib.sha256(repr(row).encode()).digest()) not in seen:
                seen.add(content)
                rows.append(row)
        key = itemgetter("instance_hash", "certificate")
        for _, alike in groupby(sorted(rows, key=lambda row: repr(key(row))), key):
            while batch := list(islice(alike, BATCH_ROWS)):
                yield folder, batch
