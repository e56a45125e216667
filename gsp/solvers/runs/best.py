"""The best design and the best bound of one instance."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gsp.arrays import LinkIds
from gsp.errors import SolverError
from gsp.model.instance import Instance
from gsp.solvers.tolerances import COST_SLACK, FINEST_TOLERANCE, TOLERANCE


class Bound(NamedTuple):
    """No design that costs at most `cutoff` costs less than `value`, but for `error`."""

    value: float
    cutoff: float | None = None  # None: no design was set aside for its cost
    error: float = 0.0

    @property
    def certain(self) -> float:
        """What each design costs at least."""
        least = self.value - self.error
        return least if self.cutoff is None else min(least, self.cutoff)

    def check(self, cost: float) -> None:
        """Raise an error if a design of this cost shows that the bound is false."""
        is_meant = self.cutoff is None or cost <= self.cutoff
        if is_meant and not self.value - self.error <= cost * (1 + COST_SLACK):
            raise SolverError(f"The bound {self.value} contradicts a design that costs {cost}.")


class Best:
    """`cost` is that of the design. Without one, it may be a cost to beat that is known elsewhere.

    That of a subproblem has a `parent`, in which its designs cost `offset` more.
    """

    def __init__(
        self,
        instance: Instance,
        cost: float = math.inf,
        parent: "Best | None" = None,
        offset: float = 0.0,
    ) -> None:
        self.instance = instance
        self.links: LinkIds | None = None
        self.cost = cost
        self.bound: float | None = None
        self.on_design: Callable[[LinkIds], None] = lambda _: None
        self.on_bound: Callable[[], None] = lambda: None
        self._parent = parent
        self._offset = offset
        self._lock = threading.RLock()  # other threads offer designs and bounds too

    @property
    def is_proven(self) -> bool:
        """Whether no design beats the cost by more than the tolerance."""
        return self.bound is not None and self.bound >= self.cost

    @property
    def is_settled(self) -> bool:
        """Whether this or any instance that it is a subproblem of is proven."""
        return self.is_proven or (self._parent is not None and self._parent.is_settled)

    @property
    def tolerance(self) -> float:
        """The most by which a proof may overlook a cheaper design.

        A subproblem gets half of its share of the parent's, which leaves room for the rounding
        errors of the way back. Under large penalties, floating point may not allow that.
        """
        parent = self._parent
        if parent is None:
            return TOLERANCE * self.cost
        precision = parent.tolerance / parent.cost if 0 < parent.cost < math.inf else TOLERANCE
        share = precision * min(self.cost + self._offset, parent.cost)
        return max(share / 2, FINEST_TOLERANCE * self.cost)

    def offer(self, links: LinkIds) -> None:
        """Keep a valid design unless the best one is cheaper."""
        cost = self.instance.cost_of(links)
        with self._lock:
            if cost > self.cost:
                return
            Bound(self.bound or 0.0).check(cost)
            self.links = np.sort(links)
            self.cost = cost
            self.on_design(self.links)
            if self.is_proven:
                self.close()

    def check(self, bound: Bound) -> None:
        """Raise an error if a bound is no number, or if the best design contradicts it."""
        with self._lock:
            if not math.isfinite(bound.value):
                raise SolverError(f"{bound.value} is no bound.")
            if self.links is not None:
                bound.check(self.cost)

    def raise_bound(self, bound: Bound) -> None:
        """Keep a bound if it is the highest."""
        with self._lock:
            self.check(bound)
            if bound.certain >= self.cost:
                self.close()
            elif self.bound is None or bound.certain > self.bound:
                self.bound = bound.certain
                self.on_bound()

    def close(self) -> None:
        """End a proof: no design beats the cost by more than the tolerance."""
        with self._lock:
            self.bound = self.cost
            self.on_bound()
