"""A design over its streets, with north up and true proportions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsp.arrays import Array
from gsp.drawing.pictures import (
    DESIGN,
    EXPOSED,
    INK,
    MOST_VECTORS,
    NO_LINKS,
    SERVED,
    UNSERVED,
    optional_terminals,
)
from gsp.model.instance import Instance
from gsp.model.presentation.shapes import BUILT, DIRECT, DROP, TRENCH, Lines

STREET = "#b4b9bf"
OUTLINE = "#d6c8b0"
# The colour, width and label of each kind of link.
STYLES = {
    BUILT: ("#343a40", 1.2, "built"),
    DIRECT: ("#9c36b5", 0.9, "direct link"),
    DROP: ("#d9730d", 0.6, "drop"),
    TRENCH: (DESIGN, 1.2, "trench"),
}
MARGIN = 0.06  # a share of the design's extent
SMALLEST = 20  # metres
ABOVE = 0.35  # inches for the title
BELOW = 0.95  # and for the scale and two rows of the legend
LEGEND_ENTRY = 1.3  # inches across
_BATCH = 2000  # lines in one path, which keeps the renderer within its limits


def map_figure(
    instance: Instance, links: Array, title: str, width: float, exposed: Array = NO_LINKS
) -> Figure:
    """Return the part of the map that holds the design and the sites."""
    shapes = instance.presentation.shapes
    wanted = instance.requirements
    assert shapes
    matrix = shapes.to_metres
    built = shapes.lines.take(links)
    shown = np.concatenate([built.points, shapes.sites, shapes.outlines.points]) @ matrix
    shown = shown if len(shown) else shapes.lines.points @ matrix
    span = np.maximum(np.ptp(shown, axis=0), SMALLEST) * (1 + 2 * MARGIN)
    shape = np.clip(span[1] / span[0], 0.35, 1.15)
    across = max(span[0], span[1] / shape)
    middle = (shown.min(axis=0) + shown.max(axis=0)) / 2
    height = width * shape + ABOVE + BELOW
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0, BELOW / height, 1, width * shape / height))
    axes.set(
        xlim=middle[0] + np.array([-0.5, 0.5]) * across,
        ylim=middle[1] + np.array([-0.5, 0.5]) * across * shape,
    )
    axes.set(aspect="equal", title=title)
    axes.set_axis_off()

    pen = float(np.clip(30 / np.sqrt(len(links) + 1), 0.3, 2))
    kinds = NO_LINKS if instance.places else shapes.kind
    streets = np.flatnonzero((kinds == BUILT) | (kinds == TRENCH))
    if not (kinds != TRENCH).any() and len(shapes.sites):  # the straight links between sites alone
        streets = NO_LINKS
    _draw(axes, shapes.outlines, matrix, color=OUTLINE, linewidth=0.4 * pen)
    _draw(
        axes, shapes.lines.take(streets), matrix, color=STREET, linewidth=0.7 * pen, label="street"
    )
    _draw(axes, shapes.lines.take(exposed), matrix, linewidth=max(5, 4 * pen), **EXPOSED)
    for kind, (colour, weight, label) in STYLES.items():
        lines = shapes.lines.take(links[shapes.kind[links] == kind])
        _draw(axes, lines, matrix, color=colour, linewidth=weight * pen, label=label)

    need = wanted.most_paths(len(instance.nodes))
    need[wanted.terminals] = np.maximum(need[wanted.terminals], np.minimum(wanted.levels, 1))
    at_site, at_tap = instance.ends[np.flatnonzero(kinds == DROP)].T
    np.maximum.at(need, at_site, need[at_tap] * (need[at_site] > 0))
    points = shapes.sites @ matrix
    drops = links[shapes.kind[links] == DROP]  # a site is drawn where its drop starts
    lines = shapes.lines.take(drops)
    points[instance.ends[drops, 0]] = lines.points[lines.starts[:-1]] @ matrix
    indoors = np.stack(
        [lines.points[lines.starts[:-1]] @ matrix, points[instance.ends[drops, 0]]], 1
    )
    indoors = indoors[(indoors[:, 0] != indoors[:, 1]).any(axis=1)]
    indoor_lines = Lines.of_sizes(indoors.reshape(-1, 2), np.full(len(indoors), 2))
    _draw(axes, indoor_lines, np.eye(2), color=DESIGN, lw=0.7 * pen, ls=":", label="within a site")
    need = need[: len(shapes.sites)]
    served, unserved = (
        np.isin(np.arange(len(need)), nodes) for nodes in optional_terminals(instance, links)
    )
    dots: dict[str, Any] = {"linestyle": "", "mec": INK, "rasterized": len(points) > MOST_VECTORS}
    emphasis = 2 if instance.optional else 1  # the required sites are then few among many
    marks = (
        ((need == 0) & ~served & ~unserved, "site, not served", "o", 2, "white", 0.3),
        (unserved, "not served", "X", 3.4, UNSERVED, 0),
        (served, "served", "o", 2.8, SERVED, 0),
        (need == 1, "required" if instance.optional else "site", "o", 2 * emphasis, INK, 0),
        (need > 1, "site with disjoint paths", "D", 2.4 * emphasis, "#ffd43b", 0.35),
    )
    for chosen, label, marker, size, face, rim in marks:
        if chosen.any():
            axes.plot(
                *points[chosen].T,
                label=label,
                marker=marker,
                ms=size * pen,
                mfc=face,
                mew=rim * pen,
                **dots,
            )
    columns = int(width / LEGEND_ENTRY)
    legend = figure.legend(loc="lower center", ncols=columns, markerscale=2.2 / pen)
    for handle in legend.get_lines():
        handle.set_linewidth(max(1.2, handle.get_linewidth()))
    below = -0.25 / (width * shape)
    _scale_bar(axes, across, below)
    if instance.presentation.credit:
        axes.text(
            0.99,
            below,
            instance.presentation.credit,
            ha="right",
            va="center",
            size=7,
            transform=axes.transAxes,
        )
    return figure


def _draw(axes: Axes, lines: Lines, matrix: Array, **style: Any) -> None:
    for first in range(0, len(lines.sizes), _BATCH):
        starts = lines.starts[first : first + _BATCH + 1]
        projected = lines.points[starts[0] : starts[-1]] @ matrix
        broken = np.insert(projected, starts[1:] - starts[0], np.nan, axis=0)
        axes.plot(
            *broken.T, solid_capstyle="round", rasterized=len(lines.sizes) > MOST_VECTORS, **style
        )
        style["label"] = None


def _scale_bar(axes: Axes, across: float, below: float) -> None:
    """Draw a round length of up to a quarter of the width, under the map."""
    decade = 10 ** np.floor(np.log10(across / 4))
    metres = max(step * decade for step in (1, 2, 5) if step * decade <= across / 4 * 1.001)
    left = MARGIN
    right = MARGIN + metres / across
    axes.plot(
        [left, right],
        [below] * 2,
        color=INK,
        lw=1.2,
        marker="|",
        transform=axes.transAxes,
        clip_on=False,
    )
    text = f"{metres / 1000:,.0f} km" if metres >= 1000 else f"{metres:.0f} m"
    axes.text(right + 0.012, below, text, va="center", transform=axes.transAxes)
