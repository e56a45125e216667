"""The job file: its keys, and their checks."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from gsp.errors import InputError, suggest
from gsp.formats.source import Source
from gsp.model import limits

MOST_RUNS = 20_000_000
MOST_DEPTH = 20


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
    sites: str | None = None
    layer: str | None = None
    sites_layer: str | None = None
    snap: float | None = None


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
    instances: Annotated[
        list[
            Annotated[
                InstanceEntry,
                BeforeValidator(lambda one: {"path": one} if isinstance(one, str) else one),
            ]
        ],
        BeforeValidator(_listed),
        Field(min_length=1),
    ]
    seeds: Annotated[int, Field(ge=1)] | Annotated[list[Seed], Field(min_length=1)] = 1
    reference: str | None = None
    hard_time_limit: float | None = Field(None, gt=0, le=1e9)
    memory_limit: Megabytes | None = None
    retries: int = Field(1, ge=0, le=10)
    report: bool = False
    algorithms: Annotated[list[AlgorithmEntry], BeforeValidator(_listed), Field(min_length=1)]
    slurm: Slurm = Slurm()


def read_job(path: Path) -> tuple[Job, str]:
    """Return a checked job and its text."""
    text = Source.open(path).text
    try:
        table = tomllib.loads(text)
        _check_depth(table, MOST_DEPTH)
        return Job.model_validate(table), text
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
    return f"{path}, line {text.count(chr(10), 0, found.start(1)) + 1}" if found else str(path)


def _explain(path: Path, text: str, error: Any) -> str:
    location = error["loc"]
    table: Any = Job
    if len(location) > 1:
        table = {"instances": InstanceEntry, "algorithms": AlgorithmEntry, "slurm": Slurm}.get(
            location[0], Job
        )
    if error["type"] == "extra_forbidden":
        key = str(location[-1])
        misplaced = table is not Job and key in Job.model_fields
        hint = "Move it above the first table." if misplaced else suggest(key, table.model_fields)
        return f'{key_place(path, text, key)}: there is no key "{key}" here. {hint}'
    key = next((part for part in reversed(location) if part in table.model_fields), location[0])
    if error["type"] == "missing":
        within = f" from entry {location[1] + 1} of {location[0]}" if len(location) > 2 else ""
        return f'{path}: the key "{key}" is missing{within}. Add it.'
    rule = error["msg"].removeprefix("Value error, ")
    if key == "seeds":
        rule = f"give a count, or a list of whole numbers from 0 to {limits.SEED}"
    return (
        f"{key_place(path, text, key)}: {key} cannot be {str(error['input'])[:60]!r}: "
        f"{rule[0].lower()}{rule[1:]}."
    )
