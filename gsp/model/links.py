"""The candidate links of an instance: listed, or one between any two places."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gsp.arrays import Array, frozen
from gsp.model.places import LinkColumn, Places


@dataclass(frozen=True, eq=False)
class Links:
    """Link e joins ``ends[e]`` and costs ``costs[e]``.

    Costs live apart from the structure because sparse matrices sum parallel links and drop free
    ones.
    """

    ends: Array
    costs: Array
    places: Places | None  # with these, `ends` and `costs` are each a `LinkColumn`

    @staticmethod
    def listed(ends: ArrayLike, costs: ArrayLike) -> "Links":
        """Return links that are stored."""
        return Links(frozen(np.reshape(ends, (-1, 2)), np.int32), frozen(costs, np.float64), None)

    @staticmethod
    def complete(places: Places) -> "Links":
        """Return a link between any two places, which is worked out when it is asked for."""
        ends: Any = LinkColumn(places.link_count, places.ends)
        costs: Any = LinkColumn(places.link_count, places.costs)
        return Links(ends, costs, places)
