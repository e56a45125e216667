"""The settings of a user's algorithm.

They are dictionaries like ours, with the keys of `plan.CODE` besides.
"""

import ast
import math
import re
import shlex
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from gsp.errors import InputError, suggest, warn
from gsp.model.limits import checked_number
from gsp.solvers.algorithms import ALGORITHMS, MOST_THREADS
from runners.plan import parameters_of
from runners.usercode.copies import Copy
from runners.usercode.python_files import is_python, split_function, syntax_of

_RESERVED = ("algorithm", "instance", "seed", "code_hash", "code_copy")
_FIELD = re.compile(r"\{(\{[\w-]+\}|[A-Za-z_][\w-]*)\}")


def code_of(
    name: str, function: str | None, command: list[str] | None, folder: Path
) -> dict[str, str]:
    """Return the keys that say what an entry starts, and where."""
    if function is not None and command is not None:
        raise InputError("This algorithm has both a function and a command. Keep one.")
    if name in ALGORITHMS or not name.strip():
        raise InputError(f'"{name}" cannot name your own algorithm. Choose another name.')
    if function is not None:
        code = {"function": function}
    else:
        code = {"command": shlex.join(command or ())}
    return code | {"code_folder": str(folder)}


def is_parameter(code: dict[str, str], given: Any, copy: Copy) -> bool:
    """Return whether the key `code` is a parameter of the algorithm, and no list of files."""
    values = given if isinstance(given, list) else [given]
    if not all(isinstance(value, str) for value in values):
        return True
    if "command" in code:
        return "{code}" in code["command"]
    written = _signature(code, copy)
    if written and "code" in [one.arg for one in (*written.args, *written.kwonlyargs)]:
        return True
    folder = Path(code["code_folder"])
    are_paths = any(re.search(r"[/*.]", one) or (folder / one).exists() for one in values)
    return bool(values) and not are_paths and (not written or bool(written.kwarg))


def takes(code: dict[str, str], key: str, copy: Copy) -> bool | None:
    """Return whether the code names a parameter. None: it does not, but may take any."""
    if "command" in code:
        return f"{{{key}}}" in code["command"]
    function = _definition(code, copy)
    if function is None:
        return None
    written = function.args
    if key in [one.arg for one in (*written.args[1:], *written.kwonlyargs)]:
        return True
    return None if written.kwarg else False


def check_source(code: dict[str, str], copy: Copy) -> None:
    """Say before any run if a Python file cannot start, or lacks the function."""
    for word, path in copy.manifest.started.items():
        content = copy.contents.get(path, b"")
        if not content or not is_python(Path(path), content):
            continue
        try:
            tree = ast.parse(content)
        except (ValueError, RecursionError):
            continue  # running it will tell
        except SyntaxError as error:
            cause = f"{word}, line {error.lineno}: {error.msg}."
            if "function" in code:
                raise InputError(f"{cause} Correct the file.") from None
            warn(f"{cause} Unless it is for another version of Python, every run will fail.")
            continue
        if "function" in code:
            _check_defined(split_function(code["function"])[1].partition(".")[0], tree, word)


def _check_defined(name: str, tree: ast.Module, file: str) -> None:
    kinds = ("name", "asname", "id")
    names = {getattr(node, kind, None) for node in ast.walk(tree) for kind in kinds}
    if not names & {name, "*", "__getattr__", "globals", "exec", "setattr"}:
        functions = [node.name for node in tree.body if isinstance(node, ast.FunctionDef)]
        raise InputError(f'{file} has no function "{name}". {suggest(name, functions)}')


def foreign_setting(name: str, code: dict[str, str], values: Mapping[str, Any]) -> dict[str, Any]:
    """Check the values of one setting."""
    setting: dict[str, Any] = {"algorithm": name, **code, **values}
    for key, value in values.items():
        if key in _RESERVED:
            raise InputError(
                f'"{key}" cannot be a parameter, since each run has its own. Rename it.'
            )
        is_finite = not isinstance(value, float) or math.isfinite(value)
        if not isinstance(value, str | int | float) or not is_finite:
            raise InputError(
                f"{key} must be text, true, false or a finite number, not {str(value)[:40]}."
            )
    if "threads" in values:
        setting["threads"] = checked_number("threads", values["threads"], int, 1, MOST_THREADS)
    limits = {"time_limit": (float, 1e-6, 10**9), "iterations": (int, 0, 10**15)}
    checked = {
        key: checked_number(key, values[key], *rule) if key in values else None
        for key, rule in limits.items()
    }
    return setting | checked


def check_names(code: dict[str, str], keys: list[str], copy: Copy) -> None:
    """Say before any run if the parameters do not fit the command or the function."""
    if "command" in code:
        words = shlex.split(code["command"])
        in_braces = {field for word in words for field in _FIELD.findall(word)}
        fields = {field for field in in_braces if not field.startswith("{")}
        unspaced = [word for word in words if not re.search(r"\s", word)]
        plain = fields & {field for word in unspaced for field in _FIELD.findall(word)}
        for field in sorted(plain - {"instance", "seed", *keys}):
            hint = suggest(field, ["instance", "seed", *keys])
            if field == "time_limit":
                hint = "Set it."
            raise InputError(
                f"The command has {{{field}}}, which has no value. "
                f"{hint} For braces, write {{{{{field}}}}}."
            )
        for key in sorted({*keys} - fields - {"time_limit", "threads"}):
            warn(f"The command {words[0]} has no {{{key}}}, so that parameter does not reach it.")
    elif (written := _signature(code, copy)) and not written.kwarg:
        taken = [one.arg for one in (*written.args[1:], *written.kwonlyargs)]
        for key in ("seed", "time_limit", *keys):
            if key not in taken:
                raise InputError(
                    f'{code["function"]} takes no "{key}". '
                    "Add it to the function, or correct the job."
                )


def own_defaults(code: dict[str, str], copy: Copy | None) -> dict[str, Any]:
    """Return the defaults that a function plainly has. One that is no plain value is None."""
    if "function" not in code or not copy or (written := _signature(code, copy)) is None:
        return {}
    named = [
        *zip(written.args[::-1], written.defaults[::-1], strict=False),
        *zip(written.kwonlyargs, written.kw_defaults, strict=True),
    ]
    values = {one.arg: getattr(value, "value", None) for one, value in named if value}
    return {
        name: value if isinstance(value, str | int | float) else None
        for name, value in values.items()
    }


def _signature(code: dict[str, str], copy: Copy) -> ast.arguments | None:
    function = _definition(code, copy)
    return function.args if function and not function.decorator_list else None


def _definition(code: dict[str, str], copy: Copy) -> ast.FunctionDef | None:
    where, name = split_function(code["function"])
    path = copy.manifest.started[where]
    body = syntax_of(copy.contents[path] if path in copy.contents else Path(path).read_bytes()).body
    found = [node for node in body if isinstance(node, ast.FunctionDef) and node.name == name]
    return found[-1] if found else None


def command_line(
    setting: Mapping[str, Any], instance: Path, seed: int, locate: Callable[[str], str]
) -> list[str]:
    """Fill in the fields of a command. Each word stays one word, whatever is put into it.

    `locate` turns a word that names code to its copy.
    """
    values = parameters_of(setting) | {"instance": instance, "seed": seed}
    values |= {"time_limit": f"{setting['time_limit']:.15g}"} if setting["time_limit"] else {}

    def filled(found: re.Match[str]) -> str:
        value = values.get(found[1], found[1] if found[1].startswith("{") else found[0])
        return str(value).lower() if isinstance(value, bool) else str(value)

    return [locate(_FIELD.sub(filled, word)) for word in shlex.split(setting["command"])]
