"""What a Python file imports and what it has in quotes, from its syntax alone."""

import ast
import os
import re
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import NamedTuple

from gsp.errors import InputError


class Import(NamedTuple):
    """A module that may be imported. The level counts the dots of a relative import."""

    level: int
    name: str


def split_function(spec: str) -> tuple[str, str]:
    """Return the file or module, and the function's name."""
    where, _, name = spec.rpartition(":")
    if not where or not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f'function is "{spec}". Write "my_search.py:run" or "package.module:run".')
    return where, name


def is_python(path: Path, content: bytes) -> bool:
    """Return whether a file is Python, by its ending or its first line."""
    return path.suffix == ".py" or bool(re.match(rb"#!.*python", content))


def syntax_of(content: bytes) -> ast.Module:
    """Return the tree of a Python file, or an empty one if it has none."""
    with suppress(SyntaxError, ValueError, RecursionError):
        return ast.parse(content)
    return ast.Module([], [])


def import_statements(tree: ast.Module) -> list[Import]:
    """Return all that the statements may import. In `from a import b`, b may be a module."""
    imports = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [Import(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [".".join(filter(None, (node.module, alias.name))) for alias in node.names]
            imports += [Import(node.level, name) for name in (node.module or "", *names)]
    return imports


def module_files(name: str, folder: Path) -> list[Path]:
    """Return the files under a folder that importing a module runs: its packages', then its own."""
    files = []
    for part in name.split(".") if name else [""]:
        forms = [folder / part / "__init__.py"]
        forms += [folder / f"{part}{ending}" for ending in (*EXTENSION_SUFFIXES, ".py")]
        files += [form for form in forms if os.path.isfile(form)][:1]
        folder = folder / part
    return files


def quoted_texts(tree: ast.Module) -> list[str]:
    """Return the short texts that a file has in quotes, but for docstrings."""
    nodes = list(ast.walk(tree))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    values = (
        node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings
    )
    return [one for one in values if isinstance(one, str) and len(one) < 1000 and "\0" not in one]
