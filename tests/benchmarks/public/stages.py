"""What each method is worth: `auto` without it, on the instances where it is at work."""

import joblib
import pandas as pd

import gsp
from gsp.solvers.runs.run import Run
from tests.benchmarks.measuring import reference
from tests.benchmarks.public.trees import shifted_mean
from tests.support.pipelines import Variant

# The methods that are at work on nearly all trees get short runs.
ALWAYS, SHORT = ("pruned DP", "treewidth DP", "root ascents"), 2
SOMETIMES, LONG = ("node branching", "dear terminals", "vertex swaps", "guided subproblem"), 10
FEW, SEEDS = 20, 3  # on fewer instances, the luck of one run would decide


def solve_without(name, path, seed, limit):
    variant = Variant(without=(name,) if name else ())
    result, used = variant.solve(Run.start(gsp.read(path), seed, limit))
    proven = result.status == "optimal"
    seconds = result.seconds if proven else limit
    return {"proven": proven, "seconds": seconds, "cost": result.cost, "used": used}


def run_all(names, table, limit):
    """Return a table for each name. An instance's runs go side by side, since speeds drift."""
    table = table.merge(pd.Series(range(SEEDS if len(table) < FEW else 1), name="seed"), "cross")
    calls = (
        joblib.delayed(solve_without)(one, path, seed, limit)
        for path, seed in zip(table.path, table.seed, strict=True)
        for one in names
    )
    rows = joblib.Parallel(-1)(calls)
    tables = (pd.DataFrame(rows[i :: len(names)], table.index) for i in range(len(names)))
    return [runs.assign(excess=100 * (runs.cost / table.best - 1)) for runs in tables]


def figure(name, limit, usual, without):
    def text(runs):
        mean = shifted_mean(runs.seconds)
        return f"{runs.proven.sum()} proven, mean {mean:.3f} s, excess {runs.excess.mean():.4f} %"

    label = f"{name}, {len(usual)} runs, {limit} s"
    return label, f"{text(usual)}; without: {text(without)}", None, None


def figures(folder):
    table = reference("hard")
    usual, *others = run_all((None, *ALWAYS), table.query("set in ('pace-1', 'pace-2')"), SHORT)
    for name, without in zip(ALWAYS, others, strict=True):
        yield figure(name, SHORT, usual, without)
    at_work = run_all([None], table, LONG)[0].used
    for name in SOMETIMES:
        chosen = table[[name in used for used in at_work]]
        yield figure(name, LONG, *run_all((None, name), chosen, LONG))
