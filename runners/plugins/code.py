"""Find and hash a user's code, without importing or running any of it."""

import ast
import hashlib
import os
import re
import shlex
import shutil
from contextlib import suppress
from functools import lru_cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gsp.errors import InputError

# An interpreter differs from one machine to the next, and is not the user's code. Its script is.
_INTERPRETER = re.compile(
    r"(python|pypy|julia|java|node|perl|ruby|Rscript|octave|lua|(ba|da|z)?sh|env|uv)[\d.]*"
)
_SCRIPTS = (".py", ".pyz", ".sh", ".jar", ".jl", ".r", ".js", ".pl", ".rb", ".lua", ".m")


def split_function(spec: str) -> tuple[str, str]:
    """Return the file or module, and the function's name."""
    where, _, name = spec.rpartition(":")
    if not where or not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f'function is "{spec}". Write "my_search.py:run" or "package.module:run".')
    return where, name


def function_file(spec: str, folder: Path) -> Path:
    """Return the file that has a function."""
    where, _ = split_function(spec)
    is_file = where.endswith(".py")
    path = folder / where if is_file else _module_file(where, [str(folder)], anywhere=True)
    if path is None or not path.is_file():
        cure = "Install it, or put it by the job."
        if is_file:
            cure = "Paths are relative to the job file."
        raise InputError(f'"{where}" was not found. {cure}')
    return path


def _module_file(module: str, folders: list[str], anywhere: bool = False) -> Path | None:
    """Unlike `find_spec` on a dotted name, this imports no parent package."""
    top, *rest = module.split(".")
    spec = PathFinder.find_spec(top, folders) if top else None
    if spec is None and anywhere and top:
        with suppress(ImportError, ValueError):
            spec = find_spec(top)
    for part in rest:
        spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
    return Path(spec.origin) if spec and spec.origin and spec.has_location else None


def program_of(words: list[str], folder: Path) -> Path:
    """Return the file that a command starts."""
    found = shutil.which(str(folder / words[0]) if os.sep in words[0] else words[0])
    if found is None and (folder / words[0]).is_file():
        is_path = os.sep in words[0]
        cure = "Make it executable with chmod +x." if is_path else f'Write "./{words[0]}".'
        raise InputError(f'"{words[0]}" cannot be started. {cure}')
    if found is None:
        raise InputError(
            f'The program "{words[0]}" was not found. '
            "Give each word apart; paths start at the job file."
        )
    return Path(found)


def code_hash(setting: dict[str, Any]) -> str:
    """Return a hash of the function's file, or a program and its scripts, with their imports."""
    folder = Path(setting["code_folder"])
    if "function" in setting:
        files = [function_file(setting["function"], folder)]
    else:
        words = shlex.split(setting["command"])
        program = program_of(words, folder)
        is_interpreter = _INTERPRETER.fullmatch(program.name) and folder not in program.parents[:1]
        given = [folder / word for word in words[1:] if os.path.isfile(folder / word)]
        files = [one for one in given if one.suffix.lower() in _SCRIPTS or os.access(one, os.X_OK)]
        if is_interpreter:
            files = files or [one for one in given[:1] if one == folder / words[1]]
        else:
            files = [program, *files]
        if is_interpreter and "-m" in words[:-1]:
            module = words[words.index("-m") + 1]
            files += filter(
                None,
                (_module_file(one, [str(folder)], True) for one in (module, f"{module}.__main__")),
            )
    content = hashlib.sha256()
    seen = set()
    for path in files:  # the list grows
        if (path := path.resolve()) not in seen:
            seen.add(path)
            digest, imports = _scan(path, *_version(path))
            content.update(digest)
            files += _neighbours(path, imports)
    return content.hexdigest()[:16]


def _version(path: Path) -> tuple[int, int]:
    try:
        return path.stat().st_ctime_ns, path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


@lru_cache(maxsize=1024)
def _scan(path: Path, *_version: int) -> tuple[bytes, tuple[tuple[int, str], ...]]:
    """Return a file's hash and, for Python, the level and the name of all that it may import."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check its permissions."
        ) from None
    imports: list[tuple[int, str]] = []
    for node in ast.walk(syntax_of(path, content)):
        if isinstance(node, ast.Import):
            imports += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [".".join(filter(None, (node.module, alias.name))) for alias in node.names]
            imports += [(node.level, name) for name in (node.module or "", *names)]
    return hashlib.sha256(content).digest(), tuple(imports)


def syntax_of(path: Path, content: bytes) -> ast.Module:
    """Return the tree of a Python file, and an empty one for all else.

    Running the file will show what is wrong.
    """
    if path.suffix == ".py" or re.match(rb"#!.*python", content):
        with suppress(SyntaxError, ValueError, RecursionError):
            return ast.parse(content)
    return ast.Module([], [])


def _neighbours(path: Path, imports: tuple[tuple[int, str], ...]) -> list[Path]:
    """Return the imported files that lie beside a file, or in its own package."""
    top = path.parent
    while (top.parent / "__init__.py").is_file() and top.parent != top:
        top = top.parent
    found = []
    for level, name in imports:
        if level:
            found.append(_module_file(name, [str(path.parents[min(level, len(path.parents)) - 1])]))
        elif name.partition(".")[0] == top.name and (top / "__init__.py").is_file():
            found.append(_module_file(name, [str(top.parent)]))
        elif path.parent.name != "site-packages" and name.partition(".")[0] not in (
            "gsp",
            "runners",
        ):
            found.append(_module_file(name, [str(path.parent)]))
    return [one for one in found if one]
