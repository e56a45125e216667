"""Each design pays for the required links, so they can be free and come on top. The ties between
hubs are free links that no design has to show.
"""

import math
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gsp.arrays import LinkIds
from gsp.model.instance import Instance
from gsp.model.rules.decided import Required
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run, Solve
from gsp.solvers.runs.subproblem import Subproblem
from gsp.solvers.tolerances import common_unit


class Settled(NamedTuple):
    """An instance without those rules, and the ways of a design there and back."""

    instance: Instance
    offset: float
    there: Callable[[LinkIds], LinkIds]
    back: Callable[[LinkIds], LinkIds]


_known: WeakKeyDictionary[Instance, Settled] = WeakKeyDictionary()


def settled(instance: Instance) -> Settled:
    """Return what is left to decide. That is the instance itself, if nothing is decided."""
    if not instance.has_decided:
        return Settled(instance, 0.0, np.asarray, np.asarray)
    if instance not in _known:
        count = len(instance.costs)
        rule = instance.rule(Required)
        required = rule.links if rule else np.zeros(0, int)
        joined = instance.joined.without(Required)
        costs = joined.costs.copy()
        costs[required] = 0
        free = np.append(required, np.arange(count, len(costs)))
        _known[instance] = Settled(
            joined.part(joined.all_links(), costs),
            math.fsum(instance.costs[required].tolist()),
            there=lambda links: np.union1d(links, free),
            back=lambda links: np.union1d(links[links < count], required),
        )
    return _known[instance]


def solve(run: Run, solve_plain: Solve) -> None:
    """Solve an instance with required links or several hubs."""
    proof = Proof(run.best, common_unit(run.instance.costs))
    subproblem = undecided(run)._replace(on_bound=lambda bound: proof.raise_bound(bound.certain))
    solve_plain(run.on(subproblem))


def undecided(run: Run) -> Subproblem:
    """Return the subproblem of what is left to decide."""
    plain, offset, there, back = settled(run.instance)
    return Subproblem(
        plain,
        way_back=lambda design: run.best.offer(back(design)),
        start=None if run.best.links is None else there(run.best.links),
        offset=offset,
        is_whole=True,
    )
