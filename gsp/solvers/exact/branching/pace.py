"""How much annealing goes on inside SCIP."""

from dataclasses import dataclass


@dataclass(frozen=True)
class AnnealingPace:
    """About a fifth of SCIP's time, by counts of work, so that runs repeat."""

    first_point: float = 8  # after which to anneal; each next time is half as late again
    steps_per_point: float = 20  # that SCIP has separated
    steps_per_pivot: float = 0.5
    links_per_step: float = 3000  # a pivot earns one more step for so many links

    def steps_due(self, points: int, pivots: int, links: int) -> float:
        """Return how many steps SCIP's work so far has earned."""
        per_pivot = self.steps_per_pivot + links / self.links_per_step
        return self.steps_per_point * points + pivots * per_pivot
