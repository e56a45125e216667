"""The hash of a user's code in format 2, which saw fewer files.

Rows of that format are recognised by it, so it must never change.
"""

import hashlib
import os
import shlex
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from runners.usercode.programs import INTERPRETER, SCRIPTS, program_of
from runners.usercode.python_files import import_statements, is_python, split_function, syntax_of


def first_hash(setting: dict[str, Any]) -> str:
    """Return a hash of the function's file, or a program and its scripts, with their imports."""
    hashed = hashlib.sha256()
    seen = set()
    files = _first_files(setting)
    for path in files:  # the list grows
        if path and path.is_file() and (path := path.resolve()) not in seen:
            seen.add(path)
            content = path.read_bytes()
            hashed.update(hashlib.sha256(content).digest())
            if is_python(path, content):
                files += _neighbours(path, content)
    return hashed.hexdigest()[:16]


def _first_files(setting: dict[str, Any]) -> list[Path | None]:
    folder = Path(setting["code_folder"])
    if "function" in setting:
        where, _ = split_function(setting["function"])
        return [folder / where if where.endswith(".py") else _module_file(where, folder, True)]
    words = shlex.split(setting["command"])
    program = program_of(words, folder)
    given = [folder / word for word in words[1:] if os.path.isfile(folder / word)]
    scripts = [one for one in given if one.suffix.lower() in SCRIPTS or os.access(one, os.X_OK)]
    if not INTERPRETER.fullmatch(program.name) or program.parent == folder:
        return [program, *scripts]
    scripts = scripts or [one for one in given[:1] if one == folder / words[1]]
    modules = []
    if "-m" in words[:-1]:
        module = words[words.index("-m") + 1]
        modules = [_module_file(one, folder, True) for one in (module, f"{module}.__main__")]
    return [*scripts, *modules]


def _module_file(module: str, folder: Path, anywhere: bool = False) -> Path | None:
    top, *rest = module.split(".")
    spec = PathFinder.find_spec(top, [str(folder)]) if top else None
    if spec is None and anywhere and top:
        with suppress(ImportError, ValueError):
            spec = find_spec(top)
    for part in rest:
        spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
    return Path(spec.origin) if spec and spec.origin and spec.has_location else None


def _neighbours(path: Path, content: bytes) -> list[Path | None]:
    """Return the imported files that lie beside a file, or in its own package."""
    top = path.parent
    while (top.parent / "__init__.py").is_file() and top.parent != top:
        top = top.parent
    found = []
    for level, name in import_statements(syntax_of(content)):
        first = name.partition(".")[0]
        if level:
            found.append(_module_file(name, path.parents[min(level, len(path.parents)) - 1]))
        elif first == top.name and (top / "__init__.py").is_file():
            found.append(_module_file(name, top.parent))
        elif path.parent.name != "site-packages" and first not in ("gsp", "runners"):
            found.append(_module_file(name, path.parent))
    return found
