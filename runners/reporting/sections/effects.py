"""Which parameters matter?"""

import math
import re
import zlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsp.errors import listing
from runners.plan import identity, job_key, name_of, value_texts
from runners.reporting import charts
from runners.reporting.content import Block, Picture, Section, Table, Text
from runners.reporting.scores import complete_part
from runners.reporting.statistics import ALPHA, exact_friedman, holm, instances_needed
from runners.reporting.study import Study

BEST_JOB = "best-setting.toml"
MOST_PANELS = 5
MOST_TICKS = 12
GROUPS = 5  # into which the values of a range are put


class Effect(NamedTuple):
    """The main effect of a parameter: the mean score at each of its values."""

    name: str
    means: pd.Series
    share: float  # of the variance between settings
    p_value: float


def main_effect(name: str, values: pd.Series, scores: pd.DataFrame) -> Effect:
    """Return a parameter's effect, from its value in each setting and the table of scores."""
    by_value = scores.T.groupby(values, observed=True).mean()
    overall = scores.mean()
    means = by_value.mean(axis=1)
    group_means = overall.groupby(values, observed=True).transform("mean")
    explained = (group_means - overall.mean()).pow(2).sum()
    total = (overall - overall.mean()).pow(2).sum()
    return Effect(
        name,
        means,
        explained / total if total > 1e-18 else 0.0,
        exact_friedman(by_value.T.to_numpy().round(9)),
    )


def section(study: Study, scores: pd.DataFrame, leader: str | None) -> Section:
    """Show the effects within each algorithm or label that has varied parameters."""
    blocks: list[Block] = []
    for algorithm in dict.fromkeys(map(name_of, study.settings)):
        settings = [one for one in scores.columns if name_of(study.settings[one]) == algorithm]
        own = scores[settings].dropna(how="all")
        if own.size and (part := complete_part(own)).shape[1] > 1 and len(part):
            values = _varied([study.settings[one] for one in part.columns], part.columns)
            blocks += _blocks(algorithm, values, part) if values.size else []
    if not blocks:
        cure = "Give one a list of values in the job."
        blocks = [Text(f"No parameter was varied over common instances. {cure}", "answer")]
    if leader:
        step = (
            "To go from validation to performance analysis, put larger instances into it, "
            "and run it."
        )
        blocks.append(
            Text(f"{BEST_JOB}, beside this page, is a job for the best setting, “{leader}”. {step}")
        )
    return Section("parameters", "Which parameters matter?", blocks)


def _varied(settings: list[dict[str, Any]], numbers: pd.Index) -> pd.DataFrame:
    """Return the values that differ between settings, as text in the order of the values."""
    columns = {}
    for key in dict.fromkeys(key for setting in settings for key in identity(setting)):
        own = [setting.get(key) for setting in settings]
        texts = value_texts(own)
        by_repr = {repr(value): value for value in own}
        values = sorted(by_repr.values(), key=lambda one: (one is None, isinstance(one, str), one))
        is_spread = len(values) > MOST_TICKS and 2 * len(values) > len(own)
        if is_spread and {*map(type, values)} <= {int, float}:
            # From a range, so hardly any repeats.
            for group in np.array_split(np.array(values, dtype=object), GROUPS):
                texts |= dict.fromkeys(map(repr, group), f"{group[0]:.3g}–{group[-1]:.3g}")
        if len(labels := list(dict.fromkeys(texts[repr(one)] for one in values))) > 1:
            columns[job_key(key)] = pd.Categorical(
                [texts[repr(one)] for one in own], labels, ordered=True
            )
    return pd.DataFrame(columns, index=numbers)


def _blocks(algorithm: str, values: pd.DataFrame, scores: pd.DataFrame) -> list[Block]:
    effects = sorted(
        (main_effect(name, values[name], scores) for name in values),
        key=lambda effect: -effect.share,
    )
    corrected = holm(np.array([effect.p_value for effect in effects]))
    top = effects[0]
    answer = (
        f"For {algorithm}, {top.name} has the largest effect: "
        f"the mean gap runs from {top.means.min():.3g} % at "
    )
    answer += f"{top.means.idxmin()} to {top.means.max():.3g} % at {top.means.idxmax()}. "
    real = [
        effect.name for effect, p_value in zip(effects, corrected, strict=True) if p_value < ALPHA
    ]
    if len(scores) < instances_needed(2):
        answer += (
            f"It takes {instances_needed(2)} instances to tell an effect from luck, "
            f"and there are {len(scores)}."
        )
    else:
        if real:
            answer += f"Luck does not explain the effect of {listing(real)}."
        else:
            answer += "Luck could explain every effect."
    blocks: list[Block] = [
        Text(
            answer if top.share else f"For {algorithm}, no parameter changed the mean gap.",
            "answer",
        )
    ]
    if len(scores.columns) != math.prod(len(effect.means) for effect in effects):
        caveat = "one parameter's effect may hold part of another's"
        blocks.append(Text(f"The settings are not a full grid, so {caveat}.", "warning"))
    columns = {
        "Parameter": "",
        "Share of variance %": ".1f",
        "Best value": "",
        "Its mean gap %": ".3f",
    }
    columns |= {"Worst value": "", "Its mean gap % ": ".3f", "p (Holm)": "p"}
    rows = [
        [
            one.name,
            100 * one.share,
            one.means.idxmin(),
            one.means.min(),
            one.means.idxmax(),
            one.means.max(),
            p_value,
        ]
        for one, p_value in zip(effects, corrected, strict=True)
    ]
    blocks.append(_effect_picture(algorithm, effects[:MOST_PANELS]))
    if len(effects) > 1:
        strongest = [values[one.name] for one in effects[:2]]
        means = scores.mean().groupby(strongest, observed=False).mean()
        blocks.append(_heat_map(algorithm, means.unstack()))
    return [
        *blocks,
        Table(
            f"effects-{_file_name(algorithm)}",
            f"Main effects for {algorithm}, tested across instances",
            columns,
            rows,
        ),
    ]


def _file_name(algorithm: str) -> str:
    """A user's algorithm can have any name."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "-", algorithm)[:40]
    return plain if plain == algorithm else f"{plain}-{zlib.crc32(algorithm.encode()):x}"


def _ticks(labels: pd.Index) -> tuple[range, list[str]]:
    step = math.ceil(len(labels) / MOST_TICKS)
    return range(0, len(labels), step), list(labels[::step])


def _effect_picture(algorithm: str, effects: list[Effect]) -> Picture:
    figure, row = charts.panels(len(effects), 2.4, sharey=True)
    for axes, effect in zip(row, effects, strict=True):
        axes.plot(effect.means.to_numpy(), "o-", color=charts.COLOURS[0], markersize=4)
        letters = sum(len(label) + 2 for label in _ticks(effect.means.index)[1])
        crowded = letters > 100 / len(effects)
        axes.set_xticks(*_ticks(effect.means.index), rotation=60 if crowded else 0)
        axes.set(xlabel=effect.name, xlim=(-0.4, len(effect.means) - 0.6))
    row[0].set_ylabel("Mean gap (%)")
    return Picture.of(
        f"effects-{_file_name(algorithm)}",
        f"The mean gap of {algorithm} at each value, over all the other parameters.",
        figure,
    )


def _heat_map(algorithm: str, means: pd.DataFrame) -> Picture:
    figure, (axes,) = charts.panels(1, min(5.0, 1.3 + 0.4 * len(means)))
    grid = means.to_numpy()
    image = axes.pcolormesh(
        range(grid.shape[1]),
        range(grid.shape[0]),
        grid,
        cmap="Blues",
        edgecolors="white",
        linewidth=0.5,
    )
    axes.grid(False)
    axes.set_xticks(*_ticks(means.columns))
    axes.set_yticks(*_ticks(means.index))
    axes.set(xlabel=means.columns.name, ylabel=means.index.name)
    dark = 0.4 * np.nanmin(grid) + 0.6 * np.nanmax(grid)
    for (row, column), value in np.ndenumerate(grid) if max(grid.shape) <= MOST_TICKS else ():
        if np.isfinite(value):
            axes.text(
                column,
                row,
                f"{value:.3g}",
                ha="center",
                va="center",
                color="white" if value > dark else "black",
            )
    figure.colorbar(image, label="Mean gap (%)")
    return Picture.of(
        f"heat-map-{_file_name(algorithm)}",
        f"The two strongest parameters of {algorithm}. Lighter is better.",
        figure,
    )
