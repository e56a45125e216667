"""Two threads against one."""

from scipy import stats

import gsp
from gsp.generators import generate
from tests.benchmarks.measuring import reference
from tests.benchmarks.public.real import data

LIMIT = 30


def figures(folder):
    instance = generate("geometric", 1, nodes=50_000)
    one, two = (gsp.solve(instance, "lns", time_limit=20, threads=threads) for threads in (1, 2))
    ratio, dearer = two.stats["steps"] / one.stats["steps"], 100 * (two.cost / one.cost - 1)
    yield (
        "lns, 50,000 nodes",
        f"{ratio:.2f} times the steps, cost {dearer:+.2f} %",
        1.7,
        ratio >= 1.7 and dearer <= 0,
    )

    ratios = []
    for path in sorted((data() / "city-trees").iterdir()):
        one, two = (gsp.solve(gsp.read(path), threads=threads) for threads in (1, 2))
        ratios.append(one.seconds / two.seconds)
    text = f"{stats.gmean(ratios):.2f} times as fast, at most {max(ratios):.2f}"
    yield "auto, city-trees", text, 1.5, stats.gmean(ratios) >= 1.5

    ratios = []
    for path in reference("hard").query("set in ['pairs', 'forest', 'pace-1', 'pace-2']").path:
        one = gsp.solve(gsp.read(path), time_limit=LIMIT)
        if one.status == "optimal" and one.seconds > 2:
            ratios.append(
                one.seconds / gsp.solve(gsp.read(path), time_limit=LIMIT, threads=2).seconds
            )
    text = f"{stats.gmean(ratios):.2f} times as fast on {len(ratios)} instances"
    yield f"auto, proofs of 2 to {LIMIT} s", text, 1.4, stats.gmean(ratios) >= 1.4
