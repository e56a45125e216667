"""An instance that is solved in place of another, or of a part of it."""

import math
from collections.abc import Callable
from typing import NamedTuple

from gsp.arrays import LinkIds
from gsp.model.instance import Instance
from gsp.solvers.runs.best import Best, Bound
from gsp.solvers.tolerances import SUM_ERROR


class Subproblem(NamedTuple):
    """An instance, and the ways back to its parent for its designs and its bounds."""

    instance: Instance
    way_back: Callable[[LinkIds], None]  # gets each best design
    # A design to start from. Without one, only those count that would beat the parent's best.
    start: LinkIds | None
    offset: float = 0.0  # what a design costs more in the parent; penalties make it negative
    # Gets each bound, in the parent's costs. None: they say nothing of the parent.
    on_bound: Callable[[Bound], None] | None = None
    is_whole: bool = False  # whether its optimum is the parent's, so that its proof is all it takes

    def best_under(self, parent: Best) -> Best:
        """Return a place for the subproblem's designs and bounds, which passes them on."""
        to_beat = parent.cost - self.offset if self.start is None else math.inf
        best = Best(self.instance, to_beat, parent, self.offset)
        best.on_design = self.way_back
        if on_bound := self.on_bound:
            best.on_bound = lambda: on_bound(self.bound_of(best))
        if self.start is not None:
            best.offer(self.start)
        return best

    def bound_of(self, best: Best) -> Bound:
        """Return the subproblem's bound in the parent's costs, with all that it may be wrong by."""
        bound = best.bound or 0.0
        overlooked = best.tolerance if best.cost < math.inf else 0.0
        return Bound(bound + self.offset, error=overlooked + SUM_ERROR * bound)
