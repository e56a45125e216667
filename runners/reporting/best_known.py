"""`gsp best`: enter what campaigns have found in a table of best known costs."""

import math
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import gsp
from gsp.errors import InputError, counted, listening
from gsp.files import locked, writable_target, write_output
from gsp.formats.meaning.names import cell_name
from gsp.model.selection import Selection
from gsp.verification.verdict import match_links
from runners.checking import Row
from runners.jobs.reference import BOUND, HASH, PROVEN
from runners.plan import Entry
from runners.reporting.best_table import BestTable
from runners.reporting.study import Study
from runners.store import certificates, snapshots
from runners.targets import SAME_COST


class _Record(NamedTuple):
    """What the table has, or a campaign. NaN is unknown."""

    cost: float = math.nan
    bound: float = math.nan
    certified: float = math.nan


def update(folders: list[Path], path: Path) -> tuple[list[str], list[str]]:
    """Return a line on each change and one on all, and a sentence on each thing that is refused."""
    writable_target(path)
    study = Study(folders, counts_late=True)
    with locked(path.with_name(f".{path.name}.lock")):
        editor = _Editor(study, BestTable(path))
        lines = list(filter(None, map(editor.enter, sorted(editor.designs))))
        if lines:
            editor.table.save()
    unchanged = counted(len(editor.designs) - len(lines), "instance")
    return [*lines, f"{path}: {len(lines):,} changed, and {unchanged} not."], editor.faults


class _Editor:
    def __init__(self, study: Study, table: BestTable) -> None:
        self.study = study
        self.table = table
        runs = study.runs[[not study.entries[one].copy for one in study.runs.instance]]
        cheapest = runs[runs.is_checked & runs.cost.notna()].sort_values("cost")
        self.designs: dict[int, tuple[Path, Row]] = {
            runs.instance[label]: (folder, row)
            for label, folder, row in study.stored(cheapest.drop_duplicates("instance"))
        }
        self.faults = study.faults
        for number in sorted(set(runs.instance[runs.cost.notna()]) - set(self.designs)):
            self.faults.append(f"{study.names[number]} is left out: its copy is gone or altered.")
        self._certified = table.reference.numbers("certified_bound")
        self._taken: set[int] = set()

    def enter(self, number: int) -> str:
        """Enter what is better for an instance, and return a line on that."""
        entry = self.study.entries[number]
        proof = self.study.certificates.get(number)
        cost = self.designs[number][1]["cost"]
        new = _Record(cost, self.study.bound[number], proof.bound if proof else math.nan)
        rows = self._rows_of(entry)
        if len(rows) > 1:
            self.faults.append(f'Several rows stand for "{entry.name}", so none is changed.')
            return ""
        old = self._record(rows[0]) if rows else _Record()
        if clash := _contradiction(old, new):
            self.faults.append(f"{entry.name} is left as it is: {clash}. One of them is wrong.")
            return ""
        row = rows[0] if rows else self.table.new_row(self._name_for(entry))
        self._taken.add(row)
        changes = self._enter_design(number, row, old, new) + self._enter_bounds(
            number, row, old, new
        )
        if changes:
            self.table.put(row, HASH, entry.digest)
        return f"{entry.name}: {', '.join(changes)}" * bool(changes)

    def _rows_of(self, entry: Entry) -> list[int]:
        """A row that names a file stands for that file as it is, without options."""
        reference = self.table.reference
        by_name = reference.rows_of(None, entry.name, entry.digest)
        by_file = reference.rows_of(entry.source, entry.name, entry.digest)
        rows = by_file if by_file != by_name and _is_its_file(entry) else by_name
        return [row for row in rows if row not in self._taken]

    def _name_for(self, entry: Entry) -> str:
        if self.table.names_files and _is_its_file(entry):
            return Path(os.path.relpath(entry.source, self.table.path.resolve().parent)).as_posix()
        is_taken = entry.name in self.table.reference.names
        return f"{entry.name} [{entry.digest[:6]}]" if is_taken else entry.name

    def _record(self, row: int) -> _Record:
        reference = self.table.reference
        bound = reference.costs[row] if reference.proven[row] else reference.bounds[row]
        return _Record(reference.costs[row], bound, self._certified[row])

    def _enter_design(self, number: int, row: int, old: _Record, new: _Record) -> list[str]:
        is_better = not new.cost >= old.cost * (1 - 1e-12)
        is_as_good = new.cost <= old.cost * (1 + SAME_COST)
        if not is_better and (not is_as_good or self._has_file(row, "design")):
            return []
        folder, stored = self.designs[number]
        entry = self.study.entries[number]
        content = snapshots.content_of(folder, entry.digest)
        instance = snapshots.decode(content, entry.digest, entry.name)
        edges = [(edge["u"], edge["v"], edge["cost"]) for edge in stored["edges"]]
        design = Selection(instance, match_links(instance, edges)[0])
        gsp.write(design, self._file(row, "design", entry, ".csv"))
        if not is_better:
            return ["a design at the known cost"]
        self.table.put(row, "best", new.cost)
        return [_change("cost", old.cost, new.cost)]

    def _enter_bounds(self, number: int, row: int, old: _Record, new: _Record) -> list[str]:
        table = self.table
        changes = []
        cost = old.cost if old.cost < new.cost else new.cost
        was_proven = old.bound >= old.cost
        if not was_proven and new.bound > 0 - (cost == 0) and not new.bound <= old.bound:
            table.put(row, BOUND, min(new.bound, cost))
            changes.append(_change("bound", old.bound, new.bound))
        if not was_proven:
            is_proven = bool(new.bound >= cost or old.bound >= cost)
            table.put(row, PROVEN, is_proven)
            changes += ["proven"] * is_proven
        is_lost = new.certified == old.certified and not self._has_file(row, "certificate")
        proof = self.study.certificates.get(number)
        if proof and (is_lost or not new.certified <= old.certified):
            target = self._file(row, "certificate", self.study.entries[number], ".txt")
            write_output(target, certificates.load(proof.folder, proof.file))
            table.put(row, "certified_bound", new.certified)
            changes.append(_change("certified bound", old.certified, new.certified))
        return changes

    def _has_file(self, row: int, kind: str) -> bool:
        cells = self.table.reference.cells(kind)
        name = cell_name(cells[row]) if row < len(cells) else ""
        return bool(name) and (self.table.path.parent / name).is_file()

    def _file(self, row: int, kind: str, entry: Entry, ending: str) -> Path:
        """Enter the name of an instance's design or certificate, and return its path."""
        stem = re.sub(r"[^A-Za-z0-9_]+", "-", entry.name).strip("-")[:60]
        name = f"{self.table.path.stem}-{kind}s/{stem or 'instance'}-{entry.digest[:8]}{ending}"
        self.table.put(row, kind, name)
        return self.table.path.parent / name


def _is_its_file(entry: Entry) -> bool:
    with suppress(InputError), listening(aloud=False):
        return os.path.isfile(entry.source) and gsp.read(entry.source).digest == entry.digest
    return False


def _contradiction(old: _Record, new: _Record) -> str:
    for bound in (old.bound, old.certified):
        if new.cost < bound * (1 - SAME_COST):
            return f"a checked design costs {new.cost:.12g}, below the table's bound {bound:.12g}"
    if old.cost < new.bound * (1 - SAME_COST):
        return f"a run has the bound {new.bound:.12g}, above the table's cost {old.cost:.12g}"
    return ""


def _change(what: str, old: float, new: float) -> str:
    return f"{what} {new:.12g}" + f" (was {old:.12g})" * (not math.isnan(old))
