"""What each method beyond trees is worth: `auto` without it, where it is at work."""

import joblib
import numpy as np
import pandas as pd

import gsp
from tests.benchmarks.public.real import data

# Files, their options, the limit, and what is left out in turn.
TRIALS = (
    ("real/matrices/[cdg]*_T[35]*", {}, 20, ("fork rows",)),
    ("real/upgrades/d2103-node*", {}, 20, ("node partition cuts",)),
    ("hard/[ao]*/*", {}, 15, ("zero-half cuts",)),
    ("hard/odd/planar-[24]00-*", {}, 20, ("partition cuts",)),
    ("real/tsplib-2/[lpru]*[a-z][0-9][0-9][0-9].*", {"connectivity": 2}, 20, ("breeding",)),
    (
        "real/tsplib-3/[bgkl]*[0-9][0-9][0-9].*",
        {"connectivity": 3},
        15,
        ("series-parallel cuts", "zero-half cuts"),
    ),
)


def solve_without(name, path, options, limit):
    result = gsp.solve(gsp.read(path, **options), time_limit=limit, without=name)
    return {"name": name, "gap": result.gap, "seconds": result.seconds}


def figures(folder):
    for pattern, options, limit, names in TRIALS:
        calls = (
            joblib.delayed(solve_without)(name, path, options, limit)
            for path in sorted(data().parent.glob(pattern))
            for name in ("", *names)
        )
        for name, runs in pd.DataFrame(joblib.Parallel(-1)(calls)).groupby("name", sort=False):
            text = (
                f"{(runs.gap == 0).sum()} of {len(runs)} proven, mean gap {runs.gap.mean():.3f} %, "
                f"geometric mean {np.exp(np.log(runs.seconds).mean()):.1f} s"
            )
            yield f"without {name}" if name else f"{pattern}, {limit} s", text, None, None
