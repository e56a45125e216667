"""Where a run takes place."""

import os
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import gsp

LIBRARIES = ("numpy", "scipy", "numba", "highspy")


def available_cores() -> int:
    """Return the cores that affinity, control groups and Slurm leave to this process."""
    import joblib

    granted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    cores = joblib.cpu_count()
    return max(1, min(cores, int(granted))) if granted.isdecimal() else cores


@cache
def provenance() -> dict[str, str]:
    """Return the columns that say where and with what a run was made."""
    cpu = platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        model = next(line for line in lines if line.startswith("model name"))
        cpu = model.partition(":")[2].strip()
    libraries = [
        f"python {platform.python_version()}",
        *(f"{name} {metadata.version(name)}" for name in LIBRARIES),
    ]
    return {
        "host": platform.node(),
        "cpu": cpu,
        "version": gsp.__version__,
        "libraries": ", ".join(libraries),
    }
