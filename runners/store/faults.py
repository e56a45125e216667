"""The known faults of earlier releases, and how to tell the rows that they can have touched."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute

import gsp
from gsp.errors import InputError, UnsupportedPart
from gsp.formats.source import Source
from gsp.formats.text import sndlib, stp, tsplib
from gsp.model.instance import Instance
from gsp.solvers.algorithms import ALGORITHMS
from gsp.solvers.tolerances import TOLERANCE, common_unit
from runners.plan import Entry
from runners.store import snapshots
from runners.store.ledger import Ledger
from runners.store.results import chosen_rows

Findings = Iterator[tuple[dict[str, Any], str]]  # rows, each with the gravest reason
# Up to this cost, in the costs' common unit, 0.1.0 gave SCIP whole numbers that it could not round.
WHOLE_UNITS = 1e8
# What a penalty of 0.5.0 is taken to have reached, in dearest links: a way round a site, or a rise.
PENALTY_LINKS = 64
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
PENALTIES = "penalties for drops or prizes widened the tolerance, so a design may be cheaper"
BRIDGE = "a design with a single link between two rings may be cheaper"
NO_CHOICE = "the rule of one drop leaves no design, so the status should be infeasible"


def _of_release_1(folder: Path, ledger: Ledger) -> Findings:
    doubts = lru_cache(maxsize=64)(lambda entry: _Doubts(folder, entry))
    for table in chosen_rows(folder, ledger, COLUMNS):
        table = table.filter(compute.equal(table["version"], "0.1.0"))
        plain_rows = table.drop_columns("edges").to_pylist()
        for row, leaves in zip(plain_rows, _leaves(table), strict=True):
            if reason := doubts(ledger.plan.run(row["run"])[0]).about(row, leaves):
                yield row, reason


def _of_release_5(folder: Path, ledger: Ledger) -> Findings:
    rewritten = lru_cache(maxsize=64)(lambda entry: _rewritten_instance(folder, entry))
    dearest_and_unit = lru_cache(maxsize=64)(_dearest_and_unit)
    ties_rings = lru_cache(maxsize=64)(lambda entry: _ties_rings(folder, entry))
    for table in chosen_rows(folder, ledger, COLUMNS[:5]):
        for row in table.filter(compute.equal(table["version"], "0.5.0")).to_pylist():
            if row["algorithm"] not in ALGORITHMS:
                continue
            entry = ledger.plan.run(row["run"])[0]
            if row["lower_bound"] and ties_rings(entry):
                yield row, BRIDGE
            elif (instance := rewritten(entry)) is None:
                continue
            elif row["status"] == "no_solution":
                from gsp.solvers.feasibility import obstacle  # this loads the compiler

                if obstacle(instance):
                    yield row, NO_CHOICE
            elif row["status"] == "optimal" and row["cost"]:
                dearest, unit = dearest_and_unit(instance)
                sites = len(np.unique(instance.drops.sites)) if instance.drops else 0
                twins = len(instance.optional.nodes) if instance.optional else 0
                penalties = (sites + twins) * PENALTY_LINKS * dearest + twins * row["cost"]
                # Designs differ by whole units, so a smaller error has missed none.
                if 2 * TOLERANCE * (row["cost"] + penalties) >= unit:
                    yield row, PENALTIES


FAULTS: dict[str, Callable[[Path, Ledger], Findings]] = {
    "0.1.0": _of_release_1,
    "0.5.0": _of_release_5,
}


def _rewritten_instance(folder: Path, entry: Entry) -> Instance | None:
    """Return the stored instance if it has prizes or a choice of drops."""
    if not snapshots.path_of(folder, entry.digest).exists():
        return None
    content = snapshots.content_of(folder, entry.digest)
    if not entry.optional_terminals and b"SECTION Choices" not in content:
        return None
    return snapshots.decode(content, entry.digest, entry.name)


def _ties_rings(folder: Path, entry: Entry) -> bool:
    """Return whether single paths alone tie two sets of terminals that each need a ring."""
    if not snapshots.path_of(folder, entry.digest).exists():
        return False
    content = snapshots.content_of(folder, entry.digest)
    if b"\nR " not in content:
        return False
    from gsp.solvers.exact.formulation.groups import tied_together  # this loads the compiler
    from gsp.solvers.problem import Problem

    problem = Problem.without_links(snapshots.decode(content, entry.digest, entry.name))
    groups, rings = (tied_together(problem, paths)[problem.least_degree >= 2] for paths in (1, 2))
    return len(set(groups)) < len(set(rings))


def _dearest_and_unit(instance: Instance) -> tuple[float, float]:
    costs = np.append(instance.costs, instance.optional.values if instance.optional else [])
    return float(costs.max(initial=0)), common_unit(costs)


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
