"""Any pairs and any levels: the four open sets, and a thousand pairs on 10,000 nodes."""

import json
from dataclasses import replace
from unittest import mock

import numpy as np

import gsp
from gsp.generators import generate
from gsp.model.requirements import Requirements
from gsp.solvers.lns import annealing
from tests.benchmarks.measuring import process, reference
from tests.benchmarks.public.quality import with_gaps
from tests.benchmarks.sets import run_sets
from tests.support.commands import GSP

# Proofs, and the mean gap.
TARGETS = {"pairs": (11, 1), "forest": (15, 1), "access": (6, 0.15), "odd": (8, 0.4)}


def gap_on_pairs():
    table = reference("hard").query("set == 'pairs'")
    costs = [gsp.solve(gsp.read(path), "lns", time_limit=1).cost for path in table.path]
    return 100 * (costs / table.best - 1).mean()


def figures(folder):
    for name, (fewest, most) in TARGETS.items():
        table = with_gaps(run_sets(folder, "auto", name), "hard")
        proven, gap = table.status == "optimal", 100 * (table.cost / table.lower_bound - 1)
        text = (
            f"{proven.sum()} of {len(table)} proven, the slowest in "
            f"{table.seconds[proven].max():.0f} s, mean gap {gap.mean():.2f} %"
        )
        text += f"; open: {dict(zip(table.instance[~proven], gap[~proven].round(2), strict=True))}"
        yield (
            f"auto, {name}",
            text,
            f"{fewest}, {most} %",
            proven.sum() >= fewest and gap.mean() <= most,
        )
    for name in TARGETS:
        gap = with_gaps(run_sets(folder, "lns", name), "hard").gap.mean()
        yield f"lns, {name}", f"mean gap {gap:.3f} %", "0.3 %", gap <= 0.3
    with mock.patch.object(annealing, "RELEASE_SHARE", 0.0):
        without = gap_on_pairs()
    text = f"mean gap {gap_on_pairs():.2f} %; without releasing routes {without:.2f} %"
    yield "lns, pairs, 1 s", text, None, None

    base = generate("geometric", 1, nodes=10_000, terminals=2000)
    terminals = np.random.default_rng(0).permutation(base.requirements.terminals)
    wanted = Requirements.build(
        terminals, 0, np.column_stack([terminals.reshape(-1, 2), np.ones(1000)])
    )
    gsp.write(replace(base, requirements=wanted), folder / "pairs.stp")
    _, megabytes = process(*GSP, "solve", folder / "pairs.stp", "--output", folder / "design.json")
    result = json.loads((folder / "design.json").read_text())
    text = f"gap {result['gap']:.1f} % after {result['seconds']:.1f} s, {megabytes:.0f} MB"
    yield (
        "1,000 pairs on 10,000 nodes",
        text,
        "2 GB",
        megabytes <= 2048 and result["seconds"] <= 63.2,
    )
