"""The table that papers have: instances down, settings across, and the best in bold."""

import numpy as np
import pandas as pd

from gsp.arrays import Array
from gsp.errors import counted
from runners.plan import value_text
from runners.reporting.content import Table
from runners.reporting.study import Study

FIGURES = {"Best": ".10g", "Mean": ".10g", "SD": ".10g", "Time": ".2f"}
MOST_SETTINGS = 12
LIMITS = {"time_limit": "{} s", "iterations": "{} iterations", "threads": "{} threads"}


def comparison_table(study: Study, ranked: list[int]) -> Table:
    """Return the table for all settings, or for the first-ranked ones if there are too many."""
    settings = sorted(study.runs.setting.unique().tolist())
    total = len(settings)
    settings = sorted(list(dict.fromkeys([*ranked, *settings]))[:MOST_SETTINGS])
    runs = study.runs[study.runs.setting.isin(settings)]
    cells = runs.assign(seconds=runs.seconds.where(runs.status != "error"))
    figures = cells.groupby(["instance", "setting"]).agg(
        Best=("cost", "min"),
        Mean=("cost", "mean"),
        SD=("cost", "std"),
        Time=("seconds", "mean"),
        designs=("cost", "count"),
        runs=("cost", "size"),
    )
    wide = figures.unstack().reindex(columns=settings, level=1)
    columns = {"Instance": ""}
    for setting in settings:
        columns |= {f"{study.labels[setting]}: {name}": form for name, form in FIGURES.items()}
    values = np.stack([wide[name].to_numpy(float) for name in FIGURES], axis=2)
    rows = [
        [study.names[instance], *row.ravel().tolist()]
        for instance, row in zip(wide.index, values, strict=True)
    ]
    # A mean over the lucky runs alone is not comparable.
    is_partial = (wide.designs < wide.runs).to_numpy() & (wide.designs > 0).to_numpy()
    contenders = values[:, :, 0], np.where(is_partial, np.nan, values[:, :, 1])
    bold = set()
    for offset, costs in enumerate(contenders):
        least = np.fmin.reduce(costs, axis=1, keepdims=True)
        bold |= _cells(costs <= least * (1 + 1e-9), offset)
    caption = _caption(study, settings, figures, total, is_partial.any())
    groups = [study.labels[setting] for setting in settings]
    starred = _cells(is_partial, 1)
    forms = _cost_forms(values[:, :, 0])
    return Table("comparison", caption, columns, rows, None, bold, forms, starred, groups)


def _cells(is_chosen: Array, offset: int) -> set[tuple[int, int]]:
    """Return the places of one figure in the table, for some instances and settings."""
    return {(row, 1 + len(FIGURES) * at + offset) for row, at in np.argwhere(is_chosen).tolist()}


def _cost_forms(best: Array) -> dict[tuple[int, int], str]:
    """Give each row five digits of its least cost. Whole best costs stay whole."""
    forms: dict[tuple[int, int], str] = {}
    for row, costs in enumerate(best):
        least = costs[costs > 0].min(initial=np.inf)
        mean = f".{int(np.clip(4 - np.floor(np.log10(least)), 1, 12))}f"
        whole = ".0f" if not np.nansum(costs % 1) else mean
        for first in range(1, len(FIGURES) * len(costs), len(FIGURES)):
            forms |= {(row, first): whole, (row, first + 1): mean, (row, first + 2): mean}
    return forms


def _caption(
    study: Study, settings: list[int], figures: pd.DataFrame, total: int, has_partial: bool
) -> str:
    fewest, most = figures.runs.min(), figures.runs.max()
    seeds = counted(most, "seed") if fewest == most else f"{fewest} to {most} seeds"
    by_limits: dict[str, list[str]] = {}
    for number in settings:
        setting = {"threads": 1} | study.settings[number]
        given = [key for key in LIMITS if setting.get(key) is not None]
        texts = [LIMITS[key].format(value_text(setting[key])) for key in given]
        limits = ", ".join(text for text in texts if text != "1 threads") or "none"
        by_limits.setdefault(limits, []).append(study.labels[number])
    limits = "; ".join(f"{text} for {', '.join(names)}" for text, names in by_limits.items())
    if len(by_limits) == 1:
        (limits,) = by_limits
    sentences = [
        f"Best and mean cost, its standard deviation, and the mean time in seconds, over {seeds}.",
        "The lowest costs are in bold.",
        f"Limits: {limits}.",
    ]
    if has_partial:
        sentences.append("A mean with * leaves out runs without a design.")
    if late := int(study.runs.overran[study.runs.setting.isin(settings)].sum()):
        sentences.append(f"Designs after the time limit do not count ({counted(late, 'run')}).")
    if len(study.platforms) > 1:
        sentences.append(f"The times come from {len(study.platforms)} platforms.")
    if total > len(settings):
        sentences.append(f"These are the first-ranked {len(settings)} of {total} settings.")
    return " ".join(sentences)
