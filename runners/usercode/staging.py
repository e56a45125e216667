"""Where a user's code runs: in place while it is what was hashed, and else as a copy.

In place, all that it reads and writes lies where it would without us. After an edit, or on a
machine that lacks the files, the copy is laid out in a new folder, under its original path. Links
lead from there to the original's other files, so that the code finds its data.
"""

import os
import shutil
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from gsp.errors import warn
from runners.usercode.copies import Copy, Manifest, digest_of

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
LoadCopy = Callable[[dict[str, Any]], Copy]  # from a setting
Stamp = tuple[int, ...]  # changes with any write to a file; empty if there is no file


@dataclass(frozen=True)
class Stage:
    """The code as some runs get it."""

    manifest: Manifest
    root: str  # what stands before the original paths; "" in place
    folder: str  # where a run starts
    # The user's own files that a run may reach, as they were when their hashes were compared.
    stamps: tuple[tuple[str, Stamp], ...] = ()

    def word(self, word: str) -> str:
        """Return a word of the entry, with the copy in place of a file that it names."""
        path = self.manifest.started.get(word)
        return f"{self.root}{path}" if path in self.manifest.copied else word

    def was_touched(self) -> bool:
        """Return whether a run can have met other code than that which was hashed."""
        return any(_stamp(path) != stamp for path, stamp in self.stamps)

    def edited_in_place(self) -> str | None:
        """Return a file that has changed, although a run cannot be turned to a copy of it."""
        fixed = self.manifest.fixed
        changed = (path for path in fixed if _digest(path, _stamp(path)) not in (fixed[path], None))
        return next(changed, None)

    def environment(self, threads: int) -> dict[str, str]:
        """Return the variables of the user's process."""
        variables = dict.fromkeys((*THREAD_VARIABLES, "NUMBA_NUM_THREADS"), str(threads))
        variables["PYTHONHASHSEED"] = "0"  # or the order of a set of names differs between runs
        for name, folders in self.manifest.search.items():
            copies = [f"{self.root}{folder}" for folder in folders]
            variables[name] = os.pathsep.join(filter(None, [*copies, os.environ.get(name)]))
        return os.environ | variables


class Stages:
    """Chooses the stages of one process. Copies are laid out in `home`, or a temporary folder."""

    def __init__(self, load: LoadCopy, home: Path | None) -> None:
        self.load = load
        self.home = home
        self.lock = threading.Lock()
        self.copies: dict[str, Copy] = {}
        self.roots: dict[str, str] = {}

    def of(self, setting: dict[str, Any], trusts_originals: bool = True) -> Stage:
        """Return the stage for the next runs of a setting."""
        key = setting.get("code_copy") or setting["code_hash"]
        with self.lock:
            if key not in self.copies:
                self.copies[key] = self.load(setting)
            manifest = self.copies[key].manifest
            stamps = {path: _stamp(path) for path in manifest.copied}
            edited = {
                path for path in stamps if _digest(path, stamps[path]) != manifest.copied[path]
            }
            has_folder = trusts_originals and os.path.isdir(manifest.folder)
            if has_folder and not edited:
                return Stage(manifest, "", manifest.folder, tuple(stamps.items()))
            if key not in self.roots:
                self.roots[key] = _lay_out(self.copies[key], self.home)
            root = self.roots[key]
        if has_folder and edited.isdisjoint(manifest.watched):
            watched = tuple((path, stamps[path]) for path in manifest.watched)
            return Stage(manifest, root, manifest.folder, watched)
        return Stage(manifest, root, f"{root}{manifest.folder}")

    def close(self) -> None:
        """Remove the copies that were laid out, but nothing that runs have written there."""
        with self.lock:
            while self.roots:
                key, root = self.roots.popitem()
                manifest = self.copies[key].manifest
                _clear_away(manifest, root)
                if os.path.exists(root):
                    warn(
                        f"The files of {manifest.entry!r} were edited or are not here, so it ran "
                        f"as a copy. What it wrote beside that copy is in {root}."
                    )


def _stamp(path: str) -> Stamp:
    try:
        status = os.stat(path)
    except OSError:
        return ()
    return status.st_ctime_ns, status.st_size, status.st_ino


@lru_cache(maxsize=4096)
def _digest(path: str, _version: Stamp) -> str | None:
    return digest_of(path)


def _folders(manifest: Manifest) -> list[Path]:
    """Return the folders that lead to the files of a copy, parents first."""
    ends = [Path(manifest.folder, "."), *(Path(path).parent for path in manifest.copied)]
    return sorted({folder for end in ends for folder in (end, *end.parents)})


def _lay_out(copy: Copy, home: Path | None) -> str:
    bases = [*([str(home)] if home else []), tempfile.gettempdir(), os.path.expanduser("~")]
    allowed = [one for one in bases if not os.statvfs(one).f_flag & getattr(os, "ST_NOEXEC", 0)]
    root = os.path.realpath(tempfile.mkdtemp(prefix="gsp-code-", dir=(allowed or bases)[0]))
    folders = _folders(copy.manifest)
    for folder in folders:
        os.makedirs(f"{root}{folder}", exist_ok=True)
    for original, content in copy.contents.items():
        Path(f"{root}{original}").write_bytes(content)
        os.chmod(f"{root}{original}", 0o700)
    for folder in folders:
        with suppress(OSError):  # a worker need not see the original
            for path in folder.iterdir():
                # Bytecode is told from its source by time and size alone.
                if path.name != "__pycache__" and not os.path.lexists(f"{root}{path}"):
                    os.symlink(path, f"{root}{path}")
    return root


def _clear_away(manifest: Manifest, root: str) -> None:
    for original, digest in manifest.copied.items():
        if digest_of(f"{root}{original}") == digest:
            os.unlink(f"{root}{original}")
    for folder in reversed(_folders(manifest)):
        with suppress(OSError):  # a folder stays if a run has written in it
            for path in Path(f"{root}{folder}").iterdir():
                if path.is_symlink() and path.readlink() == folder / path.name:
                    path.unlink()
            shutil.rmtree(f"{root}{folder}/__pycache__", ignore_errors=True)
            os.rmdir(f"{root}{folder}")
