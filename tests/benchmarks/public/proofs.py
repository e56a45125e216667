"""`gsp prove`: against `gsp solve`, on one worker and on two, and its coordinator's cost."""

import json
import os
import subprocess
import time
from pathlib import Path
from statistics import geometric_mean

import psutil

from tests.support.commands import GSP

SECONDS = 120
INSTANCES = {
    "real/tsplib-2/pr439.tsp.gz": ["--connectivity", "2"],
    "real/tsplib-2/pr1002.tsp.gz": ["--connectivity", "2"],
    "real/tsplib-3/a280.tsp.gz": ["--connectivity", "3"],
    "real/matrices/kroA150_T35.stp.gz": [],
    "real/matrices/kroB150_T50.stp.gz": [],
}


def started(log, *words):
    with open(log, "w") as file:
        line = [*GSP, *map(str, words), "--json"]
        return psutil.Popen(line, stdout=file, stderr=subprocess.DEVNULL)


def share_of_a_core(process):
    """Wait for the end. Return what the command itself has used, from its third second on."""
    time.sleep(3)
    first = last = time.monotonic(), sum(process.cpu_times()[:2])
    while process.poll() is None:
        last = time.monotonic(), sum(process.cpu_times()[:2])
        time.sleep(0.5)
    return (last[1] - first[1]) / (last[0] - first[0])


def seconds_to_the_same(*results):
    """Return the times to the proof if all have it, and else to the bound that all reach."""
    bound = min(result["lower_bound"] for result in results)
    return [
        next(seconds for seconds, _, reached in result["trace"] if (reached or 0) >= bound)
        for result in results
    ]


def figures(folder):
    ratios, speedups, shares = [], [], []
    for file, options in INSTANCES.items():
        name = Path(file).name.partition(".")[0]
        given = Path(os.environ["GSP_REFERENCE_DATA"], file), *options, "--time-limit", SECONDS
        logs = [folder / f"{name}-{workers}.json" for workers in range(3)]

        def prove(workers):
            where = folder / f"{name}-{workers}"  # noqa: B023
            return started(logs[workers], "prove", *given, "--folder", where, "--workers", workers)  # noqa: B023

        beside = started(logs[0], "solve", *given)
        shares.append(share_of_a_core(prove(1)))
        beside.wait()
        given = *given[:-1], 0.7 * SECONDS
        shares.append(share_of_a_core(prove(2)) / 2)
        solved, one, two = (json.loads(log.read_text()) for log in logs)
        alone, first = seconds_to_the_same(solved, one)
        single, double = seconds_to_the_same(one, two)
        ratios.append(first / alone)
        speedups.append(single / double)
        times = (
            f"solve {alone:.0f} s, one worker {first:.0f} s; one {single:.0f} s, two {double:.0f} s"
        )
        nodes = ", ".join(str(result["branch_nodes"]) for result in (solved, one, two))
        yield name, f"{times}; nodes {nodes}; {one['status']}", None, None
    ratio, speedup = geometric_mean(ratios), geometric_mean(speedups)
    yield "One worker against gsp solve", f"{ratio:.2f} times as long", 1.2, ratio <= 1.2
    yield "Two workers against one", f"{speedup:.2f} times as fast", 1.6, speedup >= 1.6
    yield "The coordinator", f"{max(shares):.1%} of a core a worker", "5 %", max(shares) < 0.05
