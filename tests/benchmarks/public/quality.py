"""The 72 benchmark instances, against the best known costs."""

from runners.plan import Plan, labels
from tests.benchmarks.measuring import reference
from tests.benchmarks.sets import data, instances_of, run_job, run_sets

HARD_FOR_LNS = (
    *("article-like/grid-3", "edge/c07-r2", "edge/c13-r2", "edge/ch150-r2", "edge/kroA100-r2"),
    *("edge/berlin52-r3", "large/e08-r2", "large/world-r2", "node/att48_T20_0-0-100"),
    *("node/eil51_T50_65-25-10", "steiner/d18", "steiner/e13", "steiner/hc7p"),
)
PARTS_OFF = {
    "insertion": 0,
    "exchange": 0,
    "noise": 0,
    "temperature": 0,
    "reductions": False,
    "ruin_size": 1,
}


def with_gaps(table, data="instances"):
    known = reference(data).filter(["instance", "best", "laborde_best", "lower_bound"])
    table = table.merge(known, on="instance", suffixes=("", "_known"))
    assert not (table.cost < table.lower_bound_known * (1 - 1e-9)).any()
    assert not (table.lower_bound > table.best * (1 + 1e-9)).any()
    return table.assign(gap=(100 * (table.cost / table.best - 1)).round(7))


def figures(folder):
    table = with_gaps(run_sets(folder, "lns", "article-like"))
    overruns = [(table.seconds - 1.05 * table.time_limit).max()]
    yield (
        "lns, article-like",
        f"the optimum in {100 * (table.gap <= 0).mean():.0f} % of runs",
        "95 %",
        (table.gap <= 0).mean() >= 0.95,
    )
    for name, most in (("edge", 0.1), ("node", 0.3), ("steiner", 0.25), ("large", 0.4)):
        table = with_gaps(run_sets(folder, "lns", name))
        overruns.append((table.seconds - 1.05 * table.time_limit).max())
        above = int((table.cost > table.laborde_best + 1e-3).sum())
        text = f"mean gap {table.gap.mean():.3f} %" + f", {above} runs above laborde_best" * (
            name == "node"
        )
        yield f"lns, {name}", text, f"{most} %", table.gap.mean() <= most and not above
    for name, fewest in (("edge", 30), ("large", 6), ("node", 10), ("steiner", 20)):
        table = with_gaps(run_sets(folder, "auto", name, *["article-like"] * (name == "edge")))
        overruns.append((table.seconds - 1.05 * table.time_limit).max())
        proven, median = table.status == "optimal", table.seconds.median()
        text = f"{proven.sum()} of {len(table)} proven, median {median:.2f} s"
        text += f", slowest proof {table.seconds[proven].max():.1f} s"
        text += f"; open: {table[~proven].set_index('instance').gap.round(2).to_dict()}"
        also = {"edge": median < 0.3, "node": table.gap.max() <= 0}.get(name, True)
        yield f"auto, {name}", text, fewest, proven.sum() >= fewest and also
    yield (
        "Longest run beyond 105 % of its limit",
        f"{max(overruns):.2f} s",
        "0.2 s",
        max(overruns) <= 0.2,
    )

    table = with_gaps(
        run_job(folder / "agsp", instances_of("article-like"), [{"name": "agsp"}], 30)
    )
    best = table.groupby("instance").gap.min()
    text = f"{table.cost.count()} designs in {len(table)} runs"
    text += f"; best of 30 seeds {best.mean():.1f} % ({best.min():.0f} to {best.max():.0f})"
    yield "agsp, article-like", text, "45 %", best.mean() <= 45 and table.cost.notna().all()
    ants = [{"name": "agsp", "time_limit": 10}]
    table = with_gaps(run_job(folder / "agsp-10", instances_of("edge", "steiner"), ants, 3))
    yield (
        "agsp, edge and steiner",
        f"{table.cost.count()} designs in {len(table)} runs, mean gap {table.gap.mean():.1f} %",
        None,
        None,
    )

    files = [str(data() / "instances" / f"{name}.stp") for name in HARD_FOR_LNS]
    usual = {"name": "lns", "time_limit": 0.5}
    variants = [usual, *(usual | {key: value} for key, value in PARTS_OFF.items())]
    table = with_gaps(run_job(folder / "ablation", files, variants, 5))
    plan = Plan.load(folder / "ablation")
    settings = [plan.cells[run // len(plan.seeds)][1] for run in range(plan.size)]
    for label, gap in zip(labels(plan.settings), table.gap.groupby(settings).mean(), strict=True):
        yield label, f"mean gap {gap:.3f} %", None, None
