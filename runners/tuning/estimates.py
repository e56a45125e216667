"""How good each setting is, from runs on some of the blocks. A block is an instance with a seed.

A score is the setting's effect plus the block's plus noise. Effects of like settings are alike:
they are a Gaussian process over the parameters (Rasmussen and Williams 2006). So one lucky run does
not make a winner, and a setting learns from its neighbours. The blocks' effects are eliminated, as
in any incomplete block design.
"""

import numpy as np
from scipy import linalg, optimize

from gsp.arrays import Array

PRIOR_WIDTH = 1.5  # of the logarithm of each scale of the process


def estimate(distances: Array, scores: Array) -> Array:
    """Return the expected effect of each setting.

    `distances` is parameters × settings × settings, from 0 to 1. `scores` is settings × blocks,
    with NaN where unknown.
    """
    known = np.isfinite(scores)
    shares = known / np.maximum(known.sum(axis=0), 1)
    centred = np.where(known, scores - (np.nan_to_num(scores) * shares).sum(axis=0), 0.0)
    totals = centred.sum(axis=1)
    information = np.diag(known.sum(axis=1)) - shares @ known.T
    plain = linalg.lstsq(information, totals, cond=1e-9)[0]
    if not plain.any():
        return plain
    freedom = known.sum() - known.any(axis=0).sum() - len(scores) + 1
    noise = ((centred**2).sum() - plain @ totals) / freedom if freedom > 2 else plain.var() / 4
    noise = max(noise, 1e-6 * plain.var())
    totals = totals / noise
    information = information / noise
    spread = plain.var()
    count = len(distances)

    def posterior(logs: Array) -> tuple[Array, float]:
        """The kernel has a part for each parameter, one for all together, and one for luck."""
        weights = np.exp(logs[:count])
        together = np.exp(logs[count])
        own = np.exp(logs[count + 1])
        joint = np.exp(-np.tensordot(weights, distances**2, 1))
        kernel = np.tensordot(weights / count, alone, 1) + together * joint
        kernel = spread * (kernel + own * np.eye(len(totals)))
        factors = linalg.lu_factor(np.eye(len(totals)) + information @ kernel)
        effects = kernel @ linalg.lu_solve(factors, totals)
        return effects, (np.log(np.abs(np.diag(factors[0]))).sum() - totals @ effects) / 2

    alone = np.exp(-2 * distances**2)
    centre = np.append(np.zeros(count), [-1.5, -3.0])

    def surprise(logs: Array) -> float:
        return posterior(logs)[1] + ((logs - centre) ** 2).sum() / (2 * PRIOR_WIDTH**2)

    limits = [(one - 6, one + 6) for one in centre]
    options = {"maxiter": 12, "eps": 1e-4}
    best = optimize.minimize(surprise, centre, bounds=limits, options=options).x
    # Rounded, so that the last bits decide nothing.
    return (posterior(best.round(2))[0] / np.sqrt(spread)).round(6)
