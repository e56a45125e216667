"""What a run returns."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.model import attributes
from gsp.model.instance import Edge, Instance
from gsp.model.rules.survival import Survival

PRIZE_FIELDS = ("link_cost", "missed_prizes", "served")


class Improvement(NamedTuple):
    """The best cost and bound known at a moment of a run."""

    seconds: float
    cost: float | None
    lower_bound: float | None


def percent_gap(cost: float | None, bound: float | None) -> float | None:
    """Return how many percent a cost lies above a bound, or None where that is undefined."""
    if cost is None or bound is None:
        return None
    if bound <= 0:
        return 0.0 if cost == 0 else None
    return 100 * (cost - bound) / bound


@dataclass(frozen=True)
class Result:
    """A checked design, or the reason why there is none."""

    instance: Instance
    algorithm: str
    seed: int
    status: str  # optimal, feasible, infeasible or no_solution
    seconds: float
    cost: float | None = None
    lower_bound: float | None = None
    links: list[int] = field(default_factory=list, repr=False)  # positions in instance.edges
    trace: list[Improvement] = field(default_factory=list, repr=False)
    stats: dict[str, int] = field(default_factory=dict)
    message: str = ""  # why there is no design, or why it is in doubt
    interrupted: bool = False
    certificate: bytes | None = field(default=None, repr=False)  # the content of the file
    certified_bound: float | None = None
    root_bound: float | None = None  # before any branching
    branch_nodes: int | None = None
    unavoidable: list[Any] = field(default_factory=list, repr=False)  # as a Verdict has them

    @property
    def edges(self) -> list[Edge]:
        """The links to build, as (u, v, cost) with the user's node names."""
        return self.instance.describe(np.array(self.links, dtype=np.int64))

    @property
    def link_cost(self) -> float | None:
        """What the links cost. Without prizes, that is `cost`."""
        if self.cost is None:
            return None
        return math.fsum(self.instance.costs[np.array(self.links, dtype=np.int64)].tolist())

    @property
    def missed_prizes(self) -> float | None:
        """The prizes of the optional terminals that are not served."""
        if self.cost is None:
            return None
        optional = self.instance.optional
        return math.fsum(optional.values[~self._is_served].tolist()) if optional else 0.0

    @property
    def served(self) -> list[Hashable]:
        """The names of the optional terminals that the design reaches."""
        instance = self.instance
        if self.cost is None or not instance.optional:
            return []
        return [instance.nodes[node] for node in instance.optional.nodes[self._is_served].tolist()]

    @cached_property
    def _is_served(self) -> Array:
        return self.instance.served_by(np.array(self.links, dtype=np.int64))

    @property
    def gap(self) -> float | None:
        """How many percent the cost lies above the lower bound."""
        return percent_gap(self.cost, self.lower_bound)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``gsp solve --json`` prints."""
        keys = [
            "status",
            "cost",
            "lower_bound",
            "gap",
            "seconds",
            "seed",
            "algorithm",
            "message",
            "interrupted",
        ]
        if self.instance.optional:
            keys += PRIZE_FIELDS
        if self.branch_nodes is not None:
            keys += ["root_bound", "branch_nodes"]
        if self.certificate:
            keys.append("certified_bound")
        lists = {
            "edges": [list(edge) for edge in self.edges],
            "trace": [list(point) for point in self.trace],
        }
        if self.instance.rule(Survival):
            lists["unavoidable"] = list(map(vars, self.unavoidable))  # type: ignore[arg-type]
        account = self.instance.account()
        if account and self.cost is not None and self.message:
            account["warnings"] = [*account["warnings"], self.message]
        return {key: getattr(self, key) for key in keys} | self.stats | lists | {"input": account}

    def to_networkx(self) -> Any:
        """Return the design as a Graph, or as a MultiGraph where it has parallel links."""
        return attributes.to_networkx(
            self.instance, np.array(self.links, dtype=np.int64), whole=False
        )
