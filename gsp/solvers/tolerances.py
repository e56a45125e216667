"""How far a proof in floating point can tell costs apart, at any size of them."""

import math

import numpy as np

from gsp.arrays import Array

TOLERANCE = 1e-12  # designs whose costs differ by less than this share count as equally cheap
FINEST_TOLERANCE = 1e-14  # that a proof can keep, where penalties leave it less than TOLERANCE
SUM_ERROR = 1e-15  # of a sum of costs, and of costs that were themselves added up
MOST_DECIMALS = 9
WRITTEN = 1e-15  # a cost is a decimal number if it lies within this share of one
FINEST_UNIT = 1e-10  # of a cost; a finer unit would drown in the errors of bounds
COST_SLACK = 1e-9  # the error that a bound is forgiven before it is rounded, as a share of itself
UNIT_SLACK = 1e-4  # and as a share of the unit
REDUCED_COST_SLACK = 1e-9  # the error of a sum of reduced costs, as a share of the design's cost


def common_unit(costs: Array) -> float:
    """Return the largest decimal number of which all costs are whole multiples, or 0."""
    for digits in range(MOST_DECIMALS + 1):
        scaled = costs * 10.0**digits
        whole = np.rint(scaled)
        if whole.max(initial=0) > 2**50:
            break
        if (np.abs(scaled - whole) <= WRITTEN * scaled).all():
            return float(np.gcd.reduce(whole.astype(np.int64))) / 10.0**digits
    return 0.0


def cutoff(upper: float, unit: float, tolerance: float) -> float:
    """Return the cost that a design must not pass to be cheaper than `upper`.

    `tolerance` is the most by which a cheaper design may be overlooked.
    """
    if unit < FINEST_UNIT * upper:
        return upper - min(TOLERANCE * upper, tolerance)
    slack = max(COST_SLACK * upper, UNIT_SLACK * unit)
    return upper - unit + min(unit / 2, slack)


def round_up(bound: float, unit: float) -> float:
    """Return the least cost that a design can have, given a lower bound with rounding errors."""
    safe = max(0.0, bound * (1 - TOLERANCE))
    if not unit:
        return safe
    units = math.ceil(bound / unit * (1 - COST_SLACK) - UNIT_SLACK)
    return max(safe, unit * units)
