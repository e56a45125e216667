"""How fast does it get there? Each platform has figures of its own."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsp.arrays import Array
from runners.lateness import deadline
from runners.reporting import charts, convergence
from runners.reporting.content import Block, Picture, Section, Table, Text
from runners.reporting.scores import Ranking
from runners.reporting.sections.soundness import platform_name
from runners.reporting.study import Study, gaps

TARGETS = (1.0, 0.0)  # gaps in percent
MOMENTS = 100
MOST_PLATFORMS = 4
Lines = list[tuple[dict[str, Any], pd.DataFrame]]  # the style and the runs of each setting


class Histories(NamedTuple):
    """By run: its gap at each of the moments, and when it reached each target.

    Infinite means not yet, or never.
    """

    moments: Array
    gap: Array
    reached: Array


def histories(study: Study, targets: Array) -> Histories:
    """Boil the traces down, piece by piece."""
    runs = study.runs
    solved = np.flatnonzero(runs.cost.notna())
    seconds = runs.seconds.to_numpy()[solved].clip(1e-6)
    moments = np.geomspace(min(1e-3, seconds.min() / 10), seconds.max() * 1.001, MOMENTS)
    gap = np.full((len(runs), MOMENTS), np.inf, np.float32)
    reached = np.full((len(runs), len(targets)), np.inf)
    for rows, traces in study.column("trace", solved):
        row = rows[traces.value_parent_indices().to_numpy()]
        points = traces.flatten()
        when = points.field("seconds").to_numpy(zero_copy_only=False)
        cost = points.field("cost").to_numpy(zero_copy_only=False)
        is_late = when > deadline(runs.time_limit.to_numpy()[row])
        cost = np.where(is_late, np.nan, cost)
        bases = study.base[runs.instance.to_numpy()[row]]
        now = np.nan_to_num(gaps(cost, bases), nan=np.inf, posinf=np.inf)
        moment = np.searchsorted(moments, when).clip(max=MOMENTS - 1)
        np.minimum.at(gap, (row, moment), now.astype(np.float32))
        arrivals = np.where(now[:, None] <= targets, when[:, None].clip(1e-6), np.inf)
        np.minimum.at(reached, row, arrivals)
    return Histories(moments, np.minimum.accumulate(gap, axis=1, out=gap), reached)


def section(study: Study, ranking: Ranking | None) -> Section:
    """Draw gap over time, time to target and performance profiles."""
    blocks: list[Block] = []
    if ranking is None:
        return Section(
            "speed",
            "How fast does it get there?",
            [Text("There are no designs to time.", "answer")],
        )
    is_ranked = study.runs.setting.isin(ranking.settings)
    runs = study.runs[is_ranked & study.runs.instance.isin(ranking.scores.index)]
    # Where few runs come within 1 %, that target would give empty charts.
    is_often_reached = (runs.gap <= TARGETS[0]).mean() >= 0.2
    near = TARGETS[0] if is_often_reached else float(np.ceil(runs.gap.median()))
    targets = np.array([near, TARGETS[1]])
    history = histories(study, targets)
    shown = _shown(ranking.settings)
    table = _table(study, runs, ranking.settings, history, near)
    blocks.append(Text(_answer(table, near, len(study.platforms) > 1), "answer"))
    if len(shown) < len(ranking.settings):
        choice = f"the best {len(shown) - 2}, the middle and the last"
        blocks.append(Text(f"Charts show {choice} of {len(ranking.settings)} settings."))
    for platform, own in list(runs.groupby("platform"))[:MOST_PLATFORMS]:
        lines = [
            (charts.line_style(i, study.labels[one]), own[own.setting == one])
            for i, one in enumerate(shown)
        ]
        lines = [line for line in lines if len(line[1])]
        ending = prefix = ""
        if len(study.platforms) > 1:
            ending = f"-{platform + 1}"
            prefix = f"On {platform_name(platform)}. "
        drawers = {
            "gap-over-time": _gap_over_time,
            "time-to-target": _time_to_target,
            "profiles": _profiles,
        }
        for name, draw in drawers.items():
            if lines:
                figure, caption = draw(lines, history, near)
                blocks.append(Picture.of(name + ending, prefix + caption, figure))
    blocks += [table, *convergence.blocks(study, shown, history.moments, history.gap)]
    return Section("speed", "How fast does it get there?", blocks)


def _shown(settings: Array) -> list[int]:
    if len(settings) <= charts.MOST_LINES:
        return settings.tolist()
    return [
        *settings[: charts.MOST_LINES - 2].tolist(),
        settings[(len(settings) + charts.MOST_LINES - 3) // 2],
        settings[-1],
    ]


def _table(
    study: Study, runs: pd.DataFrame, settings: Array, history: Histories, near: float
) -> Table:
    place = {setting: i for i, setting in enumerate(settings)}
    rows = []
    groups = list(runs.groupby(["platform", "setting"]))
    groups.sort(key=lambda one: (one[0][0], place[one[0][1]]))
    for (platform, setting), group in groups:
        reached = history.reached[group.index]
        pairs = [(100 * np.isfinite(times).mean(), np.median(times)) for times in reached.T]
        run_time = group.seconds[group.status != "error"].median()
        rows.append(
            [
                study.labels[setting],
                platform_name(platform),
                len(group),
                *pairs[0],
                *pairs[1],
                run_time,
            ]
        )
    columns = {
        "Setting": "",
        "Platform": "",
        "Runs": ",d",
        f"Within {near:g} %: % of runs": ".0f",
        f"Median s to {near:g} %": ".4f",
    }
    columns |= {
        "At the base: % of runs": ".0f",
        "Median s to the base": ".4f",
        "Median s of a run": ".4f",
    }
    return Table(
        "speed",
        "Time to a target. A median of ∞ means that at least half of the runs never got there.",
        columns,
        rows,
    )


def _answer(table: Table, near: float, mixed: bool) -> str:
    rows = [row for row in table.rows if row[1] == table.rows[0][1]]
    label, platform, _, share, median, *_ = min(rows, key=lambda row: (row[4], -row[3]))
    start = f"On {platform}, " if mixed else ""
    if np.isinf(median):
        return (
            f"{start}“{label}” most often comes within {near:g} % of the base, "
            f"in {share:.0f} % of its runs."
        )
    soonest = " soonest" * (len(rows) > 1)
    how = f"in a median of {median:.2g} s, and in {share:.0f} % of its runs"
    return f"{start}“{label}” comes within {near:g} % of the base{soonest}: {how}."


def _gap_over_time(lines: Lines, history: Histories, near: float) -> tuple[Figure, str]:
    figure, (axes,) = charts.panels(1, 3.0)
    drawn = [0.0]
    for style, runs in lines:
        if missed := int(runs.cost.isna().sum()):
            style = style | {"label": f"{style['label']} ({missed:,} without a design)"}
        mean = history.moments * np.nan
        if missed < len(runs):
            mean = history.gap[runs.index[runs.cost.notna()]].mean(axis=0, dtype=float)
        longest = runs.seconds[runs.cost.notna()].max()
        last = min(np.searchsorted(history.moments, longest), MOMENTS - 1)
        axes.plot(
            history.moments[: last + 1],
            mean[: last + 1],
            marker="o",
            markevery=[last],
            markersize=4,
            clip_on=False,
            **style,
        )
        drawn += mean[np.isfinite(mean)].tolist()
    charts.gap_y(axes, "Mean gap (%)", drawn)
    charts.log_x(axes, "Time (s)")
    charts.legend_below(figure, axes)
    return (
        figure,
        "Gap over time. A line starts when all of its runs have their first design, "
        "and ends with its longest run.",
    )


def _share_curve(
    axes: Axes, values: Array, start: float, end: float, style: dict[str, Any]
) -> None:
    """Draw the share of the values that are at most x."""
    ordered = np.sort(values[np.isfinite(values)])
    sample = ordered[:: max(1, len(ordered) // 300)]
    x = np.unique(np.concatenate([[start, end], sample, ordered[-1:]]))
    percent = 100 * np.searchsorted(ordered, x, side="right") / len(values)
    axes.step(x, percent, where="post", **style)
    axes.set(ylim=(-3, 103))


def _time_to_target(lines: Lines, history: Histories, near: float) -> tuple[Figure, str]:
    figure, row = charts.panels(2, 2.8, sharey=True)
    earliest = [history.reached[runs.index].min() for _, runs in lines]
    first = min(history.moments[-1], *earliest) / 1.5
    last = max(2 * first, *(runs.seconds.max() for _, runs in lines))
    titles = f"Within {near:g} % of the base", "At the base"
    for target, (axes, title) in enumerate(zip(row, titles, strict=True)):
        for style, runs in lines:
            _share_curve(axes, history.reached[runs.index, target], first, last, style)
        axes.set_title(title)
        charts.log_x(axes, "Time (s)")
    row[0].set_ylabel("Runs that got there (%)")
    charts.legend_below(figure, row[0])
    return (
        figure,
        "Time to target. All runs count, so a line stays below 100 % if some failed or fell short.",
    )


def _profiles(lines: Lines, history: Histories, near: float) -> tuple[Figure, str]:
    figure, (left, right) = charts.panels(2, 2.8, sharey=True)

    def median_times(runs: pd.DataFrame) -> pd.Series:
        reached = pd.Series(history.reached[runs.index, 0])
        return reached.groupby(runs.instance.to_numpy()).median()

    times = pd.concat([median_times(runs) for _, runs in lines], axis=1)
    median_costs = [runs.cost.fillna(np.inf).groupby(runs.instance).median() for _, runs in lines]
    costs = pd.concat(median_costs, axis=1)
    slower = performance_ratios(times.to_numpy())
    dearer = 100 * (performance_ratios(costs.to_numpy()) - 1)
    for axes, ratios, start, least_end in ((left, slower, 1, 2), (right, dearer, 0, 1)):
        end = max(least_end, 1.15 * ratios[np.isfinite(ratios)].max(initial=0))
        for (style, _), column in zip(lines, ratios.T, strict=True):
            _share_curve(axes, column, start, end, style)
    left.set(title=f"Time to come within {near:g} %", ylabel="Instances (%)")
    charts.log_x(left, "Factor over the fastest setting")
    right.set(title="Final cost", xlabel="Percent above the cheapest setting")
    charts.legend_below(figure, left)
    return (
        figure,
        "Performance profiles (Dolan and Moré) of the settings shown, by the median over seeds. "
        "Higher is better.",
    )


def performance_ratios(values: Array) -> Array:
    """Divide each row of an instances × settings table by its least value.

    What was never reached stays infinite.
    """
    values = np.where(np.isnan(values), np.inf, values)
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(values), values / values.min(axis=1, keepdims=True), np.inf)
