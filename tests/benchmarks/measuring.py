"""What the benchmarks share.

A figure is a tuple (name, measured, target, met), with None where there is no target.
"""

import os
import subprocess
import time
from pathlib import Path

import pandas as pd
import psutil

import gsp
from gsp.generators import generate
from tests.support.commands import ROOT

OUTPUT = ROOT / "outputs" / "bench"


def warm_up():
    """Compile or load every kernel."""
    gsp.solve(generate("ship", 1), "agsp")
    gsp.solve(generate("ship", 2))
    gsp.solve(generate("geometric", 1, nodes=200, terminals=8, connectivity=1))
    gsp.solve(generate("geometric", 1, nodes=400), "lns", iterations=500, window=10)


def reference(data="instances"):
    """Return the table of best costs, by path."""
    folder = Path(os.environ["GSP_REFERENCE_DATA"]).resolve() / data
    table = pd.read_csv(folder / "reference.csv")
    return table.assign(
        path=[folder / file for file in table.file],
        set=table.file.str.split("/").str[0],
        instance=[Path(file.removesuffix(".gz")).stem for file in table.file],
    )


def seconds_of(action, repeats=1):
    """Return the least wall time of a call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def process(*line, **options):
    """Return the wall time of a command, and the peak memory of its own process in MB."""
    start, peak = time.perf_counter(), 0
    child = psutil.Popen(
        list(map(str, line)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options
    )
    while child.poll() is None:
        peak = max(peak, child.memory_info().rss)
        time.sleep(0.02)
    assert child.returncode == 0, line
    return time.perf_counter() - start, peak / 2**20
