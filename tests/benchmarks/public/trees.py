"""The three sets of PACE 2018, against the stored times of its winner."""

import numpy as np

from tests.benchmarks.measuring import reference
from tests.benchmarks.public.quality import with_gaps
from tests.benchmarks.sets import run_sets


def shifted_mean(seconds):
    return np.exp(np.log(seconds + 0.1).mean()) - 0.1


def figures(folder):
    table, peer = (
        with_gaps(run_sets(folder, "auto", "pace-1"), "hard"),
        reference("hard").query("set == 'pace-1'").peer_seconds,
    )
    proven = table.status == "optimal"
    ours, theirs = shifted_mean(table.seconds.where(proven, 10)), shifted_mean(peer.fillna(10))
    met = proven.sum() > peer.count() and ours <= theirs
    yield (
        "auto, pace-1",
        f"{proven.sum()} proven, mean {ours:.3f} s",
        f"over {peer.count()}, {theirs:.2f} s",
        met,
    )
    table = with_gaps(run_sets(folder, "auto", "pace-2"), "hard")
    proven = table.status == "optimal"
    yield (
        "auto, pace-2",
        f"{proven.sum()} proven; open: {list(table.instance[~proven])}",
        90,
        proven.sum() >= 90,
    )
    table = with_gaps(run_sets(folder, "auto", "pace-3"), "hard")
    below = 100 * (1 - table.lower_bound.fillna(0) / table.best).max()
    proofs = (table.status == "optimal").sum()
    text = f"{table.gap.mean():.3f} % above the best known, every bound within {below:.1f} %"
    met = proofs >= 11 and table.gap.mean() <= 0.055 and below <= 6
    yield "auto, pace-3", f"{proofs} proven, {text}", "11, 0.055 % and 6 %", met
