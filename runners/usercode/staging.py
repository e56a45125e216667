"""A copy of a user's code, laid out for running.

It lies in a temporary folder under its original path. All around it are links to the original's
other files, so that the code finds its data.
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

from runners.usercode.copies import Copy, Manifest, digest_of

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
LoadCopy = Callable[[dict[str, Any]], Copy]  # from a setting


@dataclass(frozen=True)
class Stage:
    """One copy on this machine."""

    manifest: Manifest
    root: str

    def word(self, word: str) -> str:
        """Return a word of the entry, with the copy in place of a file that it names."""
        path = self.manifest.started.get(word)
        return f"{self.root}{path}" if path in self.manifest.copied else word

    def working_folder(self) -> str:
        """Return the user's own folder, as long as the code that a run may find there is ours."""
        manifest = self.manifest
        is_same = all(_digest(path) == manifest.copied[path] for path in manifest.watched)
        is_usable = is_same and os.path.isdir(manifest.folder)
        return manifest.folder if is_usable else f"{self.root}{manifest.folder}"

    def edited_in_place(self) -> str | None:
        """Return a file that has changed, although a run cannot be turned to a copy of it."""
        fixed = self.manifest.fixed
        return next((path for path in fixed if _digest(path) not in (fixed[path], None)), None)

    def environment(self, threads: int) -> dict[str, str]:
        """Return the variables of the user's process."""
        variables = dict.fromkeys((*THREAD_VARIABLES, "NUMBA_NUM_THREADS"), str(threads))
        variables["PYTHONHASHSEED"] = "0"  # or the order of a set of names differs between runs
        for name, folders in self.manifest.search.items():
            copies = [f"{self.root}{folder}" for folder in folders]
            variables[name] = os.pathsep.join(filter(None, [*copies, os.environ.get(name)]))
        return os.environ | variables


class Stages:
    """The copies that one process has laid out."""

    def __init__(self, load: LoadCopy) -> None:
        self.load = load
        self.lock = threading.Lock()
        self.stages: dict[str, Stage] = {}

    def of(self, setting: dict[str, Any]) -> Stage:
        """Return the stage of a setting."""
        key = setting.get("code_copy") or setting["code_hash"]
        with self.lock:
            if key not in self.stages:
                self.stages[key] = _lay_out(self.load(setting))
            return self.stages[key]

    def close(self) -> None:
        """Remove them."""
        with self.lock:
            while self.stages:
                _, stage = self.stages.popitem()
                _rescue_outputs(stage)
                shutil.rmtree(stage.root, ignore_errors=True)


def _digest(path: str) -> str | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return _digest_at(path, status.st_ctime_ns, status.st_size)


@lru_cache(maxsize=4096)
def _digest_at(path: str, *_version: int) -> str | None:
    return digest_of(path)


def _folders(manifest: Manifest) -> list[Path]:
    """Return the folders that lead to the files of a copy, parents first."""
    ends = [Path(manifest.folder, "."), *(Path(path).parent for path in manifest.copied)]
    return sorted({folder for end in ends for folder in (end, *end.parents)})


def _lay_out(copy: Copy) -> Stage:
    base = tempfile.gettempdir()
    if os.statvfs(base).f_flag & getattr(os, "ST_NOEXEC", 0):
        base = os.path.expanduser("~")
    root = os.path.realpath(tempfile.mkdtemp(prefix="gsp-code-", dir=base))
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
    return Stage(copy.manifest, root)


def _rescue_outputs(stage: Stage) -> None:
    """Move what runs have written beside the copy to where it would be without one."""
    folders = _folders(stage.manifest)
    for folder in folders:
        with suppress(OSError):
            for written in Path(f"{stage.root}{folder}").iterdir():
                path = folder / written.name
                is_ours = (
                    written.is_symlink() or path in folders or str(path) in stage.manifest.copied
                )
                if not is_ours and path.name != "__pycache__":
                    if os.path.lexists(path):  # another task has written it too
                        path = path.with_name(f"{path.name}.{stage.root[-8:]}")
                    shutil.move(written, path)
