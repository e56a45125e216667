"""The command as a user runs it, and small jobs for it."""

import io
import os
import shlex
import subprocess
import sys
import time
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

import gsp
from gsp.generators import generate
from runners.cli import app

ROOT = Path(__file__).parents[2]
GSP = [sys.executable, "-m", "runners"]
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "protocol": "tcp://",
    "scheduler_port": 0,
}
DESIGN_COLUMNS = ["run_id", "instance", "algorithm", "seed", "status", "cost"]


def command(*arguments, expect=0, **options):
    done = subprocess.run(
        [*GSP, *map(str, arguments)], capture_output=True, text=True, timeout=900, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stdout + done.stderr
    return done


class Printed(NamedTuple):
    out: str
    warnings: list


def invoke(line):
    """Run a command line in this process, which is much quicker. Bad input raises."""
    with warnings.catch_warnings(record=True) as heard, redirect_stdout(io.StringIO()) as out:
        warnings.simplefilter("always")
        app(shlex.split(line), standalone_mode=False)
    return Printed(
        out.getvalue(), [str(one.message) for one in heard if one.category is gsp.InputWarning]
    )


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*GSP, *map(str, arguments)], **pipes, **options)


def write_job(folder, seeds=3, top="", algorithms='name = "agsp"\nbeta = [2, 10]', instances=2):
    for seed in range(instances):
        gsp.write(generate("validation", seed), folder / f"small-{seed}.stp")
    path = folder / "job.toml"
    path.write_text(
        'name = "test"\ninstances = ["small-*.stp"]\nseeds = '
        f"{seeds}\n{top}\n[[algorithms]]\n{algorithms}\n"
    )
    return path


def designs(table):
    """Return what must not depend on how a campaign was run."""
    return [(*row[DESIGN_COLUMNS], list(row.edges)) for _, row in table.iterrows()]


def wait_for(condition, seconds=600):
    """The limit only keeps a broken test from hanging."""
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.05)
    return value


def with_faults(**faults):
    """Return an environment in which the worker meets a fault; see `faults/sitecustomize.py`."""
    return os.environ | {
        "PYTHONPATH": str(Path(__file__).with_name("faults")),
        "FAULTS": repr(faults),
    }


def write_files(folder, files):
    """Write some texts by name. Those that start with #! are executable."""
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        (folder / name).chmod(0o755 if text.startswith("#!") else 0o644)


def triangle_job(folder, *algorithms, instances=1, **keys):
    """Return a job as a dictionary. The link 1–3 costs 5 or more, and the way over 2 costs 2."""
    paths = [folder / f"tri-{number}.csv" for number in range(instances)]
    for number, path in enumerate(paths):
        path.write_text(f"from,to,cost\n1,2,1\n2,3,1\n1,3,{5 + number}\n")
    entries = [
        {"code_folder": folder} | one if {"function", "command"} & one.keys() else one
        for one in algorithms
    ]
    listed = [{"path": path, "terminals": [1, 3]} for path in paths]
    return {"instances": listed, "algorithms": entries, **keys}
