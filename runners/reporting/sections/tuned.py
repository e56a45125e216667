"""Did a tuning gain anything? Only seeds that took no part in choosing the winner can tell."""

from gsp.errors import counted
from runners.reporting.scores import run_scores
from runners.reporting.statistics import ALPHA, wilcoxon
from runners.reporting.study import Study


def verdict(study: Study) -> str:
    """Return the outcome of the first campaign's tuning."""
    tuning = study.tuning or {}
    if "winner" not in tuning:
        return (
            "The tuning has no winner, since it has not ended or most of its runs failed. "
            "The same command goes on with it."
        )
    best = tuning["winner"]
    usual = tuning["defaults"]
    chosen = f"The tuning chose “{study.labels[best]}”"
    if best == usual:
        return f"{chosen}, which is the defaults. It found no gain."
    runs = study.runs.assign(score=run_scores(study))
    runs = runs[runs.seed.isin(tuning["fresh_seeds"]) & runs.setting.isin([best, usual])]
    pairs = runs.pivot(index=["instance", "seed"], columns="setting", values="score")
    if not len(pairs := pairs.reindex(columns=[best, usual]).dropna()):
        return f"{chosen}, but no run compares it with the defaults, so any gain could be luck."
    ours, theirs = pairs.mean()
    p_value, effect = wilcoxon((pairs[usual] - pairs[best]).to_numpy())
    where = ""
    if "test_instances" in tuning:
        where = f" on {counted(len(pairs.index.unique('instance')), 'test instance')}"
    text = (
        f"{chosen}. On {len(pairs):,} runs each with fresh seeds{where}, "
        f"its mean gap is {ours:.3g} %, and that of the "
    )
    text += f"defaults, “{study.labels[usual]}”, is {theirs:.3g} % "
    text += (
        f"(Wilcoxon's paired test, {'p < 0.001' if p_value < 0.001 else f'p = {p_value:.3f}'}). "
    )
    if p_value < ALPHA and effect > 0 and ours < theirs:
        return text + "The gain is real on these instances."
    if p_value < ALPHA and effect < 0 and ours > theirs:
        return text + "The defaults are better: keep them."
    return text + "Any gain could be luck."
