"""The rewrites, in the order in which they are tried."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from gsp.model.instance import Instance
from gsp.model.rules.decided import Hubs, Required
from gsp.model.rules.drops import OneDrop
from gsp.model.rules.prizes import Prizes
from gsp.solvers.algorithms import Algorithm
from gsp.solvers.rewrites import decided, drops
from gsp.solvers.rewrites.places import solving as places
from gsp.solvers.rewrites.prizes import solving as prizes
from gsp.solvers.rules import ANY_REQUIREMENTS, SURVIVAL, Rules
from gsp.solvers.runs.run import Run, Solve


class Rewrite(NamedTuple):
    """`solve` gets a run, and what solves the run on each of its subproblems."""

    is_needed: Callable[[Instance], object]
    solve: Callable[[Run, Solve], None]
    holds_under: Rules = ANY_REQUIREMENTS

    def applies(self, instance: Instance) -> bool:
        """Return whether the rewrite is needed, and names all rules of the instance."""
        holds = all(rule.name in self.holds_under for rule in instance.rules)
        return holds and bool(self.is_needed(instance))


def rewrites_for(algorithm: Algorithm) -> list[Rewrite]:
    """Return the rewrites that come before an algorithm."""
    with_drops = ANY_REQUIREMENTS | {OneDrop.name}
    decided_rules = SURVIVAL | {Required.name, Hubs.name}
    rewrites = [
        Rewrite(lambda instance: instance.has_decided, decided.solve, decided_rules),
        Rewrite(lambda instance: instance.optional, prizes.solve, with_drops | {Prizes.name}),
        Rewrite(lambda instance: instance.drops, drops.solve, with_drops),
    ]
    if algorithm.takes_core:
        solve_places = partial(places.solve, algorithm=algorithm)
        rewrites.append(Rewrite(lambda instance: instance.places, solve_places))
    return rewrites
