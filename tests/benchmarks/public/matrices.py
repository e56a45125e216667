"""The article's own problem on Laborde's files, beside the costs in his logs."""

from tests.benchmarks.public.real import published, run, summary

FEWEST_PROOFS, MOST_GAP, MOST_BEHIND = 14, 0.05, 0.2


def figures(folder):
    auto, lns = run(folder, "auto", "matrices"), run(folder, "lns", "matrices")
    assert (auto.lower_bound <= lns.cost * (1 + 1e-9)).all()
    yield summary("matrices", auto, FEWEST_PROOFS, MOST_GAP)
    best = auto.cost.clip(upper=lns.cost)
    behind = 100 * (lns.cost / best - 1)
    text = f"mean {behind.mean():.3f} %, at most {behind.max():.3f} %"
    yield "lns above the best", text, f"{MOST_BEHIND} %", behind.max() <= MOST_BEHIND
    logged = published().best
    for name, row in auto.iterrows():
        text = f"{best[name]:.4f}, bound {row.lower_bound:.4f}, {row.seconds:.1f} s"
        yield name, f"{text}; in the logs {logged.get(name)}", None, None
