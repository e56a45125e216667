"""The tables that papers have: instances or families down, settings across, the best in bold."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gsp.arrays import Array
from gsp.errors import InputError, counted, listing
from runners.plan import TARGET, value_text
from runners.reporting.content import Table
from runners.reporting.study import Study

COSTS = {"Best": ".10g", "Mean": ".10g", "SD": ".10g", "Time": ".2f"}
GAPS = {"Best gap": ".2f", "Mean gap": ".2f", "Time": ".2f"}
SIZES = {"n": "nodes", "m": "links", "t": "terminals"}
MOST_SETTINGS = 12
LIMITS = {"time_limit": "{} s", "iterations": "{} iterations", "threads": "{} threads"}
LIMITS[TARGET] = "target {}"
OTHERS = "others"


def families_of(names: list[str], pattern: str) -> list[str]:
    """Return for each name what a pattern's groups find in it, or else the whole pattern."""
    try:
        matches = list(map(re.compile(pattern).search, names))
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(
            f'--group "{pattern}" is no regular expression ({error}). Write one such as "^[a-z]+".'
        ) from None
    found = ["-".join(filter(None, one.groups())) or one[0] if one else "" for one in matches]
    if not any(found):
        raise InputError(f'--group "{pattern}" finds nothing in {listing(names)}. Correct it.')
    return [family or OTHERS for family in found]


class Comparison:
    """The figures of all settings, or of the first-ranked ones if there are too many."""

    def __init__(self, study: Study, ranked: list[int]) -> None:
        self._study = study
        settings = sorted(study.runs.setting.unique().tolist())
        self._total = len(settings)
        self._settings = sorted(list(dict.fromkeys([*ranked, *settings]))[:MOST_SETTINGS])
        runs = study.runs[study.runs.setting.isin(self._settings)]
        runs = runs.assign(seconds=runs.seconds.where(runs.status != "error"))
        how = {
            "Best": ("cost", "min"),
            "Mean": ("cost", "mean"),
            "SD": ("cost", "std"),
            "Best gap": ("gap", "min"),
            "Mean gap": ("gap", "mean"),
            "Time": ("seconds", "mean"),
            "designs": ("cost", "count"),
            "runs": ("cost", "size"),
        }
        wide = runs.groupby(["instance", "setting"]).agg(**how).unstack()
        self._instances = wide.index.to_numpy()
        # Each figure by instance and setting.
        self._figures = {name: wide[name][self._settings].to_numpy(float) for name in how}
        designs = self._figures["designs"]
        self._is_partial = (designs < self._figures["runs"]) & (designs > 0)

    def gaps(self) -> Table:
        """Return the gaps by instance, with their means. Its CSV file has the costs too."""
        study = self._study
        entries = [study.entries[one] for one in self._instances]
        lead: dict[str, tuple[str, Any]] = {"Instance": ("", [one.name for one in entries])}
        lead |= {key: ("d", [getattr(one, SIZES[key]) for one in entries]) for key in SIZES}
        base = study.base[self._instances]
        if all(study.is_proven(one) for one in self._instances):
            lead["Opt."] = ".10g", base
            meaning = "the optimum"
        else:
            lead |= {
                "Best known": (".10g", base),
                "Bound": (".10g", study.best_bound[self._instances]),
            }
            meaning = "the best known cost, which is optimal where the lower bound meets it"
        caption = f"Gaps in percent above {meaning}, and the mean time in seconds, {self._seeds}."
        caption += " An instance has n nodes, m links and t terminals."
        table = self._table(
            "comparison", caption, lead, GAPS, self._figures, self._is_partial, True
        )
        forms = {
            (row, at): _cost_form(np.array([cost]), 7)
            for row, cost in enumerate(base)
            for at in range(1 + len(SIZES), len(lead))
        }
        further = {
            f"{study.labels[setting]}: {name}": self._figures[name][:, at].tolist()
            for at, setting in enumerate(self._settings)
            for name in (*COSTS, *GAPS)
        }
        further = {key: column for key, column in further.items() if key not in table.columns}
        return replace(table, forms=forms, further=further)

    def families(self, family_of: list[str]) -> Table:
        """Return the means of those gaps by family, given that of each instance."""
        family = np.array(family_of)[self._instances]
        names = list(dict.fromkeys(family.tolist()))
        members = [family == name for name in names]
        entries = [self._study.entries[one] for one in self._instances]
        lead: dict[str, tuple[str, Any]] = {"Family": ("", names)}
        lead["Count"] = "d", [int(own.sum()) for own in members]
        for key, size in SIZES.items():
            sizes = np.array([getattr(entry, size) for entry in entries])
            lead[key] = ".0f", [sizes[own].mean() for own in members]
        means = {
            name: np.array([_mean(self._figures[name][own]) for own in members]) for name in GAPS
        }
        is_partial = np.array([self._lacks_runs(own) for own in members])
        caption = (
            "Means over the instances of each family: of the nodes n, links m and terminals t, of "
            "the gaps in percent above the optimum or best known cost, and of the time in seconds, "
            f"{self._seeds}. The last row is over all instances."
        )
        return self._table("families", caption, lead, GAPS, means, is_partial, True)

    def costs(self) -> Table:
        """Return the costs by instance."""
        lead = {"Instance": ("", [self._study.names[one] for one in self._instances])}
        caption = "Best and mean cost, its standard deviation, and the mean time in seconds, "
        caption += f"{self._seeds}."
        table = self._table("costs", caption, lead, COSTS, self._figures, self._is_partial, False)
        forms = {}
        for row, best in enumerate(self._figures["Best"]):
            mean = _cost_form(best, 5, keeps_whole=False)
            by_name = {"Best": _cost_form(best, 5), "Mean": mean, "SD": mean}
            for at, heading in enumerate(table.columns):
                if form := by_name.get(heading.rpartition(": ")[2]):
                    forms[row, at] = form
        return replace(table, forms=forms)

    def _lacks_runs(self, instances: Array | slice) -> Array:
        """Return for each setting whether its mean over some instances leaves anything out."""
        has_design = np.isfinite(self._figures["Mean"][instances])
        is_compared = has_design.any(axis=1, keepdims=True)
        is_short = self._is_partial[instances] | (is_compared & ~has_design)
        return is_short.any(axis=0) & has_design.any(axis=0)

    def _table(
        self,
        name: str,
        caption: str,
        lead: dict[str, tuple[str, Any]],
        forms: dict[str, str],
        figures: dict[str, Array],
        is_partial: Array,
        has_means: bool,
    ) -> Table:
        """Put the leading columns before those of each setting. One seed needs no best and SD."""
        columns = {heading: form for heading, (form, _) in lead.items()}
        groups = [""] * len(lead)
        cells = [np.asarray(values, object).tolist() for _, values in lead.values()]
        if has_means:
            cells = [[*column, None if at else "Mean"] for at, column in enumerate(cells)]
            figures = {key: np.vstack([figures[key], _mean(self._figures[key])]) for key in forms}
            is_partial = np.vstack([is_partial, self._lacks_runs(slice(None))])
        best, mean, *_ = forms
        bold: set[tuple[int, int]] = set()
        starred: set[tuple[int, int]] = set()
        for at, setting in enumerate(self._settings):
            has_seeds = np.nanmax(self._figures["runs"][:, at]) > 1
            for key in forms if has_seeds else (mean, "Time"):
                if key in (best, mean):
                    bold |= _cells(_is_lowest(figures[key], at), len(cells))
                if key == mean:
                    starred |= _cells(is_partial[:, at], len(cells))
                groups.append(self._study.labels[setting])
                columns[f"{groups[-1]}: {key}"] = forms[key]
                cells.append(figures[key][:, at].tolist())
        bold -= starred  # a mean over the lucky runs alone wins nothing
        rows = list(map(list, zip(*cells, strict=True)))
        footer = rows.pop() if has_means else None
        caption = " ".join([caption, *self._remarks(bool(starred))])
        return Table(name, caption, columns, rows, None, bold, {}, starred, groups, footer)

    @property
    def _seeds(self) -> str:
        fewest, most = (int(pick(self._figures["runs"])) for pick in (np.nanmin, np.nanmax))
        return (
            f"over {counted(most, 'seed')}" if fewest == most else f"over {fewest} to {most} seeds"
        )

    def _remarks(self, has_stars: bool) -> list[str]:
        study = self._study
        by_limits: dict[str, list[str]] = {}
        for number in self._settings:
            setting = study.settings[number]
            given = [key for key in LIMITS if setting.get(key) is not None]
            texts = [LIMITS[key].format(value_text(setting[key])) for key in given]
            limits = ", ".join(text for text in texts if text != "1 threads") or "none"
            by_limits.setdefault(limits, []).append(study.labels[number])
        limits = "; ".join(f"{text} for {', '.join(names)}" for text, names in by_limits.items())
        if len(by_limits) == 1:
            (limits,) = by_limits
        sentences = ["The lowest are in bold.", f"Limits: {limits}."]
        if has_stars:
            sentences.append("A mean with * leaves out runs or instances without a design.")
        if late := int(study.runs.overran[study.runs.setting.isin(self._settings)].sum()):
            sentences.append(f"Designs after the time limit do not count ({counted(late, 'run')}).")
        if len(study.platforms) > 1:
            sentences.append(f"The times come from {len(study.platforms)} platforms.")
        if self._total > len(self._settings):
            shown = len(self._settings)
            sentences.append(f"These are the first-ranked {shown} of {self._total} settings.")
        return sentences


def _mean(values: Array) -> Array:
    return pd.DataFrame(values).mean().to_numpy()


def _is_lowest(values: Array, column: int) -> Array:
    """Return for each row whether a column has the least value, if it has any rival."""
    least = np.fmin.reduce(values, axis=1)
    return (values[:, column] <= least + 1e-9 * np.abs(least)) & (values.shape[1] > 1)


def _cells(is_chosen: Array, column: int) -> set[tuple[int, int]]:
    return {(row, column) for row in np.flatnonzero(is_chosen).tolist()}


def _cost_form(costs: Array, digits: int, keeps_whole: bool = True) -> str:
    """Return a format with so many digits of the least of some costs."""
    least = costs[costs > 0].min(initial=np.inf)
    if not 1e-6 <= least < 1e12 and np.isfinite(least):
        return f".{digits}g"
    if keeps_whole and not np.nansum(costs % 1):
        return ".0f"
    return f".{int(np.clip(digits - 1 - np.floor(np.log10(least)), 1, 12))}f"
