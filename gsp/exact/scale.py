"""Costs of any size, in the range and with the tolerances that the LP solver can handle."""

import math

import numpy as np

from gsp.arrays import Array

TOLERANCE = 1e-12  # designs whose costs differ by less than this share count as equally cheap


def common_unit(costs: Array) -> float:
    """Return the largest decimal number of which all costs are whole multiples, or 0."""
    for digits in range(10):
        scaled = costs * 10.0**digits
        whole = np.rint(scaled)
        if whole.max(initial=0) > 2**50:
            break
        if (np.abs(scaled - whole) <= 1e-15 * scaled).all():
            return float(np.gcd.reduce(whole.astype(np.int64))) / 10.0**digits
    return 0.0


def cutoff(upper: float, unit: float) -> float:
    """Return the cost that a design must not pass to be cheaper than `upper`."""
    if unit < 100 * TOLERANCE * upper:
        return upper * (1 - TOLERANCE)
    return upper - unit + min(unit / 2, max(1e-9 * upper, 1e-4 * unit))


def round_up(bound: float, unit: float) -> float:
    """Return the least cost that a design can have given a lower bound with rounding errors."""
    safe = max(0.0, bound * (1 - TOLERANCE))
    return max(safe, unit * math.ceil(bound / unit * (1 - 1e-9) - 1e-4)) if unit else safe


def lp_unit(upper: float, unit: float) -> float:
    """Return what to divide costs by. The LP solver's absolute tolerances then lie below TOLERANCE."""
    return unit if unit and upper <= 1e8 * unit else upper / 1e7
