"""The cost at which a run stops: a number, or a gap to the reference such as "1%"."""

from typing import Any

from gsp.errors import InputError
from gsp.model import limits

SAME_COST = 1e-7  # the share by which a published cost may be rounded


def checked_target(given: Any) -> float | str:
    """Return a target as a setting holds it."""
    is_gap = isinstance(given, str) and given.strip().endswith("%")
    number = given.strip()[:-1] if is_gap else given
    try:
        value = limits.checked_number("target", number, float, -100 * is_gap, limits.COST)
    except InputError:
        raise InputError(
            f'target cannot be {given!r:.40}. Give a cost, or a gap to the reference as in "0.5%".'
        ) from None
    return f"{value:.15g}%" if is_gap else value


def cost_of_target(target: float | str, reference: float | None) -> float:
    """Return the highest cost that meets a target."""
    if not isinstance(target, str):
        return target * (1 + 1e-12)
    assert reference is not None
    return reference * (1 + float(target[:-1]) / 100) * (1 + SAME_COST)
