"""Steiner trees on the streets of Vienna, and what each technique for them is worth."""

from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
from scipy import stats

import gsp
from gsp.solvers.runs.run import Run
from gsp.solvers.steiner_tree.extended_tests import SWEEPS, ExtendedTests
from tests.benchmarks.public.real import data, run
from tests.support.instances import with_costs
from tests.support.pipelines import Variant

LIMIT = 30


def with_sweeps(**values):
    return Variant(fields={ExtendedTests: {"sweeps": [replace(one, **values) for one in SWEEPS]}})


VARIANTS = {
    "with all": Variant(),
    "without extension": Variant(without=("extension",)),
    "without node replacement": Variant(without=("node replacement",)),
    "without implied profits": with_sweeps(takes_profits=False),
    "without breaking ties": with_sweeps(breaks_ties=False),
    "without the treewidth DP": Variant(without=("treewidth DP",)),
    "without ascent cuts": Variant(without=("ascent cuts",)),
}


def against_published(name, table, origin):
    """Return the proofs, and the geometric mean of our times over the published, both plus 1 s."""
    published = pd.read_csv(data() / "reference.csv").query("set == @name").set_index("instance")
    table = table.loc[published.index]
    proven = table.status == "optimal"
    assert np.allclose(table.cost[proven], published.best[proven], rtol=1e-7, atol=0)
    ratio = stats.gmean((table.seconds + 1) / (published.seconds + 1))
    text = (
        f"{proven.sum()} of {len(table)} proven in {table.seconds[proven].min():.2f} to "
        f"{table.seconds[proven].max():.1f} s; {ratio:.2f} times the published time, which is from "
        f"{origin}; at most {table.peak_mb.max():.0f} MB"
    )
    return proven.sum(), ratio, text


def coarse(path):
    """Round the costs up to fifths of their median, so that many ways tie."""
    instance = gsp.read(path)
    return with_costs(instance, np.ceil(5 * instance.costs / np.median(instance.costs)))


def solve(variant, read, path):
    instance = read(path)
    run = Run.start(instance, 0, LIMIT)
    result, _ = variant.solve(run)
    swept = next(entry for entry in run.log.entries if entry.stage == "extended tests")
    return result.status == "optimal", result.seconds, swept.links / len(instance.costs)


def ablation(names, read, label=""):
    paths = sorted((data() / "city-trees").iterdir())
    # An instance's runs go side by side, since speeds drift.
    calls = (joblib.delayed(solve)(VARIANTS[name], read, path) for path in paths for name in names)
    rows = joblib.Parallel(-1)(calls)
    for at, name in enumerate(names):
        proven, seconds, left = np.array(rows[at :: len(names)]).T
        mean = stats.gmean(seconds + 1) - 1
        text = f"{proven.sum():.0f} proven, mean {mean:.2f} s, {left.mean():.1%} of the links left"
        yield label + name, text, None, None


def figures(folder):
    table = run(folder, "auto", "city-trees")
    proofs, ratio, text = against_published("city-trees", table, "another machine and LP solver")
    met = proofs == len(table) and ratio <= 1 and table.peak_mb.max() <= 1024
    yield "auto, city-trees", text, "all, 1 and 1 GB", met
    yield from ablation(VARIANTS, gsp.read)
    yield from ablation(("with all", "without breaking ties"), coarse, "coarse costs, ")
