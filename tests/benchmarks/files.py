"""Reading large files, and reporting large campaigns."""

import sys

import numpy as np
import pandas as pd

import gsp
from gsp.generators import generate
from tests.benchmarks.measuring import process, seconds_of
from tests.support.made_up import made_up_campaign

GRID = (
    "name = 'agsp'\nalpha = [0.5, 1, 2, 5, 10]\nbeta = [0.5, 1, 2, 5, 10]\nrho = [0.5, 0.7, "
    "0.9]\nq = [10, 100, 10000]"
)


def _requirement_matrix(folder, size=3000):
    names, ring, matrix = [f"s{i}" for i in range(size)], folder / "ring.csv", folder / "matrix.csv"
    pd.DataFrame({"from": names, "to": np.roll(names, 1), "cost": 1}).to_csv(ring, index=False)
    paths = (1 + np.add.outer(range(size), range(size)) % 2) * (1 - np.eye(size, dtype=int))
    pd.DataFrame(paths, names, names).to_csv(matrix)
    own, pandas = (
        seconds_of(lambda: gsp.read(ring, requirements=matrix), 3),
        seconds_of(lambda: pd.read_csv(matrix), 3),
    )
    _, memory = process(
        sys.executable, "-c", f"import gsp; gsp.read({str(ring)!r}, requirements={str(matrix)!r})"
    )
    text = f"{own:.1f} s, {own / pandas:.1f} times read_csv, {memory:.0f} MB"
    return (
        "Requirements of 3,000 terminals",
        text,
        "5 times and 500 MB",
        own <= 5 * pandas and memory < 500,
    )


def figures(folder):
    instance = generate("geometric", 1, nodes=333_400).presented(coordinates=None)
    gsp.write(instance, folder / "links.stp")
    rows = pd.DataFrame(instance.edges, columns=["source", "target", "cost"])
    rows.to_csv(folder / "links.csv", index=False)
    rows.assign(
        source="Site " + rows.source.astype(str), target="Site " + rows.target.astype(str)
    ).to_csv(folder / "named.csv", index=False)
    for ours, theirs in (
        ("links.stp", "links.csv"),
        ("links.csv", "links.csv"),
        ("named.csv", "named.csv"),
    ):
        own, pandas = (
            seconds_of(lambda read=read, file=file: read(folder / file), 7)
            for read, file in ((gsp.read, ours), (pd.read_csv, theirs))
        )
        yield (
            f"A million links, {ours}",
            f"{own:.2f} s, {own / pandas:.1f} times read_csv",
            3,
            own <= 3 * pandas,
        )

    gsp.write(instance, folder / "links.graphml")
    seconds, memory = process(
        sys.executable, "-c", f"import gsp; gsp.read({str(folder / 'links.graphml')!r})"
    )
    yield "A million links, GraphML", f"{seconds:.0f} s, {memory:.0f} MB", "1 GB", memory < 1000
    yield _requirement_matrix(folder)

    rng = np.random.default_rng(0)

    def outcome(number, setting, seed):
        return {
            "cost": (100 + number)
            * (1 + 0.1 / setting["beta"] + 0.002 * setting["alpha"] + 0.1 * rng.random()),
            "seconds": rng.lognormal(),
        }

    for instances, seeds in ((200, 3), (1, 450)):
        (folder / str(instances)).mkdir()
        out = made_up_campaign(folder / str(instances), instances, GRID, seeds, outcome, nodes=150)
        (seconds, memory), size = (
            process(sys.executable, "-m", "tests.support.made_up", out),
            (out / "report.html").stat().st_size / 1e6,
        )
        text = f"{seconds:.0f} s, {memory:.0f} MB, a page of {size:.1f} MB"
        yield (
            f"A report of {instances} instances × 225 settings × {seeds} seeds",
            text,
            "1 GB and 10 MB",
            memory < 1000 and size < 10,
        )
