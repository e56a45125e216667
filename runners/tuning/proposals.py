"""The settings of a tuning, and new ones from Optuna's tree-structured Parzen estimator."""

import itertools
import math
import warnings
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError
from runners.jobs.spaces import Range, Space
from runners.plan import identity

DIGITS = 3  # of a number from a range
TRIES = 10  # for each new setting


class Candidates:
    """Each setting has a point in Optuna's terms. Its parameters are called "entry number:key"."""

    def __init__(self, spaces: list[Space], seed: int) -> None:
        try:
            import optuna
        except ImportError:
            raise InputError("gsp tune needs Optuna. Install the extra gsp-solver[tune].") from None
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self.optuna = optuna
        self.spaces = spaces
        self.rng = np.random.default_rng(seed)
        self.settings: list[dict[str, Any]] = []
        self.points: list[dict[str, Any]] = []
        entries = optuna.distributions.CategoricalDistribution(range(len(spaces)))
        self.axes: dict[str, Any] = {"entry": entries}
        self.values = {
            f"{i}:{key}": _in_order(one)
            for i, space in enumerate(spaces)
            for key, one in space.varied.items()
        }
        self.axes |= {name: self._axis(values) for name, values in self.values.items()}

    def _axis(self, values: list[Any] | Range) -> Any:
        kinds = self.optuna.distributions
        if isinstance(values, Range):
            is_whole = isinstance(values.low, int)
            distribution = kinds.IntDistribution if is_whole else kinds.FloatDistribution
            return distribution(values.low, values.high, log=values.log)
        is_ordered = {type(value) for value in values} <= {int, float}
        if is_ordered:
            return kinds.IntDistribution(0, len(values) - 1)
        return kinds.CategoricalDistribution(range(len(values)))

    def _names(self, entry: int) -> list[str]:
        return [name for name in self.values if name.startswith(f"{entry}:")]

    def _add(self, point: dict[str, Any]) -> bool:
        """Return whether the point is a new setting."""
        space = self.spaces[point["entry"]]
        values = {key: one[0] for key, one in space.values.items()}
        for name in self._names(point["entry"]):
            allowed = self.values[name]
            if isinstance(allowed, Range) and isinstance(allowed.low, float):
                narrowness = max(map(abs, allowed[:2])) / (allowed.high - allowed.low)
                digits = DIGITS + max(0, round(math.log10(narrowness)))
                rounded = float(f"{point[name]:.{digits}g}")
                point[name] = min(max(rounded, allowed.low), allowed.high)
            key = name.partition(":")[2]
            values[key] = point[name] if isinstance(allowed, Range) else allowed[point[name]]
        setting = space.setting(values)
        if is_new := identity(setting) not in map(identity, self.settings):
            self.settings.append(setting)
            self.points.append(point)
        return is_new

    def add_all(self) -> None:
        """Add every setting of spaces without ranges."""
        for entry in range(len(self.spaces)):
            names = self._names(entry)
            for places in itertools.product(*(range(len(self.values[name])) for name in names)):
                self._add({"entry": entry, **dict(zip(names, places, strict=True))})

    def propose(self, count: int, effects: Array) -> None:
        """Add up to `count` settings, given how good those so far are thought to be.

        The first ones are random.
        """
        optuna = self.optuna
        seed = int(self.rng.integers(2**32))
        with warnings.catch_warnings(
            action="ignore", category=optuna.exceptions.ExperimentalWarning
        ):
            guided = optuna.samplers.TPESampler(
                seed=seed, n_startup_trials=1, multivariate=True, group=True, n_ei_candidates=6
            )
        sampler = guided if len(effects) else optuna.samplers.RandomSampler(seed)
        study = optuna.create_study(sampler=sampler)
        for point, effect in zip(self.points, effects.tolist(), strict=True):
            axes = {name: self.axes[name] for name in point}
            study.add_trial(
                optuna.trial.create_trial(params=point, distributions=axes, value=effect)
            )
        for _ in range(TRIES * count):
            trial = study.ask()
            for name in self._names(_suggest(trial, "entry", self.axes["entry"])):
                _suggest(trial, name, self.axes[name])
            # Its value comes with the next wave.
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
            count -= self._add(dict(trial.params))
            if not count:
                return

    def distances(self) -> Array:
        """Return for each parameter how far apart any two settings are, from 0 to 1."""
        tables = []
        for name, axis in self.axes.items():
            values = np.array([point.get(name, np.nan) for point in self.points], dtype=float)
            if hasattr(axis, "choices"):
                apart = np.sign(np.abs(values[:, None] - values))
            else:
                scale = np.log if axis.log else np.array
                span = scale(axis.high) - scale(axis.low)
                apart = np.abs(scale(values)[:, None] - scale(values)) / span
            only_one_has_it = np.isnan(values)[:, None] != np.isnan(values)
            tables.append(np.where(np.isnan(apart), only_one_has_it, apart))
        return np.array([table for table in tables if table.any()] or tables)


def _in_order(values: list[Any] | Range) -> list[Any] | Range:
    is_numbers = not isinstance(values, Range) and {type(value) for value in values} <= {int, float}
    return sorted(values) if is_numbers else values


def _suggest(trial: Any, name: str, axis: Any) -> Any:
    if hasattr(axis, "choices"):
        return trial.suggest_categorical(name, axis.choices)
    draw = trial.suggest_int if isinstance(axis.low, int) else trial.suggest_float
    return draw(name, axis.low, axis.high, log=axis.log)
