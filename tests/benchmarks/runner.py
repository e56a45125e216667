"""The cost of compiling, of starting, and of the campaign machinery."""

import os
import subprocess
import sys

import pandas as pd

import gsp
from gsp.generators import generate
from tests.benchmarks.measuring import process, seconds_of
from tests.support.commands import GSP, ROOT

SHIP = ROOT / "jobs" / "instances" / "ship-1.stp"


def campaign(folder, name, instance, seeds, algorithm, workers):
    (folder / f"{name}.toml").write_text(
        f"instances = ['{instance}']\nseeds = {seeds}\nalgorithms = [{{ {algorithm} }}]"
    )
    return process(
        *GSP, "run", folder / f"{name}.toml", "--output", folder / name, "--workers", workers
    )


def figures(folder):
    code = (
        f"import gsp; print(sum(gsp.solve(gsp.read({str(SHIP)!r}), 'agsp', "
        "seed=seed).seconds for seed in range(3)))"
    )
    fast, slow = (
        float(
            subprocess.check_output(
                [sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": off}
            )
        )
        for off in "01"
    )
    yield (
        "agsp, compiled against interpreted",
        f"{slow / fast:.0f} times as fast",
        50,
        slow >= 50 * fast,
    )

    bare = seconds_of(
        lambda: process(sys.executable, "-c", "import numba, scipy.sparse.csgraph"), 7
    )
    warm = seconds_of(lambda: process(*GSP, "solve", SHIP), 7)
    yield (
        "A warm gsp solve",
        f"{warm:.2f} s, {warm / bare:.2f} times the import",
        2,
        warm <= 2 * bare,
    )
    for algorithm in ("auto", "agsp"):
        cold, _ = process(
            *GSP,
            "solve",
            SHIP,
            "--algorithm",
            algorithm,
            env=os.environ | {"NUMBA_CACHE_DIR": str(folder / f"cache-{algorithm}")},
        )
        yield f"A cold gsp solve with {algorithm}", f"{cold:.0f} s", None, None

    seeds = int(60 * 3 / fast)
    one, two = (
        campaign(folder, f"workers-{workers}", SHIP, seeds, "name = 'agsp'", workers)[0]
        for workers in (1, 2)
    )
    yield (
        "2 workers against 1",
        f"{one:.0f} s to {two:.0f} s, {one / two:.2f} times as fast",
        1.8,
        one >= 1.8 * two,
    )

    tiny, quick = folder.resolve() / "tiny.stp", "name = 'lns', iterations = 0"
    gsp.write(generate("validation", 1, nodes=8), tiny)
    alone, _ = campaign(folder, "alone", tiny, 10_000, quick, 1)
    own = (alone - pd.read_parquet(folder / "alone" / "results.parquet").seconds.sum()) / 10
    yield "The runner's own cost, start-up included", f"{own:.2f} ms a run", "1 ms", own < 1
    (small, _), (large, memory), (resume, _) = (
        campaign(folder, f"runs-{runs}", tiny, runs, quick, 2) for runs in (10**4, 10**5, 10**5)
    )
    files = [path for path in (folder / "runs-100000").rglob("*") if path.is_file()]
    yield (
        "From 10,000 to 100,000 runs",
        f"{small:.1f} to {large:.1f} s, {large / small:.1f} times",
        10,
        large <= 10 * small,
    )
    yield "The parent's memory", f"{memory:.0f} MB", "500 MB", memory < 500
    yield (
        "The folder",
        f"{len(files)} files, {sum(path.stat().st_size for path in files) / 2**20:.0f} MB",
        "1,000 files",
        len(files) < 1000,
    )
    yield (
        "Resuming the finished job",
        f"{resume:.1f} s, {100 * resume / large:.1f} %",
        "5 %",
        resume < 0.05 * large,
    )
