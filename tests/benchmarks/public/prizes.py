"""Prize-collecting trees, and what subproblems are worth where raised prizes make them large."""

import itertools
from unittest import mock

import joblib
import pandas as pd

import gsp
from gsp.solvers.rewrites.prizes import improving
from tests.benchmarks.public.cities import LIMIT, against_published
from tests.benchmarks.public.real import data, run

SCALES = (1.5, 2, 3)
LEFT_OUT = {
    "raised prizes": (),
    "without tight links": ("_solve_tight_links",),
    "without windows": ("_solve_windows",),
    "without either": ("_solve_tight_links", "_solve_windows"),
}


def solve(path, scale, name):
    with mock.patch.dict(vars(improving), {one: mock.Mock() for one in LEFT_OUT[name]}):
        result = gsp.solve(gsp.read(path, prize_scale=scale), time_limit=LIMIT)
    return {"name": name, "gap": result.gap, "served": len(result.served)}


def figures(folder):
    proofs, ratio, text = against_published(
        "prizes", run(folder, "auto", "prizes"), "another machine"
    )
    yield "auto, prizes", text, "21 and 1", proofs >= 21 and ratio <= 1

    trials = itertools.product(sorted(data().glob("prizes/hand*")), SCALES, LEFT_OUT)
    rows = joblib.Parallel(-1)(joblib.delayed(solve)(*trial) for trial in trials)
    for name, runs in pd.DataFrame(rows).groupby("name", sort=False):
        text = (
            f"{(runs.gap == 0).sum()} of {len(runs)} proven, mean gap {runs.gap.mean():.3f} %, at "
            f"most {runs.gap.max():.3f} %; up to {runs.served.max():,} served"
        )
        yield name, text, None, None
