"""Which setting is best, and is that luck?"""

from collections import Counter

import numpy as np
import pandas as pd

from gsp.drawing.pictures import printable
from gsp.errors import counted
from runners.reporting import charts, contrasts
from runners.reporting.comparison import Comparison
from runners.reporting.content import Block, Picture, Section, Table, Text
from runners.reporting.scores import Ranking, complete_part, race_order
from runners.reporting.sections import tuned
from runners.reporting.sections.soundness import platform_name
from runners.reporting.statistics import ALPHA, FEWEST_SEEDS, instances_needed, mean_intervals
from runners.reporting.study import Study

MOST_RANKED = 15
MOST_ROWS = 1000


def section(
    study: Study, ranking: Ranking | None, families: list[str] | None, baseline: int | None
) -> Section:
    """Give the verdict, its evidence, and the figures of each instance and setting."""
    blocks: list[Block] = [Text(verdict(study, ranking), "answer")]
    if study.tuning:
        caution = "A setting with few runs can have a good mean rank by luck."
        if race_order(study):
            caution += (
                " So the settings stand in the order of the race: the winner, then those that "
                "lasted longest. Each is measured against the winner on the seeds that they share."
            )
        blocks = [Text(tuned.verdict(study), "answer"), Text(caution, "warning")]
    bases = ", ".join(f"{basis} ({count})" for basis, count in Counter(study.basis).most_common())
    meaning = "A gap is the percent above a base cost."
    blocks.append(Text(f"{meaning} The bases, with their counts of instances: {bases}."))
    if len(study.runs):
        comparison = Comparison(study, ranking.settings.tolist() if ranking else [])
        blocks += [*([comparison.families(families)] if families else []), comparison.gaps()]
        if ranking and len(ranking.settings) > 1:
            blocks += [Text(_method(study, ranking)), _ranking_table(study, ranking)]
            blocks += [_picture(study, ranking), *_contrasts(study, ranking, baseline)]
        blocks += [comparison.costs(), _cell_table(study)]
    algorithms = {study.settings[one]["algorithm"] for one in study.runs.setting.unique()}
    if "agsp" in algorithms:
        blocks.append(_article_table(study))
    return Section("quality", "Which setting is best, and is that luck?", blocks)


def verdict(study: Study, ranking: Ranking | None) -> str:
    """Return the answer in a sentence or two."""
    if ranking is None:
        return "There are too few results for a verdict: no instance has designs to compare."
    test = ranking.comparison
    leader = f"“{study.labels[ranking.settings[0]]}”"
    count = len(ranking.settings)
    if count == 1 < len(study.chosen):
        return (
            f"Too few results for a verdict: no other setting has run on an instance of {leader}."
        )
    if count == 1:
        return (
            f"There is nothing to compare {leader} with. "
            f"Its mean gap is {ranking.scores.to_numpy().mean():.3g} %."
        )
    if not test.enough:
        need = (
            f"{count} settings need at least {instances_needed(count)} instances, "
            f"and there are {test.instances}"
        )
        return (
            f"Too few instances for a verdict: {need}. More seeds do not help. "
            f"{leader} ranks first, which may be luck."
        )
    if test.has_winner:
        rivals = "the other setting" if count == 2 else f"each of the other {count - 1} settings"
        return (
            f"The winner is {leader}. "
            f"Over {test.instances} instances it beats {rivals} by more than luck explains."
        )
    if test.friedman >= ALPHA or not test.beaten.any():
        return (
            "No setting wins. "
            f"{leader} ranks first, but luck could explain its lead over any other."
        )
    rest = count - 1 - int(test.beaten.sum())
    beaten = counted(int(test.beaten.sum()), "setting")
    return (
        "No single setting wins. "
        f"{leader} ranks first and beats {beaten}, but cannot be told from {rest} more."
    )


def _method(study: Study, ranking: Ranking) -> str:
    test = ranking.comparison
    count = len(ranking.settings)
    p_value = "p < 0.001" if test.friedman < 0.001 else f"p = {test.friedman:.3f}"
    text = "Each instance counts once, with its mean gap over the seeds. "
    if not ranking.is_complete:
        text += (
            "The settings share only some instances, "
            "so each rank is adjusted for the rivals that the setting met, "
        )
        text += "and mean gaps are not comparable. "
    name = "Friedman" if count > 2 else "Wilcoxon"
    if not ranking.is_complete:
        name = "Skillings and Mack"
    text += f"{name}'s test gives {p_value}"
    text += "." if test.enough else ", which is only a rough guide on so few instances."
    text += (
        " The first setting is set against each other one by Wilcoxon's paired test. "
        "The data chose that first one, so Holm's correction counts all pairs of settings."
    )
    text += (
        " The effect runs from −1 to 1, where 1 means that the first was better on every "
        "instance on which they differ."
    )
    if study.runs.cost.isna().any():
        text += (
            " A run without a design counts here as twice the cost of its instance's "
            "dearest design."
        )
    if ranking.scores.shape != (len(study.entries), len(study.chosen)):
        text += (
            f" Only {count} of {len(study.chosen)} settings and {test.instances} of "
            f"{len(study.entries)} instances"
        )
        text += " are compared: the others lack runs or designs, or repeat an instance."
    return text


def _picture(study: Study, ranking: Ranking) -> Picture:
    test = ranking.comparison
    order = ranking.comparison.order[:MOST_RANKED]
    height = 0.9 + 0.26 * len(order)
    figure, (left, right) = charts.panels(2, height, sharey=True, width_ratios=(2, 3))
    rows = np.arange(len(order))
    colour = charts.COLOURS[0]
    left.scatter(
        test.mean_rank[order],
        rows,
        c=np.where(test.beaten[order], "white", colour).tolist(),
        edgecolors=colour,
        zorder=3,
    )
    full_labels = [study.labels[one] for one in ranking.settings[:MOST_RANKED]]
    left.set_yticks(rows, [printable(one, charts.LABEL_LENGTH) for one in full_labels], size=8)
    left.set(xlabel="Mean rank (1 is best)", ylim=(len(order) - 0.5, -0.5))
    left.margins(x=0.1)
    scores = ranking.scores.to_numpy()[:, order]
    spread = np.random.default_rng(0).uniform(-0.2, 0.2, scores.shape)
    right.plot(
        scores.ravel(),
        (rows + spread).ravel(),
        "o",
        color=colour,
        alpha=0.45 if len(scores) < 50 else 0.2,
        markersize=3.5,
        mew=0,
    )
    right.plot(np.nanmean(scores, axis=0), rows, "|", color="black", markersize=13, mew=1.5)
    right.set_xlabel("Mean gap on each instance (%)")
    top = f"The best {len(order)} of {len(test.order)} settings. " * (len(order) < len(test.order))
    caption = "Left: a hollow mark is a setting that the first one beats beyond luck."
    caption += " Right: a dot is an instance, the bar their mean."
    return Picture.of("ranks", top + caption, figure)


def _contrasts(study: Study, ranking: Ranking, baseline: int | None) -> list[Block]:
    """The scatter has the first-ranked setting against the baseline, or else against the second."""
    blocks: list[Block] = []
    complete = Ranking.of(study, complete_part(ranking.scores))
    if complete and len(complete.settings) > 1 and not study.tuning:
        blocks.append(contrasts.critical_differences(study, complete))
    second = ranking.settings[1] if baseline is None else baseline
    first = next(one for one in ranking.settings if one != second)
    return [*blocks, *contrasts.scatter(study, ranking.scores, first, second)]


def _ranking_table(study: Study, ranking: Ranking) -> Table:
    test = ranking.comparison
    means = ranking.scores.mean().to_numpy()
    missed = study.runs.cost.isna().groupby(study.runs.setting).sum()
    columns = {
        "Setting": "",
        "Mean rank": ".2f",
        "Mean gap %": ".3f",
        "No design": ",d",
        "p": "p",
        "p (Holm)": "p",
        "Effect": ".2f",
    }
    rows = [
        [
            study.labels[setting],
            test.mean_rank[i],
            means[i],
            int(missed[setting]),
            test.p_value[i],
            test.p_holm[i],
            test.effect[i],
        ]
        for i, setting in zip(test.order, ranking.settings, strict=True)
    ]
    if not ranking.is_complete:
        columns["Instances"] = ",d"
        rows = [
            [*row, int(ranking.scores[one].count())]
            for row, one in zip(rows, ranking.settings, strict=True)
        ]
    if study.tuning:
        columns["Runs"] = ",d"
        counts = study.runs.setting.value_counts()
        rows = [[*row, int(counts[one])] for row, one in zip(rows, ranking.settings, strict=True)]
    return Table(
        "ranking", "Settings across instances, each tested against the first", columns, rows
    )


def cell_figures(runs: pd.DataFrame) -> pd.DataFrame:
    """Return counts, gaps and the interval of the mean gap for each instance and setting."""
    keys = ["instance", "setting"]
    marked = runs.assign(failed=runs.status == "error", success=100.0 * (runs.gap <= 0))
    gap = {
        name: ("gap", how)
        for name, how in (
            ("designs", "count"),
            ("best", "min"),
            ("mean", "mean"),
            ("median", "median"),
        )
    }
    cells = marked.groupby(keys).agg(
        runs=("gap", "size"),
        failed=("failed", "sum"),
        cost=("cost", "min"),
        success=("success", "mean"),
        **gap,
    )
    cells["low"] = cells["high"] = np.nan
    found = runs[runs.gap.notna()].sort_values(keys, kind="stable")
    sizes = found.groupby(keys).gap.transform("size")
    for size in sizes[sizes >= FEWEST_SEEDS].unique():
        samples = found.gap[sizes == size].to_numpy().reshape(-1, size)
        with np.errstate(invalid="ignore"):
            cells.loc[cells.designs == size, ["low", "high"]] = np.column_stack(
                mean_intervals(samples)
            )
    return cells


def _best_of_each_instance(instances: pd.Series, gaps: pd.Series) -> list[int] | None:
    """Return the rows that the page shows of a table that is too long for it."""
    if len(instances) <= MOST_ROWS:
        return None
    by_instance = pd.Series(gaps.to_numpy()).groupby(instances.to_numpy())
    place = by_instance.rank(method="first", na_option="bottom")
    return np.flatnonzero(place <= max(1, MOST_ROWS // instances.nunique())).tolist()


def _cell_table(study: Study) -> Table:
    cells = cell_figures(study.runs)
    done = study.runs[study.runs.status != "error"]
    median_seconds = done.groupby(["instance", "setting", "platform"]).seconds.median()
    times = median_seconds.unstack().reindex(cells.index)
    columns = {
        "Instance": "",
        "Setting": "",
        "Runs": ",d",
        "No design": ",d",
        "Failed": ",d",
        "Best cost": ".10g",
    }
    gap_headings = "Best gap %", "Mean gap %", "Mean from", "Mean to", "Median gap %"
    columns |= dict.fromkeys(gap_headings, ".3f")
    columns["Success %"] = ".0f"
    for platform in times.columns:
        where = f" ({platform_name(platform)})" if len(study.platforms) > 1 else ""
        columns[f"Median s{where}"] = ".3f"
    columns["Base"] = ""
    names = study.names
    cells = cells.reset_index()
    rows = [
        [
            *(
                names[c.instance],
                study.labels[c.setting],
                c.runs,
                c.runs - c.designs - c.failed,
                c.failed,
                c.cost,
            ),
            *(
                c.best,
                c.mean,
                c.low,
                c.high,
                c.median,
                c.success,
                *seconds,
                study.basis[c.instance],
            ),
        ]
        for c, seconds in zip(cells.itertuples(), times.to_numpy().tolist(), strict=True)
    ]
    caption = (
        "Each instance and setting. "
        "Gaps are those of the runs with a design; the mean has a 95 % bootstrap "
        f"interval from {FEWEST_SEEDS} designs on. "
        "Success is the share of all runs that reached the base."
    )
    return Table(
        "results", caption, columns, rows, _best_of_each_instance(cells.instance, cells["mean"])
    )


def _article_table(study: Study) -> Table:
    ants = [
        number for number, setting in enumerate(study.settings) if setting["algorithm"] == "agsp"
    ]
    ant_runs = study.runs[study.runs.setting.isin(ants)]
    cheapest_first = ant_runs.sort_values(["instance", "setting", "cost", "seed"])
    best = cheapest_first.drop_duplicates(["instance", "setting"])
    names = study.names
    keys = ("alpha", "beta", "rho", "q", "ant_factor")
    rows = [
        [
            names[run.instance],
            *(study.settings[run.setting][key] for key in keys),
            *(None if pd.isna(count) else int(count) for count in (run.na, run.nf)),
            *(run.cost, study.base[run.instance], run.gap),
        ]
        for run in best.itertuples()
    ]
    columns = {"NP": ""}
    columns |= dict.fromkeys(("α", "β", "ρ", "Q", "ANT_FACTOR", "NA", "NF"), "g")
    columns |= {"CS": ".10g", "CO": ".10g", "GAP": ".2f"}
    caption = "Table 1 of the A_GSP article, for the best seed of each setting:"
    caption += " NA ants at most, NF designs found, CS their best cost."
    unproven = sum("proven" not in study.basis[instance] for instance in best.instance.unique())
    if unproven:
        open_ones = counted(unproven, "instance")
        caption += f" CO is the base, which is not a proven optimum for {open_ones}."
    else:
        caption += " CO is the proven optimum."
    return Table(
        "agsp-table-1", caption, columns, rows, _best_of_each_instance(best.instance, best.gap)
    )
