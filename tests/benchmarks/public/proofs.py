"""`gsp prove`: against `gsp solve`, on one worker and on two, and its coordinator's cost."""

import json
import shutil
import subprocess
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import psutil

from runners.store.proofs import ProofStore
from tests.benchmarks.measuring import process, seconds_of
from tests.benchmarks.sets import data
from tests.support.commands import GSP

SECONDS = 120
EASY = "instances/steiner/b0*", "instances/article-like/*", "real/city-trees/*", "real/prizes/*"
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


def share_of_a_core(command):
    """Wait for the end. Return what the command itself has used, from its third second on."""
    time.sleep(3)
    first = last = time.monotonic(), sum(command.cpu_times()[:2])
    while command.poll() is None:
        last = time.monotonic(), sum(command.cpu_times()[:2])
        time.sleep(0.5)
    return (last[1] - first[1]) / (last[0] - first[0])


def seconds_to_the_same(*results):
    """Return the times to the proof if all have it, and else to the bound that all reach."""
    bound = min(result["lower_bound"] for result in results)
    return [
        next(seconds for seconds, _, reached in result["trace"] if (reached or 0) >= bound)
        for result in results
    ]


def compared(folder, file, options):
    """Return the results of solve and of one and two workers, and the coordinator's shares."""
    name = Path(file).name.partition(".")[0]
    logs = [folder / f"{name}-{workers}.json" for workers in range(3)]
    given = data() / file, *options

    def prove(workers, limit):
        flags = "--folder", folder / f"{name}-{workers}", "--workers", workers
        command = started(logs[workers], "prove", *given, *flags, "--time-limit", limit)
        return share_of_a_core(command) / workers

    beside = started(logs[0], "solve", *given, "--time-limit", SECONDS)
    share = prove(1, SECONDS)
    beside.wait()
    share = max(share, prove(2, 0.7 * SECONDS))
    return name, *(json.loads(log.read_text()) for log in logs), share


def latest(folder):
    """Return by how much `prove` ends later than `solve`, on the worst of some easy instances."""

    def prove(path):
        shutil.rmtree(folder / "easy", ignore_errors=True)
        process(*GSP, "prove", path, "--folder", folder / "easy")

    paths = [max(data().glob(pattern), key=lambda path: path.stat().st_size) for pattern in EASY]
    return max(
        seconds_of(partial(prove, path), 3) - seconds_of(partial(process, *GSP, "solve", path), 3)
        for path in paths
    )


def crowded(folder):
    """Return the coordinator's megabytes, with 100,000 copies of a node."""
    line = "prove", data() / "instances/steiner/hc6p.stp", "--folder", folder / "crowded"
    process(*GSP, *line, "--time-limit", 15)
    with closing(ProofStore(folder / "crowded")) as store, store.transaction():
        node = store.node(min(store.entries("own"))[1])._replace(is_diving=False)
        store.replace("own", [], [node] * 100_000)
    return process(*GSP, *line, "--time-limit", 15)[1]


def figures(folder):
    late = latest(folder)
    yield "An easy instance", f"at most {late:.2f} s later than by gsp solve", "1 s", late <= 1
    memory = crowded(folder)
    shutil.rmtree(folder / "crowded")
    yield "The coordinator with 100,000 open nodes", f"{memory:.0f} MB", "1 GB", memory < 1024
    ratios, speedups, shares = [], [], []
    for file, options in INSTANCES.items():
        name, solved, one, two, share = compared(folder, file, options)
        alone, first = seconds_to_the_same(solved, one)
        single, double = seconds_to_the_same(one, two)
        ratios.append(first / alone)
        speedups.append(single / double)
        shares.append(share)
        times = f"solve {alone:.0f} s, one {first:.0f} s; one {single:.0f} s, two {double:.0f} s"
        nodes = ", ".join(str(result["branch_nodes"]) for result in (solved, one, two))
        yield name, f"{times}; nodes {nodes}; {one['status']}", None, None
    ratio, speedup = geometric_mean(ratios), geometric_mean(speedups)
    yield "One worker against gsp solve", f"{ratio:.2f} times as long", 1.2, ratio <= 1.2
    yield "Two workers against one", f"{speedup:.2f} times as fast", 1.6, speedup >= 1.6
    yield "The coordinator", f"{max(shares):.1%} of a core a worker", "5 %", max(shares) < 0.05
