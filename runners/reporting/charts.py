"""What the charts share."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from gsp.drawing.pictures import printable

WIDTH = 7.2  # inches: two columns of a paper
# Okabe and Ito's colours, with dashes, so that lines differ for colour-blind readers and in grey
# print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444")
DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 2)))
MOST_LINES = len(COLOURS)
LABEL_LENGTH = 52


def panels(count: int, height: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """Return a figure with panels side by side."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    row = list(figure.subplots(1, count, squeeze=False, **sharing)[0])
    for axes in row:
        axes.grid(color="#e8e8e8", linewidth=0.6)
        axes.set_axisbelow(True)
    return figure, row


def line_style(number: int, label: str) -> dict[str, Any]:
    """Return how the n-th setting is drawn."""
    return {
        "color": COLOURS[number],
        "linestyle": DASHES[number],
        "linewidth": 1.6,
        "label": printable(label, LABEL_LENGTH),
    }


def log_x(axes: Axes, label: str) -> None:
    """Make the x axis logarithmic, with plain numbers."""
    axes.set(xscale="log", xlabel=label)
    low, high = axes.get_xlim()
    few_marks = (1,) if high > 100 * low else (1, 2, 5)
    axes.xaxis.set_major_locator(LogLocator(subs=few_marks if high > 5 * low else range(1, 10)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def gap_y(axes: Axes, label: str, drawn: list[float]) -> None:
    """Fit the y axis to some gaps and 0. It is logarithmic above 0.1 % if they span much."""
    is_wide = max(drawn) > 1 and min((one for one in drawn if one > 0), default=1) < max(drawn) / 20
    if is_wide:
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    top = max(*drawn, 0.01) * (1.6 if is_wide else 1.1)
    axes.set(ylabel=label, ylim=(min(drawn) * 1.1 - (0.015 if is_wide else 0.02 * top), top))


def legend_below(figure: Figure, axes: Axes) -> None:
    """Put the legend of a panel under the figure, and make room for it."""
    handles, labels = axes.get_legend_handles_labels()
    if labels:
        letters = int(104 * figure.get_figwidth() / WIDTH)
        columns = max(1, min(4, letters // (max(map(len, labels)) + 6)))
        figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(labels) // columns))
        figure.legend(
            handles, labels, loc="outside lower center", ncols=columns, fontsize=8, handlelength=3
        )
