"""The pictures that set settings against each other, instance by instance."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gsp.drawing.pictures import printable
from gsp.errors import counted
from runners.reporting import charts
from runners.reporting.content import Picture
from runners.reporting.scores import Ranking
from runners.reporting.statistics import critical_difference
from runners.reporting.study import Study

MOST_SETTINGS = 16
NAME_LENGTH = 30


def critical_differences(study: Study, ranking: Ranking) -> Picture:
    """Draw Demšar's (2006) diagram of a complete table of scores."""
    test = ranking.comparison
    count = len(test.order)
    order = np.argsort(test.mean_rank, kind="stable")[:MOST_SETTINGS]
    ranks = test.mean_rank[order]
    distance = critical_difference(count, test.instances)
    bars = _alike(ranks, distance)
    first_name = 0.7 + 0.35 * len(bars)
    depth = first_name + (len(order) + 1) // 2 - 0.4
    figure = Figure(figsize=(charts.WIDTH, 0.75 + 0.23 * depth), layout="constrained")
    axes = figure.subplots()
    last = count if count <= MOST_SETTINGS else np.ceil(ranks[-1]) + 1
    margin = 0.03 * (last - 1)
    for place, (column, rank) in enumerate(zip(order, ranks, strict=True)):
        is_left = place < len(order) / 2
        level = first_name + (place if is_left else len(order) - 1 - place)
        edge = 1 - margin if is_left else last + margin
        axes.plot([rank, rank, edge], [0, level, level], color="#444444", lw=0.8, clip_on=False)
        name = printable(study.labels[ranking.scores.columns[column]], NAME_LENGTH)
        side = "right" if is_left else "left"
        axes.text(edge, level, f" {name} ({rank:.2f}) ", ha=side, va="center", size=8)
    for number, bar in enumerate(bars):
        levels = [0.45 + 0.35 * number] * 2
        axes.plot(bar, levels, color=charts.COLOURS[0], lw=3, solid_capstyle="round", clip_on=False)
    axes.set(xlim=(1, last), ylim=(depth, 0), yticks=[])
    axes.xaxis.set(ticks_position="top", label_position="top")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel(f"Mean rank (critical difference {distance:.2f})")
    axes.spines[:].set_visible(False)
    axes.spines["top"].set_visible(True)
    caption = f"The best {len(order)} of {count} settings. " * (len(order) < count) + (
        f"Critical-difference diagram over {counted(test.instances, 'instance')}. A bar joins "
        "settings that Nemenyi's test cannot tell apart at 5 %. That test sees only the mean "
        "ranks, so it can differ from the paired tests of the verdict."
    )
    return Picture.of("critical-difference", caption, figure)


def _alike(ranks: np.ndarray, distance: float) -> list[tuple[float, float]]:
    """Return the ends of each longest run of ascending ranks that lie within a distance."""
    last = np.searchsorted(ranks, ranks + distance) - 1
    is_longest = (last > np.arange(len(ranks))) & (np.diff(last, prepend=-1) > 0)
    return list(zip(ranks[is_longest], ranks[last[is_longest]], strict=True))


def scatter(study: Study, scores: pd.DataFrame, first: int, second: int) -> list[Picture]:
    """Draw the scores of one setting against another's, if they share an instance."""
    shared = scores.reindex(columns=[first, second]).dropna()
    if not len(shared):
        return []
    y, x = shared.to_numpy().T.round(9)
    figure = Figure(figsize=(charts.WIDTH / 2, charts.WIDTH / 2), layout="constrained")
    axes = figure.subplots()
    axes.grid(color="#e8e8e8", linewidth=0.6)
    axes.set_axisbelow(True)
    low = min(0, x.min(), y.min())
    high = max(0.01, x.max(), y.max())
    is_wide = high > 1 and min(x.max(), y.max()) < high / 10
    if is_wide:
        for set_scale, axis in ((axes.set_xscale, axes.xaxis), (axes.set_yscale, axes.yaxis)):
            set_scale("symlog", linthresh=0.1, linscale=0.5)
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ends = (1.5 * low - 0.03, 1.6 * high) if is_wide else (low - 0.04 * (high - low), 1.06 * high)
    axes.plot(ends, ends, color="#888888", lw=0.8)
    axes.plot(x, y, "o", color=charts.COLOURS[0], alpha=0.6, markersize=5, mew=0)
    ours, theirs = (study.labels[one] for one in (first, second))
    axes.set(xlim=ends, ylim=ends, aspect="equal")
    axes.set_xlabel(f"Mean gap (%)\n{printable(theirs, NAME_LENGTH)}")
    axes.set_ylabel(f"{printable(ours, NAME_LENGTH)}\nMean gap (%)")
    caption = (
        f"A dot is an instance. “{ours}” is better on the {(y < x).sum()} below the line, "
        f"“{theirs}” on the {(y > x).sum()} above it, and neither on {(y == x).sum()}."
    )
    return [Picture.of("scatter", caption, figure)]
