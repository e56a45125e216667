"""Two and three paths on real places and streets."""

import pandas as pd

from tests.benchmarks import sets

# Proofs, and the mean gap.
TARGETS = {
    "city-rings": (10, 0.02),
    "upgrades": (12, 0.05),
    "tsplib-3": (8, 0.15),
    "tsplib-2": (5, 0.2),
}
SMALL = 2500  # places


def data():
    return sets.data() / "real"


def run(folder, algorithm, name):
    table = sets.run_sets(folder, algorithm, name)
    assert table.cost.notna().all(), table.message.unique()
    return table.set_index("instance")


def published():
    return pd.read_csv(data() / "reference.csv").set_index("instance")


def summary(name, auto, fewest, most):
    proven = auto.status == "optimal"
    text = (
        f"{proven.sum()} of {len(auto)} proven, the slowest in {auto.seconds[proven].max():.0f}"
        f" s, mean gap {auto.gap.mean():.3f} %; open: {auto.gap[~proven].round(3).to_dict()}"
    )
    met = proven.sum() >= fewest and auto.gap.mean() <= most
    return f"auto, {name}", text, f"{fewest}, {most} %", met


def figures(folder):
    tours = published().tour.dropna()
    is_small = tours.index.str.extract(r"(\d+)$", expand=False).astype(int) <= SMALL
    for name, (fewest, most) in TARGETS.items():
        auto, lns = run(folder, "auto", name), run(folder, "lns", name)
        assert (auto.lower_bound <= lns.cost * (1 + 1e-9)).all()
        yield summary(name, auto, fewest, most)
        behind = 100 * (lns.cost / auto.cost.clip(upper=lns.cost) - 1)
        if name == "tsplib-2":
            above = 100 * (auto.cost / tours - 1).reindex(tours.index)
            small, large = above[is_small].max(), above[~is_small].max()
            text = f"{small:.3f} % up to {SMALL:,} places, {large:.3f} % beyond"
            yield "auto above the optimal tour", text, "0 and 1 %", small <= 0 and large <= 1
            behind = behind[tours.index[is_small]]
        text = f"mean {behind.mean():.3f} %, at most {behind.max():.3f} %"
        yield f"lns above auto, {name}", text, "0.5 %", behind.max() <= 0.5
