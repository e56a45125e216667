"""The genetic algorithm of Nagata and Kobayashi (2013), which finds optimal tours as a rule.

Each member in turn is replaced by its best child with the next one. A child is judged by the cost
that it saves for the entropy of links that the population loses, so good links spread slowly. With
p members on n nodes, a generation takes about O(pn), and there are about n / 10 of them.
"""

from collections.abc import Callable

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import inline
from gsp.solvers.runs.run import Run

CHILDREN = 20  # of two parents
PATIENCE = 6  # generations in which no member is replaced


def run_generations(
    breed: Callable[[Array], bool], size: int, pairs_per_call: int, run: Run
) -> None:
    """Go on until the population stands still.

    `breed` gets rows of two members, and returns whether it replaced any.
    """
    idle = 0
    while idle < PATIENCE and not run.over:
        parents = run.rng.permutation(size)
        pairs = np.column_stack([parents, np.roll(parents, -1)])
        idle += 1
        for first in range(0, size, pairs_per_call):
            if not run.over and breed(pairs[first : first + pairs_per_call]):
                idle = 0


def entropy_table(size: int) -> Array:
    """Return a link's entropy by the number of members that have it."""
    shares = np.arange(size + 3) / size  # while a child is made, a link can count twice
    return -shares * np.log(np.maximum(shares, 1e-9))


@inline
def merit(saving: float, lost_entropy: float) -> float:
    """Return how good a child is. Any that loses no entropy comes first."""
    return saving / max(lost_entropy, 1e-9)
