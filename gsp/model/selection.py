"""Some links of an instance, as a user's algorithm picks them."""

from typing import Any, Self

import numpy as np

from gsp.arrays import LinkIds, LinkMask
from gsp.errors import InputError
from gsp.model.instance import Edge, Instance, checked_instance
from gsp.model.places import check_listable


class Selection:
    """A link is a position in ``instance.edges``."""

    def __init__(self, instance: Instance, links: Any = None) -> None:
        self.instance = checked_instance(instance, type(self).__name__)
        check_listable(len(instance.costs))
        self._bought: LinkMask = np.zeros(len(instance.costs), bool)
        if links is not None:
            self._bought[link_ids(instance, links)] = True

    def __repr__(self) -> str:
        size = f"{len(self.links)} links, cost {self.cost:.12g}"
        return f"<{type(self).__name__} for {self.instance.name!r}: {size}>"

    @property
    def links(self) -> LinkIds:
        """The links, ascending, in a new array."""
        return np.flatnonzero(self._bought)

    @property
    def edges(self) -> list[Edge]:
        """The links as (u, v, cost)."""
        return self.instance.describe(self.links)

    @property
    def cost(self) -> float:
        """What the links cost, with any prizes that they miss."""
        return self.instance.cost_of(self.links)

    def add(self, links: Any) -> Self:
        """Buy some links. Those that are bought already stay so."""
        return self._set(links, True)

    def remove(self, links: Any) -> Self:
        """Sell those of some links that are bought."""
        return self._set(links, False)

    def copy(self) -> Self:
        """Return the same links, to be changed apart."""
        return type(self)(self.instance, self._bought)

    __copy__ = copy

    def __deepcopy__(self, _: Any) -> Self:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.instance, self.links)

    def _set(self, links: Any, is_bought: bool) -> Self:
        self._bought[link_ids(self.instance, links)] = is_bought
        return self


def link_ids(instance: Instance, links: Any, name: str = "links") -> LinkIds:
    """Check one position, several, a mask over all links, or a list of arrays of positions."""
    count = len(instance.costs)
    try:
        if not isinstance(links, np.ndarray | int | np.integer):
            links = list(links)
            if links and all(isinstance(one, np.ndarray) and one.ndim == 1 for one in links):
                links = np.concatenate(links)
        given = np.atleast_1d(links)
    except (TypeError, ValueError):
        given = np.array([None])
    if given.dtype == bool and given.shape == (count,):
        return np.flatnonzero(given)
    if given.ndim > 1 or (given.size and given.dtype.kind not in "iu"):
        raise InputError(
            f"{name} cannot be {links!r:.60}. Give whole numbers, which are positions in "
            f"instance.edges, or true or false for each of the {count:,} links."
        )
    if len(outside := given[(given < 0) | (given >= count)]):
        raise InputError(
            f"{instance.name} has no link {outside[0]}. "
            f"A link is a position in instance.edges, from 0 to {count - 1}."
        )
    return given.astype(np.int64)
