"""Where compiled code is kept on disk.

Numba's own cache notices a change only in a function's own file, although it compiles in the
functions and constants of others. It also lets simultaneous processes compile the same thing, and
removes nothing. So each function gets a folder here that is named after all that is compiled into
it, and a lock lets one process compile while the others wait. Without the lock, the result is the
same.
"""

import hashlib
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding

from gsp import clock
from gsp.files import locked

UNUSED_DAYS = 30  # after which the code of another installation or machine is removed
_FOLDER_NAME = re.compile(r"[\w.-]+-[0-9a-f]{16}")
_PACKAGE = __name__.partition(".")[0]


def folder_for(function: Callable[..., Any], types: tuple[Any, ...]) -> Path:
    """Return the folder for a function, as it is now, with arguments of these Numba types."""
    source = Path(function.__code__.co_filename)
    owner = _digest(source, _machine())
    content = [source.stat().st_mtime_ns, _toolchain(), *map(_layout, types)]
    content += _ingredients(function, set())
    folder = _base() / f"{function.__name__}-{owner}-{_digest(*content)}"
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
        os.utime(folder)
    return folder


@contextmanager
def first_compile(folder: Path) -> Iterator[None]:
    """Enclose a load from a folder. If that will compile, say so, and remove what it outdates."""
    stamp = folder / "done"
    if stamp.exists():
        yield
        return
    with locked(folder / "lock", seconds=300):
        if not stamp.exists():
            clock.announce_compiling()
            _remove_outdated(folder)
        yield
        with suppress(OSError):
            stamp.touch()


def _remove_outdated(current: Path) -> None:
    """Remove this function's earlier folders, and all that have long been unused."""
    own = current.name.rpartition("-")[0]
    oldest = time.time() - UNUSED_DAYS * 86400
    for folder in current.parent.iterdir():
        if folder != current and _FOLDER_NAME.fullmatch(folder.name):
            with suppress(OSError):
                if folder.name.startswith(own) or folder.stat().st_mtime < oldest:
                    shutil.rmtree(folder)


def _ingredients(value: Any, seen: set[int]) -> Iterator[object]:
    """Yield all that compiling takes from a value: a function's code, and whatever that names."""
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType) and value.__module__.startswith((_PACKAGE, "__main__")):
        yield value.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            yield from _ingredients(value.__defaults__, seen)
            yield from _code_ingredients(value.__code__, value.__globals__, seen)
    elif isinstance(value, type):
        yield (
            value.__qualname__,
            getattr(value, "_fields", None),
            getattr(value, "_field_defaults", None),
        )
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    else:
        yield getattr(value, "__name__", None) or repr(value)


def _code_ingredients(code: CodeType, names: dict[str, Any], seen: set[int]) -> Iterator[object]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_ingredients(constant, names, seen)
        else:
            yield from _ingredients(constant, seen)
    for value in (names[name] for name in code.co_names if name in names):
        yield getattr(value, "targetoptions", None)
        yield from _ingredients(value, seen)
        if isinstance(value, ModuleType) and value.__name__.startswith(_PACKAGE):
            for attribute in (name for name in code.co_names if name in vars(value)):
                yield from _ingredients(vars(value)[attribute], seen)


def _layout(kind: Any) -> object:
    """Numba's name for a named tuple leaves out the names of its fields."""
    if hasattr(kind, "fields"):
        return str(kind), kind.fields, [_layout(member) for member in kind]
    return str(kind)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def _machine() -> tuple[str, ...]:
    """What tells apart those that may share a cache at the same time, as a cluster's nodes do."""
    settings = [
        f"{name}={value}"
        for name, value in sorted(os.environ.items())
        if re.match("NUMBA_(OPT|BOUNDSCHECK|CPU_|ENABLE_AVX|.*VECTORIZE|DEBUGINFO)", name)
    ]
    features = binding.get_host_cpu_features().flatten()
    return sys.prefix, binding.get_host_cpu_name(), features, *settings


@cache
def _toolchain() -> tuple[object, ...]:
    options = Path(__file__).with_name("compiling.py").read_bytes()
    return sys.version, numba.__version__, llvmlite.__version__, np.__version__, _digest(options)


@cache
def _base() -> Path:
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folders = os.environ.get("NUMBA_CACHE_DIR"), user_cache
    bases = [Path(folder, "gsp-solver") for folder in folders if folder]
    # Without user ids, each user has a temporary folder of their own.
    user = os.getuid() if hasattr(os, "getuid") else None
    for base in (*bases, Path(tempfile.gettempdir(), f"gsp-solver-{user}")):
        with suppress(OSError):
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The folder holds code, so another user's is never loaded.
            is_own = user in (None, base.stat().st_uid)
            if is_own:
                os.rmdir(tempfile.mkdtemp(dir=base))  # permissions do not tell of a full quota
                return base
    return Path(tempfile.mkdtemp(prefix="gsp-solver-"))
