"""What a Python file imports and which paths it names, from its syntax alone."""

import ast
import os
import re
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import NamedTuple

from gsp.errors import InputError

# Stands before the value of `__file__`, to mark the paths that move along with a copy of the file.
ANCHOR = "/<copy>"
_SAME_PATH = ("Path", "str", "fspath", "abspath", "realpath", "normpath", "resolve", "absolute")
_JOINED_PATH = (*_SAME_PATH, "join", "joinpath", "as_posix")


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


class Mentions:
    """The texts that a file's expressions plainly stand for, such as ``HERE / "lib"``."""

    def __init__(self, path: Path, tree: ast.Module) -> None:
        self.variables = {"__file__": f"{ANCHOR}{path}"}
        nodes = list(ast.walk(tree))
        for node in nodes:
            if isinstance(node, ast.Assign | ast.AnnAssign) and (value := self._text(node.value)):
                targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                self.variables |= {one.id: value for one in targets if isinstance(one, ast.Name)}
        self.texts = self._texts(tree)
        self.search_folders: list[str] = []  # those added to sys.path
        self.imports: list[Import] = []  # by a call
        for node in nodes:
            if isinstance(node, ast.Call):
                callee = _last_names(node.func)
                if re.search(r"path\.(insert|append|extend)$|addsitedir$", callee):
                    self.search_folders += self._texts(*node.args)
                elif callee.endswith(("import_module", "__import__")):
                    self.imports += [Import(0, name) for name in self._texts(*node.args[:1])]
            elif isinstance(node, ast.Assign | ast.AugAssign):
                target = node.targets[0] if isinstance(node, ast.Assign) else node.target
                if _last_names(target) == "sys.path":
                    self.search_folders += self._texts(node.value)

    def _texts(self, *nodes: ast.AST) -> list[str]:
        """Return the texts of the largest expressions that have one, but for docstrings."""
        texts = []
        left = list(nodes)
        while left:
            node = left.pop()
            if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
                continue
            if (text := self._text(node)) is None:
                left += ast.iter_child_nodes(node)
            else:
                texts.append(text)
        return texts

    def _text(self, node: ast.AST | None) -> str | None:
        with suppress(LookupError, RecursionError):
            return self._evaluate(node)
        return None

    def _evaluate(self, node: ast.AST | None) -> str:
        match node:
            case ast.Constant(str(text)):
                return text
            case ast.Name(name):
                return self.variables[name]
            case ast.FormattedValue(value):
                return self._evaluate(value)
            case ast.JoinedStr(values):
                return "".join(map(self._evaluate, values))
            case ast.BinOp(left, ast.Add(), right):
                return self._evaluate(left) + self._evaluate(right)
            case ast.BinOp(left, ast.Div(), right):
                return os.path.join(self._evaluate(left), self._evaluate(right))
            case ast.Attribute(value, "parent"):
                return os.path.dirname(self._evaluate(value))
            case ast.Subscript(ast.Attribute(value, "parents"), ast.Constant(int(steps))):
                return str(Path(self._evaluate(value)).parents[steps])
            case ast.Call(function, arguments):
                return self._call(function, [self._evaluate(one) for one in arguments])
        raise LookupError

    def _call(self, function: ast.expr, parts: list[str]) -> str:
        name = _last_names(function).rpartition(".")[2]
        if isinstance(function, ast.Attribute) and (owner := self._text(function.value)):
            parts = [owner, *parts]
        if name in _JOINED_PATH:
            return os.path.join(parts[0], *parts[1:])
        if name in ("dirname", "with_name"):
            return os.path.join(os.path.dirname(parts[0]), *parts[1:])
        if name in ("getcwd", "cwd"):
            return "."
        raise LookupError


def _last_names(node: ast.AST) -> str:
    """Return the dotted name with which an expression ends."""
    match node:
        case ast.Name(name):
            return name
        case ast.Attribute(value, name):
            return f"{_last_names(value)}.{name}"
        case ast.Subscript(value):
            return _last_names(value)
    return ""
