"""Which hash the rows of a user's algorithm get.

It is that of the code, unless the rows of an earlier version were kept.
"""

import json
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from gsp.errors import InputError, note, warn
from runners.plan import Plan
from runners.store.ledger import Ledger
from runners.usercode.copies import CODE_FOLDER, Copy, entry_of, stored_copies
from runners.usercode.first_hash import first_hash

VERSIONS_FILE = CODE_FOLDER / "versions.json"


class Version(NamedTuple):
    """Some code that a folder has run."""

    algorithm: str
    entry: str
    content_hash: str | None  # unknown for format 2
    code_hash: str


class Versions:
    """Those of one output folder, the latest last."""

    def __init__(self, folder: Path, keep: Collection[str], redo: Collection[str]) -> None:
        self.folder = folder
        self.keep = keep
        self.redo = redo
        self.stored: list[Version] = []
        self.current: list[Version] = []
        self.plan: Plan | None = None
        with suppress(OSError, ValueError, TypeError):
            self.stored = [
                Version(*one) for one in json.loads((folder / VERSIONS_FILE).read_bytes())
            ]
        with suppress(InputError):
            self.plan = Plan.load(folder)
        for setting in self.plan.settings if self.plan else ():
            if "code_hash" in setting and "code_copy" not in setting:
                version = Version(
                    setting["algorithm"], entry_of(setting), None, setting["code_hash"]
                )
                self.stored += [version] * (version not in self.stored)

    def code_hash(self, name: str, code: dict[str, Any], copy: Copy, job: Path) -> str:
        """Return the hash for the run ids of an entry."""
        entry = entry_of(code)
        content_hash = copy.manifest.content_hash
        own = [one for one in self.stored if (one.algorithm, one.entry) == (name, entry)]
        same = {content_hash}
        if self.plan and self.plan.versions["version"] == "0.5.0":
            # That release saw other files, and hashed line ends and the job file too.
            for one in stored_copies(self.folder, entry):
                has_listed_files = copy.listed <= set(one.manifest.names)
                if has_listed_files and one.is_current(Path(copy.manifest.folder), job):
                    same.add(one.manifest.content_hash)
        known = [one.code_hash for one in own if one.content_hash in same]
        earlier = [one.code_hash for one in own if one.content_hash not in same]
        chosen = known[-1] if known else content_hash
        if name in self.redo:
            chosen = content_hash
        elif name in self.keep and chosen == content_hash:
            if earlier and not self._is_done(name, chosen):
                chosen = earlier[-1]
                note(f"{name} keeps the rows of its version {chosen}.")
            else:
                note(f"{name} needs no rows of an earlier version, or has none here.")
        elif not known and (first := self._unclaimed(own, code)) and first != content_hash:
            chosen = first
            warn(
                f"The stored rows of {name} stay done, but their release did not hash all of its "
                f"files. If you have edited any since, add --redo {name!r}."
            )
        self.current.append(Version(name, entry, content_hash, chosen))
        return chosen

    def files(self) -> dict[Path, bytes]:
        """Return what the output folder gets."""
        versions = [one for one in self.stored if one not in self.current] + self.current
        return {VERSIONS_FILE: json.dumps(versions).encode()} if self.current else {}

    def _unclaimed(self, own: list[Version], code: dict[str, Any]) -> str | None:
        """Return the hash of format 2, if rows have it and no known content stands for it yet."""
        unknown = {one.code_hash for one in own if one.content_hash is None}
        unknown -= {one.code_hash for one in own if one.content_hash}
        return first if unknown and (first := first_hash(code)) in unknown else None

    def _is_done(self, name: str, code_hash: str) -> bool:
        """Return whether the last command left this version with all of its rows."""
        if not (plan := self.plan):
            return False
        wanted = (name, code_hash)
        is_own = [(one["algorithm"], one.get("code_hash")) == wanted for one in plan.settings]
        cells = set((Ledger.read(self.folder, plan).todo // len(plan.seeds)).tolist())
        return any(is_own) and not any(is_own[plan.cells[cell][1]] for cell in cells)
