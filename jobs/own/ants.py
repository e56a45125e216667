"""A MAX-MIN ant system (Stützle and Hoos 2000) on the parts of gsp, without local search."""

from collections.abc import Iterator

import numpy as np

import gsp


def run(
    instance: gsp.Instance,
    *,
    seed: int,
    time_limit: float | None,
    ants: int = 100_000,
    noise: float = 0.5,
    rho: float = 0.1,
    most_trail: float = 3.0,
    patience: int = 200,
) -> Iterator[gsp.Design]:
    """Yield each ant's design. The campaign keeps the cheapest, and watches the time."""
    rng = np.random.default_rng(seed)
    costs = np.array([cost for _, _, cost in instance.edges])
    idle = patience
    for _ in range(ants):
        if idle == patience:  # start, or start again, with no trail
            trail = np.ones(len(costs))
            least = np.inf
        prices = costs * rng.lognormal(0, noise, len(costs)) / trail
        design = gsp.Design(instance).complete(prices, seed=rng.integers(2**32)).prune()
        cost = design.cost
        idle = 0 if cost < least else idle + 1
        if cost <= least:
            best, least = design.links, cost
            yield design
        # Each trail stays between 1 and most_trail, and only the best design's links gain.
        trail += rho * (1 - trail)
        trail[best] += rho * (most_trail - 1)
