"""How the gap falls on each single instance."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gsp.arrays import Array
from gsp.drawing.pictures import printable
from runners.reporting import charts
from runners.reporting.content import Block, Gallery, Picture, Text, file_stem
from runners.reporting.study import Study

MOST_DRAWN = 100
PAGE_BYTES = 2_100_000  # what the charts may add to the page, before Base64
HEIGHT = 2.4  # inches, without the legend


def blocks(study: Study, settings: list[int], moments: Array, gap: Array) -> list[Block]:
    """Draw some settings, given each run's gap at each of the moments."""
    runs = study.runs[study.runs.setting.isin(settings)]
    solved = runs.instance[runs.cost.notna()].unique()
    lead = (
        "Convergence on each instance: the median gap over the seeds, in a band from the best seed "
        "to the worst. A line ends with its longest run."
    )
    lead += f" Only the first {MOST_DRAWN} instances are drawn." * (len(solved) > MOST_DRAWN)
    lead += " Each has the runs of its commonest platform." * (len(study.platforms) > 1)
    drawn = runs[runs.instance.isin(solved[:MOST_DRAWN])].groupby("instance")
    pictures = []
    for instance, own in drawn:
        name = study.names[instance]
        alike = own[own.platform == own.platform.mode()[0]]
        figure = _figure(study, name, alike, settings, moments, gap)
        stem = f"convergence-{instance + 1}-{file_stem(name)}"
        pictures.append(Picture.of(stem, name, figure, PAGE_BYTES // len(drawn)))
    return [Text(lead), Gallery(pictures)]


def _figure(
    study: Study, name: str, runs: pd.DataFrame, settings: list[int], moments: Array, gap: Array
) -> Figure:
    figure = Figure(figsize=(charts.WIDTH / 2, HEIGHT))
    axes = figure.subplots()
    axes.grid(color="#e8e8e8", linewidth=0.6)
    drawn = [0.0]
    for number, setting in enumerate(settings):
        own = runs[runs.setting == setting]
        if not own.cost.notna().any():
            continue
        end = np.searchsorted(moments, own.seconds.max()) + 1
        ordered = np.sort(gap[own.index, :end], axis=0)
        best, median, worst = ordered[[0, (len(own) - 1) // 2, -1]]
        style = charts.line_style(number, printable(study.labels[setting], 36))
        axes.step(moments[:end], median, where="post", marker="o", markevery=[-1], ms=3, **style)
        axes.fill_between(
            moments[:end], best, worst, step="post", color=style["color"], alpha=0.15, lw=0
        )
        drawn += [*best[np.isfinite(best)], *median[np.isfinite(median)]]
    charts.gap_y(axes, "Gap (%)", drawn)
    charts.log_x(axes, "Time (s)")
    axes.set_title(printable(name, 40))
    axes.minorticks_off()
    charts.legend_below(figure, axes)
    height = figure.get_figheight()  # fixed margins, since there are many such figures
    figure.subplots_adjust(0.17, (height - HEIGHT + 0.5) / height, 0.96, 1 - 0.28 / height)
    return figure
