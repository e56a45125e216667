"""Where a run takes place."""

import os
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import gsp

LIBRARIES = ("numpy", "scipy", "numba", "pyscipopt")


def available_cores() -> int:
    """Return the cores that CPU affinity, control groups and a Slurm allocation leave to this process."""
    import joblib

    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    return max(1, min(joblib.cpu_count(), int(granted) if granted.isdecimal() else joblib.cpu_count()))


@cache
def provenance() -> dict[str, str]:
    """Return the columns that say where and with what a run was made."""
    cpu = platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        cpu = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    libraries = [f"python {platform.python_version()}", *(f"{name} {metadata.version(name)}" for name in LIBRARIES)]
    return {"host": platform.node(), "cpu": cpu, "version": gsp.__version__, "libraries": ", ".join(libraries)}
