"""The batch scripts. Nothing from a job but its set-up lines is ever read as shell code."""

import math
import operator
import re
import shlex
import sys
from pathlib import Path

from gsp.errors import InputError
from runners.jobs.job import Slurm

OURS = ("--array", "--job-name", "--output", "--error", "--dependency", "--wrap", "--cpus-per-task")
_WORD = r"[\w.,:@/+=*&|\[\]-]+"
_TIME = r"\d+(-\d+)?(:\d+){0,2}|UNLIMITED|INFINITE"


def array_script(slurm: Slurm, name: str, folder: Path, submission: str, tasks: int) -> str:
    """Return the script of the job array."""
    own = [
        f"--job-name={name}",
        f"--array=0-{tasks - 1}" + (f"%{slurm.throttle}" if slurm.throttle else ""),
    ]
    own.append(f"--cpus-per-task={slurm.cpus}")
    command = f'{_gsp("slurm-task", str(folder), submission)} "$SLURM_ARRAY_TASK_ID"'
    return _script(
        slurm,
        own,
        "Each task makes its share of the missing runs, and saves them as they come.",
        command,
    )


def gather_script(slurm: Slurm, name: str, folder: Path) -> str:
    """Return the script that follows the array."""
    own = [f"--job-name={name}-gather", "--cpus-per-task=1"]
    return _script(
        slurm,
        own,
        "Gather results.parquet, however the array ended.",
        _gsp("slurm-gather", str(folder)),
    )


def directives_of(script: str) -> list[str]:
    """Return the options at the head of a script, as arguments of sbatch."""
    head = script.partition("\n\n")[0]
    return [line.replace('"', "") for line in re.findall(r"(?m)^#SBATCH (.*)", head)]


def task_seconds(slurm: Slurm) -> float:
    """Return how long a task may take, as far as the job says."""
    if not (found := re.fullmatch(r"(?:(\d+)-)?([\d:]+)", str(slurm.time))):
        return math.inf
    parts = list(map(int, found[2].split(":")))
    units = (3600, 60, 1) if found[1] or len(parts) == 3 else (60, 1)
    seconds = 86400 * int(found[1] or 0) + sum(map(operator.mul, parts, units))
    return seconds or math.inf


def log_pattern(folder: Path, name: str) -> str:
    """Return a path for sbatch's --output, in which only `name` has % codes."""
    if re.search(r"[\x00-\x1f\\]", str(folder)):
        raise InputError(
            f"{str(folder)!r}: Slurm cannot take a path with a backslash or a line break. "
            "Choose another --output."
        )
    return f"{str(folder).replace('%', '%%')}/{name}"


def _gsp(*arguments: str) -> str:
    return "exec " + shlex.join([sys.executable, "-P", "-m", "runners", *arguments])


def _script(slurm: Slurm, own: list[str], purpose: str, command: str) -> str:
    memory = None if slurm.memory is None else f"{math.ceil(slurm.memory)}M"
    values = {
        "partition": (slurm.partition, _WORD),
        "account": (slurm.account, _WORD),
        "time": (slurm.time, _TIME),
        "mem": (memory, _WORD),
    }
    directives = [*own, "--nodes=1", "--ntasks=1", "--open-mode=append"]
    for key, (value, pattern) in values.items():
        if value is not None:
            if not re.fullmatch(pattern, str(value), re.ASCII):
                form = "a name without spaces, quotes, % or $"
                if key == "time":
                    form = 'minutes, "HH:MM:SS" or "D-HH:MM:SS"'
                raise InputError(f"[slurm] {key} cannot be {value!r}. Give {form}.")
            directives.append(f"--{key}={value}")
    directives += map(_option, slurm.options)
    lines = [
        "#!/bin/bash",
        f"# {purpose}",
        *(f"#SBATCH {directive}" for directive in directives),
        "",
        "set -e",
    ]
    return "\n".join([*lines, *slurm.setup, command, ""])


def _option(option: str) -> str:
    found = re.fullmatch(r'(--[a-z][a-z-]*)(?:=([^"\'\\\x00-\x1f]+))?', option)
    if not found:
        raise InputError(
            f"[slurm] options cannot hold {option!r}. "
            "Write --name or --name=value, without quotes or line breaks."
        )
    if found[1] in OURS:
        raise InputError(
            f"[slurm] options cannot hold {found[1]}, which gsp submit sets itself. Delete it."
        )
    return option if not found[2] or re.fullmatch(_WORD, found[2]) else f'{found[1]}="{found[2]}"'
