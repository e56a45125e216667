"""The curve of the article page, and a tuning against the article's full grid."""

import numpy as np
from matplotlib.figure import Figure

import gsp
import runners
from gsp.drawing.pictures import house_style, render
from runners.execution.backend import Backend
from runners.plan import Plan
from runners.reporting.scores import Ranking, score_table
from runners.reporting.study import Study
from runners.tuning.session import tune
from tests.support.commands import ROOT

FRESH = range(5000, 5200)


def figures(folder):
    table = runners.run(ROOT / "jobs" / "article-costs.toml", folder / "costs")
    assert (table.status[table.algorithm == "exact"] == "optimal").all()
    best = table.groupby(["instance", "algorithm"]).cost.min().unstack()
    names = (
        best.index.str.extract(r"(?P<family>[a-z]+)-\d(?:-marked-(?P<share>\d+))?")
        .fillna("0")
        .astype({"share": int})
    )
    gaps = names.assign(gap=100 * (best.agsp / best.exact - 1).to_numpy())
    for share, group in gaps.groupby("share").gap:
        yield (
            f"agsp, {share} % marked",
            f"{group.mean():.1f} % ({group.min():.0f} to {group.max():.0f})",
            None,
            None,
        )
    (folder / "marking.svg").write_bytes(_curve(gaps))

    job = ROOT / "jobs" / "article-validation.toml"
    runners.run(job, folder / "grid")
    study = Study([folder / "grid"])
    grid = _fresh_gap(study.settings[Ranking.of(study, score_table(study)).settings[0]], study)
    tuned = []
    for seed in range(5):
        plan = Plan.load(tune(job, 3600, seed, folder / f"tuning-{seed}", Backend.choose()))
        tuned.append(_fresh_gap(plan.settings[plan.tuning["winner"]], study))
    text = f"{np.round(tuned, 2).tolist()} %, and {grid:.2f} % by the full grid"
    yield (
        "Tuned with 3,600 runs, on fresh seeds",
        text,
        "no worse in 4 of 5",
        sum(gap <= grid for gap in tuned) >= 4,
    )


def _fresh_gap(setting, study):
    instances = [gsp.read(entry.source) for entry in study.entries]
    costs = np.array(
        [[gsp.solve(one, seed=seed, **setting).cost for one in instances] for seed in FRESH]
    )
    return 100 * (costs / study.base - 1).mean()


def _curve(gaps):
    with house_style():
        figure = Figure(figsize=(6, 3.3), layout="constrained")
        axes = figure.add_subplot(
            xlabel="Links priced to mark a good design (%)", ylabel="Gap to the optimum (%)"
        )
        axes.axhspan(0, 11.22, color="#e3e6ea", label="The article's Table 1")
        for (family, group), marker in zip(gaps.groupby("family"), "os^", strict=True):
            (line,) = axes.plot(group.groupby("share").gap.mean(), marker=marker, label=family)
            axes.plot(group.share, group.gap, ".", color=line.get_color(), alpha=0.4)
        axes.set_xticks(sorted(set(gaps.share)))
        axes.legend()
        return render(figure, "svg")
