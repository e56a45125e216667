"""The copies of users' code in an output folder. What is copied is what is hashed."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from gsp.errors import InputError, listing, warn
from runners.usercode import programs
from runners.usercode.finding import Finder, Reach
from runners.usercode.first_hash import first_hash
from runners.usercode.readers import Readers

CODE_FOLDER = Path("code")
MOST_BYTES = 100 << 20  # of one algorithm
_MANIFESTS = f"{'[0-9a-f]' * 16}.json"


@dataclass(frozen=True)
class Manifest:
    """What a copy holds. Paths are those of the original files."""

    entry: str  # the function or the command
    folder: str  # where its paths start
    content_hash: str
    copied: dict[str, str]  # the SHA-256 of each file
    fixed: dict[str, str]  # likewise, of the files that a run uses where they are
    watched: list[str]  # the copied files that a run may reach through its working folder
    started: dict[str, str]  # the words of the entry that name a file
    search: dict[str, list[str]]  # folders by environment variable

    @cached_property
    def key(self) -> str:
        """The name by which a setting refers to the copy."""
        return _short_hash(asdict(self))

    def stored_at(self, path: str) -> Path:
        """Return the place of a file or folder within the output folder."""
        return self._home / os.path.relpath(path, self._root)

    @cached_property
    def _root(self) -> str:
        return os.path.commonpath([self.folder, *map(os.path.dirname, self.copied)])

    @cached_property
    def _home(self) -> Path:
        """Entries with the same files share it."""
        files = {os.path.relpath(path, self._root): one for path, one in self.copied.items()}
        return CODE_FOLDER / _short_hash(files)

    @property
    def names(self) -> list[str]:
        """The files as the user would name them."""
        return list(map(self.name_of, self.copied | self.fixed))

    def name_of(self, path: str | Path) -> str:
        """Return a file's path from the folder, if it lies there."""
        return str(path).removeprefix(self.folder + os.sep)


class Copy(NamedTuple):
    """A user's code as it was at one moment."""

    manifest: Manifest
    contents: dict[str, bytes]
    read_from: Path | None = None  # an output folder, if not from the originals
    may_lack_files: bool = False
    listed: frozenset[str] = frozenset()  # the names of the files that the entry itself names

    def files(self) -> dict[Path, bytes]:
        """Return what the output folder gets."""
        manifest = self.manifest
        files = {manifest.stored_at(path): content for path, content in self.contents.items()}
        files[CODE_FOLDER / f"{manifest.key}.json"] = json.dumps(asdict(manifest)).encode()
        return files

    def readers(self, output: Path) -> dict[Path, Readers]:
        """Return who may read each of the files in an output folder."""
        places = {path: self.manifest.stored_at(path) for path in self.contents}
        return {
            place: Readers.of(self.read_from / place if self.read_from else Path(path), output)
            for path, place in places.items()
        }

    def is_current(self, folder: Path, job: Path) -> bool:
        """Return whether its files but the job are still the same, with `folder` as their home."""
        manifest = self.manifest
        for path in manifest.copied | manifest.fixed:
            moved = os.path.normpath(folder / os.path.relpath(path, manifest.folder))
            now = moved if os.path.isfile(moved) else path
            if now == str(job.resolve()):
                continue
            if path in self.contents and os.path.isfile(now):
                is_same = _code_digest(Path(now).read_bytes()) == _code_digest(self.contents[path])
            else:
                is_same = digest_of(now) == manifest.fixed.get(path, "")
            if not is_same:
                return False
        return True


def take_copy(code: dict[str, Any], patterns: list[str], job: Path | None = None) -> Copy:
    """Read the files of a function or a command, and those but the job that the patterns match."""
    folder = Path(code["code_folder"])
    entry = entry_of(code)
    if not patterns and (stored := _stored_copy(folder, entry)):
        return stored
    finder = Finder(folder)
    if "function" in code:
        finder.add_function(entry)
    else:
        finder.add_command(entry)
    listed = [path for pattern in patterns for path in finder.add_pattern(pattern, job)]
    finder.follow()
    contents = _read_within_limit(finder)
    copied = {path: hashlib.sha256(content).hexdigest() for path, content in contents.items()}
    reach = {str(path): way for path, way in finder.files.items()}
    digests = {path: copied.get(path) or digest_of(path) or "" for path in reach}
    fixed = [path for path in reach if path not in copied or reach[path] == Reach.PLACE]
    hashed = digests | {path: _code_digest(content) for path, content in contents.items()}
    manifest = Manifest(
        entry=entry,
        folder=str(folder),
        content_hash=hashlib.sha256(bytes.fromhex("".join(hashed.values()))).hexdigest()[:16],
        copied=copied,
        fixed={path: digests[path] for path in fixed},
        watched=[path for path in copied if reach[path] == Reach.WORKING_FOLDER],
        started={word: str(path) for word, path in finder.started.items()},
        search={name: list(map(str, folders)) for name, folders in finder.search.items()},
    )
    names = frozenset(map(manifest.name_of, [*finder.started.values(), *listed]))
    return Copy(manifest, contents, may_lack_files=finder.is_opaque, listed=names)


def entry_of(setting: dict[str, Any]) -> str:
    """Return the function or the command."""
    return str(setting.get("function") or setting["command"])


def digest_of(path: str) -> str | None:
    """Return the SHA-256 of a file, if it can be read."""
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _code_digest(content: bytes) -> str:
    """Text is the same code with the line ends of Windows."""
    is_text = b"\0" not in content
    return hashlib.sha256(content.replace(b"\r\n", b"\n") if is_text else content).hexdigest()


def stored_copies(folder: Path, entry: str) -> Iterator[Copy]:
    """Yield the whole copies of an entry's code that an output folder has."""
    for path in sorted((folder / CODE_FOLDER).glob(_MANIFESTS)):
        with suppress(InputError):
            if (manifest := load_manifest(folder, path.stem)).entry == entry:
                yield _load(folder, manifest)


def load_manifest(folder: Path, key: str) -> Manifest:
    """Read what a copy in an output folder holds."""
    path = folder / CODE_FOLDER / f"{key}.json"
    try:
        return Manifest(**json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        raise _damaged(path) from None


def load_copy(folder: Path, setting: dict[str, Any]) -> Copy:
    """Return the code of a setting from an output folder, unless it was altered.

    Format 2 has no copies, so there the original must be as it was.
    """
    if "code_copy" in setting:
        return _load(folder, load_manifest(folder, setting["code_copy"]))
    if first_hash(setting) != setting["code_hash"]:
        raise InputError(
            f"The code of {setting['algorithm']} has changed, and this folder has no copy of it."
        )
    return take_copy(setting, [])


def _load(folder: Path, manifest: Manifest) -> Copy:
    contents = {}
    for original, digest in manifest.copied.items():
        path = folder / manifest.stored_at(original)
        if digest_of(str(path)) != digest:
            raise _damaged(path)
        contents[original] = path.read_bytes()
    return Copy(manifest, contents, folder)


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path}: this copy of your code is missing or altered. Run the job again to restore it."
    )


def _stored_copy(folder: Path, entry: str) -> Copy | None:
    """Return the copy that a job names as its folder, as best-setting.toml does."""
    for parent in folder.parents:
        if parent.name == CODE_FOLDER.name and programs.is_campaign(parent.parent):
            for path in sorted(parent.glob(_MANIFESTS)):
                manifest = load_manifest(parent.parent, path.stem)
                is_here = parent.parent / manifest.stored_at(manifest.folder) == folder
                if is_here and manifest.entry == entry:
                    return _load(parent.parent, manifest)
    return None


def _read_within_limit(finder: Finder) -> dict[str, bytes]:
    """Read the user's own files, the smallest first."""
    own = [path for path in finder.files if not programs.is_installed(path, finder.folder)]
    room = MOST_BYTES
    left_out = []
    for path in sorted(own, key=os.path.getsize):
        room -= os.path.getsize(path)
        if room < 0:
            left_out.append(path)
    if left_out:
        warn(
            f"Your code is larger than the {MOST_BYTES >> 20} MB that a campaign copies, so runs "
            f"use {listing(left_out, 3)} in place. Edit nothing of that meanwhile."
        )
    return {str(path): path.read_bytes() for path in own if path not in left_out}


def _short_hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]
