"""Costs of any size, in the range and with the tolerances that the LP solver can handle.

SCIP's tolerances on the objective are absolute, so `lp_unit` brings the incumbent's cost to
LP_COST, where TOLERANCE is 1e-5. They then compare as follows, by SCIP's parameter list and its
`prob.c`:

- ``numerics/epsilon``, 1e-9, decides whether a bound has reached the cutoff, and whether a cost is
  zero or whole.
- ``numerics/dualfeastol``, 1e-7, is how far a reduced cost may have the wrong sign: 1e-14 of the
  cost for a column.
- ``numerics/feastol``, 1e-6, lets a row be broken a little, which only lowers a bound. It also lets
  a point pass for whole that is cheaper than its design, which `CutHandler` guards against.
- With whole costs, SCIP cuts off at 1e-4 above the next cheaper cost, so they are kept whole only
  up to LP_COST.
"""

import math

import numpy as np

from gsp.arrays import Array

TOLERANCE = 1e-12  # designs whose costs differ by less than this share count as equally cheap
FINEST_TOLERANCE = 1e-14  # that a proof can keep, where penalties leave it less than TOLERANCE
SUM_ERROR = 1e-15  # of a sum of costs, and of costs that were themselves added up
LP_COST = 1e7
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


def lp_unit(upper: float, unit: float) -> float:
    """Return what to divide costs by for the LP solver."""
    return unit if unit and upper <= LP_COST * unit else upper / LP_COST
