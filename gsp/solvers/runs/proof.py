"""The lower side of a run: what a design must beat, and the only way from a bound to a proof."""

import math

from gsp.arrays import Array
from gsp.solvers import tolerances
from gsp.solvers.runs.best import Best, Bound


class Proof:
    """Costs and bounds here are those of a problem whose designs cost `offset` more in the run.

    They are whole multiples of `unit`, unless that is 0. Tests may set designs aside for their
    cost, but must ask here, so that each later bound says which cutoff it has `assumed`.
    """

    def __init__(
        self, best: Best, unit: float, offset: float = 0.0, assumed: float | None = None
    ) -> None:
        self.unit = unit
        self.assumed = assumed  # in the run's costs
        self._best = best
        self._offset = offset

    @property
    def upper(self) -> float:
        """The cost of the problem's own best design."""
        return math.inf if self._best.links is None else self._best.cost - self._offset

    @property
    def cutoff(self) -> float:
        """What a design may cost at most to be of interest."""
        best = self._best
        if best.cost == math.inf:
            return math.inf
        upper = self.upper
        noise = tolerances.TOLERANCE * best.cost
        # The run's best design may have lost links to the reductions, and be cheaper than ours.
        elsewhere = best.cost - self._offset
        if elsewhere >= upper - 10 * noise:
            return tolerances.cutoff(upper, self.unit, best.tolerance)
        # The unit of our costs helps only if that design's cost is plainly a multiple of it too.
        is_unit_plain = noise < 1e-5 * self.unit
        is_multiple = is_unit_plain and abs(math.remainder(elsewhere, self.unit)) <= noise
        return tolerances.cutoff(elsewhere, self.unit if is_multiple else 0.0, best.tolerance)

    @property
    def rounding_error(self) -> float:
        """What a test against the cutoff forgives, for errors in sums of reduced costs."""
        return tolerances.REDUCED_COST_SLACK * self.upper

    def assume_cutoff(self) -> float:
        """Return the cutoff, for a method that sets aside all dearer designs."""
        cutoff = self.cutoff
        self.assumed = self._offset + cutoff
        return cutoff

    def admits(self, least_costs: Array) -> Array:
        """Return a mask of what a design of interest may have, given what each such one costs."""
        return least_costs <= self.assume_cutoff() + self.rounding_error

    def rules_out(self, bound: float) -> bool:
        """Return whether no design of interest has this bound."""
        return bound > self.cutoff or self.upper == 0

    def raise_bound(self, bound: float) -> None:
        """Report a bound on the designs that have not been set aside."""
        self._best.check(Bound(self._offset + bound, self.assumed))
        if self.rules_out(bound):
            self.close()
        else:
            rounded = tolerances.round_up(bound, self.unit)
            self._best.raise_bound(Bound(self._offset + rounded, self.assumed))

    def close(self) -> None:
        """Report that no design of interest exists."""
        self._best.close()
