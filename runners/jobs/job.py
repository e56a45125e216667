"""The job file: its keys, and their checks."""

import inspect
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import tomli_w
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from gsp.errors import InputError, suggest
from gsp.formats.source import Source
from gsp.model import limits

MOST_RUNS = 20_000_000
MOST_DEPTH = 20
ENTRY_KEYS = (
    "time_limit",
    "iterations",
    "threads",
    "certify",
    "code",
    "label",
    "target",
    "without",
)
NO_FILE = Path("the job")  # stands for the file of a job that is a dictionary


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _megabytes(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if not (size := re.fullmatch(r"(?i)\s*(\d+\.?\d*)\s*([MGT]?)i?B?\s*", value)):
        raise ValueError('write a size such as "500M" or "4G"')
    return float(size[1]) * 1024 ** "MGT".index(size[2].upper() or "M")


def _word(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


def _command(value: Any) -> Any:
    if isinstance(value, str) and len(value.split()) > 1:
        raise ValueError(
            'no shell runs it, so give a list of words, as in ["./rival", "{instance}"]'
        )
    return _listed(value)


Words = Annotated[list[str], BeforeValidator(_listed)]
Megabytes = Annotated[float, BeforeValidator(_megabytes), Field(ge=1, le=1e9)]
Seed = Annotated[int, Field(ge=0, le=limits.SEED)]
Seeds = Annotated[int, Field(ge=1)] | Annotated[list[Seed], Field(min_length=1)]
SEEDS_RULE = f"give a count, or a list of whole numbers from 0 to {limits.SEED}"
Factors = Annotated[list[Annotated[float, Field(ge=0, le=limits.COST)]], BeforeValidator(_listed)]
Limits = Annotated[list[Annotated[str, BeforeValidator(_word)]], BeforeValidator(_listed)]
VARIED = "separation", "route_limit", "backup_limit"  # each value of a list makes an instance


class Strict(BaseModel):
    """A table that takes only its own keys, and only with their own types."""

    model_config = ConfigDict(extra="forbid", strict=True)


class InstanceEntry(Strict):
    """A path or glob with the options of `gsp.read`."""

    path: str
    name: str | None = None
    connectivity: int | None = None
    requirements: str | None = None
    terminals: list[str | int] | str | None = None
    disjoint: str | None = None
    cost: str | None = None
    relax: bool = False
    merge_mirrored: bool = False
    nodes: str | None = None
    columns: dict[str, str] | None = None
    sheets: dict[str, str] | None = None
    encoding: str | None = None
    decimal: str | None = None
    hub: Annotated[list[str | int], BeforeValidator(_listed)] = []
    sites: Words = []
    layer: str | None = None
    sites_layer: Words = []
    where: Words = []
    sites_where: Words = []
    built: Words = []
    drops: int | None = None
    direct: float | None = None
    snap: float | None = None
    join_crossings: bool = False
    prizes: str | dict[str, float] | None = None
    prize_scale: Factors = []
    risks: str | None = None
    separation: Factors = []
    route_limit: Limits = []
    backup_limit: Limits = []
    length: str | None = None
    require: str | None = None
    forbid: str | None = None


Instances = Annotated[
    list[
        Annotated[
            InstanceEntry,
            BeforeValidator(lambda one: {"path": one} if isinstance(one, str) else one),
        ]
    ],
    BeforeValidator(_listed),
]


class AlgorithmEntry(BaseModel):
    """Further keys are parameters and limits, which the algorithm's own class checks."""

    model_config = ConfigDict(extra="allow", strict=True)
    name: str
    instances: Words | None = None
    function: str | None = None
    command: (
        Annotated[
            list[Annotated[str, BeforeValidator(_word)]],
            BeforeValidator(_command),
            Field(min_length=1),
        ]
        | None
    ) = None
    code_folder: str | None = None


class Slurm(Strict):
    """What each task of the job array asks for."""

    partition: str | None = None
    account: str | None = None
    time: str | int | None = None
    cpus: int = Field(default=1, ge=1)
    memory: Megabytes | None = None
    throttle: int | None = Field(default=None, ge=1)
    setup: Words = []
    options: Words = []


class Job(Strict):
    """A whole file."""

    name: str | None = Field(None, min_length=1)
    instances: Annotated[Instances, Field(min_length=1)]
    test_instances: Instances = []
    seeds: Seeds = 1
    prize_scale: Factors = []  # for the instances that have none of their own
    reference: str | None = None
    hard_time_limit: float | None = Field(None, gt=0, le=1e9)
    memory_limit: Megabytes | None = None
    retries: int = Field(1, ge=0, le=10)
    report: bool = False
    algorithms: Annotated[list[AlgorithmEntry], BeforeValidator(_listed), Field(min_length=1)]
    slurm: Slurm = Slurm()


def read_job(source: Path | Mapping[str, Any]) -> tuple[Job, Path, str]:
    """Return a checked job, its file and its text."""
    path = source if isinstance(source, Path) else NO_FILE
    try:
        if isinstance(source, Path):
            text = Source.open(path).text
        else:
            text = tomli_w.dumps(_plain({"name": "job", **source}, "job"))
        table = tomllib.loads(text)
        _check_depth(table, MOST_DEPTH)
        return Job.model_validate(table), path, text
    except RecursionError:
        raise InputError(
            f"{path}: lists or tables are nested too deeply. Check the brackets."
        ) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: this is not valid TOML: {error}. Put text in plain quotes, and paths with /."
        ) from None
    except ValidationError as error:
        first = min(error.errors(), key=lambda one: one["type"] != "extra_forbidden")
        raise InputError(_explain(path, text, first)) from None


def checked_seeds(given: Any) -> int | list[int]:
    """Return a count of seeds, or a list without repeats."""
    try:
        seeds = TypeAdapter[Any](Seeds).validate_python(given, strict=True)
    except ValidationError:
        raise InputError(f"seeds cannot be {str(given)[:60]!r}: {SEEDS_RULE}.") from None
    return seeds if isinstance(seeds, int) else list(dict.fromkeys(seeds))


def _plain(value: Any, key: str) -> Any:
    """Return what Python users write as what TOML has. None leaves a key out."""
    if isinstance(value, Mapping):
        return {str(name): _plain(one, name) for name, one in value.items() if one is not None}
    if hasattr(value, "tolist"):  # from NumPy or pandas
        return _plain(value.tolist(), key)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Iterable) and not isinstance(value, bytes) and not hasattr(value, "edges"):
        return [_plain(one, key) for one in value]
    if key == "function" and inspect.isfunction(function := inspect.unwrap(value)):
        file = getattr(inspect.getmodule(function), "__file__", None)
        if file and function.__module__ != "__main__" and "<" not in function.__qualname__:
            where = function.__module__ if "." in function.__module__ else os.path.relpath(file)
            return f"{where}:{function.__qualname__}"
        raise InputError(
            f"{NO_FILE}: the function {function.__name__} is not in a module, so no worker can "
            'load it. Save it, as with %%writefile mine.py, and give "mine.py:run".'
        )
    raise InputError(
        f"{NO_FILE}: {key} cannot be a {type(value).__name__}. "
        "Give text, numbers, lists and dictionaries; save an instance with gsp.write."
    )


def _check_depth(value: Any, left: int) -> None:
    """Dotted keys nest without troubling the parser, and would overflow the stack only later."""
    if isinstance(value, dict | list):
        if not left:
            raise RecursionError
        for item in value.values() if isinstance(value, dict) else value:
            _check_depth(item, left - 1)


def key_place(path: Path, text: str, key: str, entry: int = 0) -> str:
    """Name the line on which a key is set, looking from the given [[algorithms]] table on."""
    tables = [found.start() for found in re.finditer(r"(?m)^[ \t]*\[\[\s*algorithms", text)]
    pattern = re.compile(rf"(?m)(?:^|[{{,])[ \t]*\[*\"?({re.escape(key)})\"?[ \t]*[=\]]")
    found = pattern.search(text, tables[entry - 1] if 0 < entry <= len(tables) else 0)
    if not found or path is NO_FILE:
        return str(path)
    return f"{path}, line {text.count(chr(10), 0, found.start(1)) + 1}"


def _explain(path: Path, text: str, error: Any) -> str:
    location = error["loc"]
    table: Any = Job
    if len(location) > 1:
        table = {"algorithms": AlgorithmEntry, "slurm": Slurm}.get(location[0], Job)
        if location[0] in ("instances", "test_instances"):
            table = InstanceEntry
    if error["type"] == "extra_forbidden":
        key = str(location[-1])
        misplaced = table is not Job and key in Job.model_fields
        hint = "Move it above the first table." if misplaced else suggest(key, table.model_fields)
        if table is Job and key in ENTRY_KEYS:
            hint = "Put it in each entry of algorithms."
        return f'{key_place(path, text, key)}: there is no key "{key}" here. {hint}'
    key = next((part for part in reversed(location) if part in table.model_fields), location[0])
    if error["type"] == "missing":
        within = f" from entry {location[1] + 1} of {location[0]}" if len(location) > 2 else ""
        return f'{path}: the key "{key}" is missing{within}. Add it.'
    rule = error["msg"].removeprefix("Value error, ")
    if key == "seeds":
        rule = SEEDS_RULE
    return (
        f"{key_place(path, text, key)}: {key} cannot be {str(error['input'])[:60]!r}: "
        f"{rule[0].lower()}{rule[1:]}."
    )
