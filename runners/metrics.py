"""Measures that a user's algorithm records of itself."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from gsp.errors import InputError

MOST_METRICS = 100  # of a run
Metrics = dict[str, float | None]
# The process that runs a user's function adds itself.
listeners: list[Callable[[Metrics], None]] = []


def record(**measures: float) -> None:
    """Give the current run's row a column ``metric_NAME`` for each number.

    The last value of a name counts. Outside a campaign, nothing happens.
    """
    checked = {name: checked_metric(name, value) for name, value in measures.items()}
    for listener in listeners:
        listener(checked)


def checked_metric(name: str, value: Any) -> float | None:
    """Return the value as it is stored: None where it is not finite."""
    if not re.fullmatch(r"[\w.-]{1,60}", name):
        raise InputError(f'A measure cannot be named "{name[:60]}". Use letters, digits and _.')
    with suppress(TypeError, ValueError, OverflowError):
        return number if math.isfinite(number := float(value)) else None
    raise InputError(f"The measure {name} is {value!r:.40}. Give a number.")
