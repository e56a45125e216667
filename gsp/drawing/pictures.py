"""Designs drawn in the manner of the article's Figure 3."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsp.arrays import Array
from gsp.drawing.fonts import cover_letters
from gsp.drawing.layout import positions
from gsp.model.instance import Instance

INK = "#1a1a1a"
FAINT = "#c9ced4"
DESIGN = "#0b5cad"
SERVED = "#2b8a3e"
UNSERVED = "#c92a2a"
EXPOSED: dict[str, Any] = {"color": "#ff8787", "label": "unavoidable risk", "zorder": 1}
NO_LINKS = np.zeros(0, int)
MOST_NAMED = 60
MOST_VECTORS = 8000
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # names are text, dollar signs too
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "gsp",
}


@contextmanager
def house_style() -> Iterator[None]:
    """Make and save figures in one style, whatever the user's Matplotlib settings are."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(STYLE)
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        yield


def render(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    """Return a figure as "png", "svg" or "pdf", without the date, so that it repeats."""
    content = io.BytesIO()
    metadata = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
    is_plain = cover_letters(figure, kind)
    # The viewer's fonts then draw the text.
    with mpl.rc_context({} if is_plain else {"svg.fonttype": "none"}):
        figure.savefig(content, format=kind, dpi=dpi, metadata=metadata.get(kind))
    return content.getvalue()


def printable(name: object, most: int = 60) -> str:
    """Return a name on one line, shortened in the middle if it is long."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}"


def design_figure(
    instance: Instance,
    links: Array,
    title: str,
    width: float,
    annotated: bool,
    exposed: Array = NO_LINKS,
) -> Figure:
    """Return the drawing of a design.

    If `annotated`, it has a legend, and node names where they are few.
    """
    points = positions(instance, links)
    terminals = instance.requirements.terminals
    if instance.presentation.geographic:
        points[:, 0] *= max(0.2, np.cos(np.radians(np.nanmean(points[:, 1]))))
    is_finite = np.isfinite(points)
    span = np.ptp(points[is_finite.all(axis=1)], axis=0) if is_finite.any() else np.ones(2)
    shape = np.clip(span[1] / max(span[0], 1e-300), 0.45, 1.15) if annotated else 0.8
    figure = Figure(figsize=(width, width * shape + 0.3 + 0.3 * annotated))
    below = 0.35 * annotated / figure.get_figheight()
    axes = figure.add_axes((0.01, 0.01 + below, 0.98, 0.98 - below - 0.35 / figure.get_figheight()))
    size = float(np.clip(12 * width / np.sqrt(len(instance.nodes)), 1, 1.8 * np.sqrt(2 * width)))
    dense = len(instance.costs) > 8 * len(instance.nodes)
    many = len(instance.costs) > MOST_VECTORS
    faint = {
        "color": "#e3e6ea" if dense else FAINT,
        "linewidth": size / (20 if dense else 10),
        "rasterized": many,
    }
    if not instance.places:
        _lines(axes, points[instance.ends], label="candidate link", **faint)
    _lines(
        axes,
        _spread_parallels(points, instance.ends[links], span.max()),
        color=DESIGN,
        linewidth=size / 3,
        label="design",
    )
    if len(exposed):
        _lines(axes, points[instance.ends[exposed]], linewidth=1.2 * size, **EXPOSED)
    steiner = np.ones(len(points), dtype=bool)
    used = np.zeros(len(points), dtype=bool)
    steiner[terminals] = False
    used[instance.ends[links]] = True
    served, unserved = optional_terminals(instance, links)
    steiner[served] = steiner[unserved] = False
    dots: dict[str, Any] = {
        "marker": "o",
        "linestyle": "",
        "rasterized": len(points) > MOST_VECTORS,
    }
    axes.plot(
        *points[steiner & ~used].T,
        markersize=size * 0.45,
        color="#8a929b",
        markeredgewidth=0,
        **dots,
    )
    label = "Steiner node" if steiner.any() else None
    axes.plot(
        *points[steiner & used].T,
        markersize=size * 0.7,
        color=INK,
        markeredgewidth=0,
        label=label,
        **dots,
    )
    axes.plot(
        *points[terminals].T,
        markersize=size,
        color="white",
        mec=INK,
        mew=size / 6,
        label="terminal" if len(terminals) or not instance.optional else None,
        **dots,
    )
    marks = (unserved, "not served", "white", UNSERVED), (served, "served", SERVED, SERVED)
    for nodes, label, face, rim in marks if instance.optional else ():
        axes.plot(
            *points[nodes].T, label=label, ms=0.85 * size, color=face, mec=rim, mew=size / 8, **dots
        )
    axes.set(aspect="equal", adjustable="datalim", title=title)
    axes.margins(0.07 if annotated else 0.03)
    axes.set_axis_off()
    if annotated:
        for handle in figure.legend(loc="lower center", ncols=6, markerscale=6 / size).get_lines():
            handle.set_linewidth(max(1, handle.get_linewidth()))
        named = np.flatnonzero(used | ~steiner)
        labelled = named if len(named) <= MOST_NAMED else terminals
        _name_nodes(figure, axes, instance, points, labelled)
    return figure


def optional_terminals(instance: Instance, links: Array) -> tuple[Array, Array]:
    """Return those that a design serves, and the others."""
    if not instance.optional:
        return links[:0], links[:0]
    is_served = instance.served_by(links)
    return instance.optional.nodes[is_served], instance.optional.nodes[~is_served]


def _lines(axes: Axes, segments: Array, **style: Any) -> None:
    """Draw segments as a few broken lines, which keeps files small and the renderer working."""
    for first in range(0, max(1, len(segments)), 5000):
        part = segments[first : first + 5000]
        broken = np.concatenate([part, np.full((len(part), 1, 2), np.nan)], axis=1).reshape(-1, 2)
        axes.plot(*broken.T, solid_capstyle="round", **style)
        style["label"] = None


def _spread_parallels(points: Array, ends: Array, span: float) -> Array:
    """Return a design's segments, with each repeat of a link bent aside."""
    ends = np.sort(ends, axis=1)
    ends = ends[np.lexsort((ends[:, 1], ends[:, 0]))]
    keys = ends[:, 0].astype(np.int64) << 32 | ends[:, 1]
    repeat = np.arange(len(keys)) - np.searchsorted(keys, keys)
    a = points[ends[repeat > 0, 0]]
    b = points[ends[repeat > 0, 1]]
    across = (b - a)[:, ::-1] * (1, -1) / np.maximum(np.hypot(*(b - a).T), 1e-300)[:, None]
    bend = (a + b) / 2 + 0.015 * span * repeat[repeat > 0, None] * across
    halves = np.stack([a, bend], axis=1), np.stack([bend, b], axis=1)
    return np.concatenate([points[ends[repeat == 0]], *halves])


def _name_nodes(
    figure: Figure, axes: Axes, instance: Instance, points: Array, nodes: Array
) -> None:
    """Put each name at the first side of its node where it covers no other name or node."""
    nodes = nodes[np.isfinite(points[nodes]).all(axis=1)]
    if len(nodes) > MOST_NAMED:
        return
    figure.draw_without_rendering()
    spots = axes.transData.transform(points[nodes])
    taken = list[Any]()
    backing = {"facecolor": "white", "alpha": 0.75, "edgecolor": "none", "pad": 0.4}
    for node in nodes.tolist():
        sides = (
            (0, 5, "center", "bottom"),
            (0, -6, "center", "top"),
            (6, 0, "left", "center"),
            (-6, 0, "right", "center"),
        )
        for dx, dy, ha, va in sides:
            name = printable(instance.nodes[node], 24)
            text = axes.annotate(
                name,
                points[node],
                (dx, dy),
                textcoords="offset points",
                ha=ha,
                va=va,
                size=6.5,
                bbox=backing,
            )
            box = text.get_window_extent()
            if not box.count_overlaps(taken) and not box.padded(2).count_contains(spots):
                taken.append(box)
                break
            text.remove()
