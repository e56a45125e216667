"""Check the stored rows that a report rests on most: the bases of its gaps, and certificates."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from gsp.errors import InputError
from runners.checking import PRECISION, Row, design_fault, faults_of
from runners.store import snapshots

FAILS = "The stored row fails its check."
# Gives for some runs their labels in the frame, their folders and their stored rows.
Stored = Callable[[pd.DataFrame], Iterator[tuple[int, Path, Row]]]


class Certificate(NamedTuple):
    """One that the checker has accepted."""

    bound: float
    folder: Path
    file: str


def without_false_bases(runs: pd.DataFrame, stored: Stored) -> pd.DataFrame:
    """Check each instance's cheapest run, its cheapest proven one and that of its best bound.

    A run that fails becomes an error, and the next is tried. One whose instance is not in its
    folder stays unchecked.
    """
    runs = runs.assign(is_checked=False)
    tried = pd.Index([])
    while True:
        solved = runs[runs.cost.notna()].sort_values("cost", kind="stable")
        bounded = solved.dropna(subset="lower_bound").sort_values("lower_bound", ascending=False)
        kinds = solved, solved[solved.status == "optimal"], bounded
        bases = (one.drop_duplicates("instance") for one in kinds)
        due = pd.concat(bases).index.unique().difference(tried)
        if not len(due):
            return runs
        tried = tried.append(due)
        for label, folder, row in stored(runs.loc[due]):
            try:
                content = snapshots.content_of(folder, row["instance_hash"])
                instance = snapshots.decode(content, row["instance_hash"], row["instance"])
            except InputError:
                continue
            fault = design_fault(instance, row)
            if not fault and runs.cost[label] < row["cost"] * (1 - PRECISION):
                fault = "Its trace has a cost below that of its design."
            runs.loc[label, "is_checked"] = True
            if fault:
                runs.loc[label, ["status", "message"]] = "error", f"{FAILS} {fault}"
                runs.loc[label, ["cost", "lower_bound"]] = None


def best_certificates(
    runs: pd.DataFrame, stored: Stored
) -> tuple[dict[int, Certificate], list[str]]:
    """Check the best certificate of each instance. Return those that hold, and what is wrong."""
    claims = runs[runs.certified_bound.notna() & (runs.status != "error")]
    best = claims.sort_values("certified_bound").drop_duplicates("instance", keep="last")
    batches = (
        (folder, [row | {"label": label, "folder": folder}]) for label, folder, row in stored(best)
    )
    bounds = {}
    faults = []
    for row, fault in faults_of(batches):
        if fault:
            faults.append(f"Run {row['run_id']} on {row['instance']}: {fault}")
        else:
            certificate = Certificate(row["certified_bound"], row["folder"], row["certificate"])
            bounds[int(runs.instance[row["label"]])] = certificate
    return bounds, faults
