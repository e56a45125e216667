"""Checks of what users hand to the parts. Compiled code takes it on trust."""

from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.model import limits
from gsp.model.instance import Instance
from gsp.solvers.feasibility import obstacle

DEAREST = 1e250  # of the finite prices, so that their sums are finite too


def checked_seed(seed: Any) -> int:
    """Return a seed as an int."""
    return limits.checked_number("seed", seed, int, 0, limits.SEED)


def checked_prices(instance: Instance, prices: Any) -> Array:
    """Return a price for each link in a new array. None stands for the costs."""
    count = len(instance.costs)
    try:
        given = np.asarray(instance.costs if prices is None else prices)
    except ValueError:
        given = np.array(None)
    if given.dtype.kind not in "biuf" or given.shape != (count,):
        raise InputError(
            f"prices must have a number for each of the {count:,} links of {instance.name}, but "
            f"has the shape {given.shape} and the type {given.dtype}."
        )
    given = given.astype(np.float64)
    if not (is_allowed := (given >= 0) & ((given <= DEAREST) | (given == np.inf))).all():
        link = int(is_allowed.argmin())
        raise InputError(
            f"The price of link {link} is {given[link]}. "
            f"Give a number from 0 to {DEAREST:g}, or inf to bar the link."
        )
    return given


def check_solvable(instance: Instance, part: str) -> None:
    """Refuse an instance on which a part has no answer."""
    if instance.optional:
        raise InputError(
            f"{instance.name} has prizes, and {part} knows only required terminals. "
            "Use improve or gsp.solve."
        )
    if reason := obstacle(instance):
        raise InputError(f"{instance.name} has no design: {reason}")
