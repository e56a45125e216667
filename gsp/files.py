"""Files that appear whole or not at all, outputs that spare the inputs, and locks."""

import itertools
import math
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import BinaryIO

from gsp.errors import InputError

DRAFT_SUFFIX = ".draft"
Inputs = list[tuple[str, os.stat_result]]  # how messages name each file, and its identity
_inputs: ContextVar[Inputs | None] = ContextVar("inputs", default=None)


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """Name a draft that replaces `path` once it is complete and on disk.

    On failure, `path` stays as it was.
    """
    draft = path.with_name(f".{os.urandom(8).hex()}{DRAFT_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with open(draft, "ab") as file:
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(path, draft)
        os.replace(draft, path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        cure = "Free some space, or choose another folder."
        raise InputError(f"{path}: cannot be written ({cause}). {cure}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def atomically(path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
    """Open a file that appears whole or not at all. A new one has at most the `mode`."""
    with drafted(path) as draft, open(draft, "xb", opener=partial(os.open, mode=mode)) as file:
        yield file


def write_output(path: Path, content: bytes, mode: int = 0o666) -> None:
    """Write a file atomically."""
    with atomically(path, mode) as file:
        file.write(content)


def writable_target(path: Path) -> Path:
    """Return the file that an output names, through a link if it is one.

    Refuse a path that plainly cannot be written, so that no long work is done for it.
    """
    target = Path(os.path.realpath(path)) if os.path.islink(path) else path
    folder = next(parent for parent in target.absolute().parents if os.path.exists(parent))
    if os.path.isdir(target) or not folder.is_dir() or not os.access(folder, os.W_OK):
        cure = "Name a file in a folder that you may write to."
        raise InputError(f"{path}: cannot be written. {cure}")
    if os.path.lexists(target) and not (os.path.isfile(target) and os.access(target, os.W_OK)):
        raise InputError(f"{path} is protected, or is no ordinary file. Choose another name.")
    return target


@contextmanager
def recording_inputs() -> Iterator[Inputs]:
    """Collect the files that are read meanwhile."""
    inputs: Inputs = []
    token = _inputs.set(inputs)
    try:
        yield inputs
    finally:
        _inputs.reset(token)


def record_input(place: str, file: BinaryIO) -> None:
    """Note that an open file is being read."""
    if (inputs := _inputs.get()) is not None:
        with suppress(OSError):  # a stream in memory is no file
            inputs.append((place, os.fstat(file.fileno())))


def check_not_input(path: Path, inputs: Inputs) -> None:
    """Refuse an output that is one of the inputs, by whatever name or link."""
    for place, identity in inputs:
        if os.path.exists(path) and os.path.samestat(path.stat(), identity):
            cause = f"{path} is the input {place}, which would be overwritten"
            raise InputError(f"{cause}. Choose another name.")


@contextmanager
def locked(
    path: Path, seconds: float = math.inf, on_wait: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """Hold a lock that ends with its process.

    Where there is none to be had, or none within `seconds`, go without.

    Lock libraries fall back to a marker file where ``flock`` is missing, and a killed process
    leaves that behind.
    """
    with ExitStack() as stack:
        with suppress(OSError, ImportError):
            import fcntl

            path.parent.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(open(path, "ab"))
            end = time.monotonic() + seconds
            for attempt in itertools.count():
                with suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                if time.monotonic() > end:
                    break
                if not attempt:
                    on_wait()
                time.sleep(0.1)
        yield
