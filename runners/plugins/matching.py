"""From a design as a user's function gives it to the ids of its links, quickly."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.formats.designs import read_design
from gsp.model.instance import Instance
from gsp.model.selection import Selection
from gsp.verification.verdict import match_links


class Matcher:
    """Plain links are looked up all at once. Any other design is read as `gsp.verify` would."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.ids = instance.ids
        if not instance.places:
            keys = _keys(instance.ends)
            self.keys, self.first, self.count = np.unique(
                keys, return_index=True, return_counts=True
            )

    def match(self, design: Any) -> tuple[Array, list[str]]:
        """Return the ids of the links, and a sentence on each that is not a candidate."""
        if isinstance(design, Selection) and design.instance is self.instance:
            return design.links, []
        has_rules = self.instance.has_planning_rules  # which only the whole design shows
        if isinstance(design, list | tuple | set) and not has_rules:
            with suppress(LookupError, TypeError, ValueError):
                return self._match_plain(design), []
        return match_links(self.instance, read_design(self.instance, design).edges)

    def _match_plain(self, design: Collection[Any]) -> Array:
        """Raise unless all links are (u, v) or all are (u, v, cost), and are candidates."""
        firsts, seconds, *rest = zip(*design, strict=True)
        ends = np.array([[self.ids[name] for name in side] for side in (firsts, seconds)]).T
        if self.instance.places:
            links = self.instance.places.links(*ends.T)
            is_offered = ends[:, 0] != ends[:, 1]
            is_single = is_offered
        else:
            at = np.searchsorted(self.keys, _keys(ends))
            links = self.first[at]
            is_offered = self.keys[at] == _keys(ends)
            is_single = self.count[at] == 1
        links = links[is_single]
        if len(rest) > 1 or not is_offered.all() or len(np.unique(links)) < len(links):
            raise ValueError
        if rest and (np.array(rest[0], float)[is_single] != self.instance.costs[links]).any():
            raise ValueError
        parallel = [edge for edge, single in zip(design, is_single, strict=True) if not single]
        chosen, foreign = match_links(self.instance, parallel)
        if foreign:
            raise ValueError
        return np.sort(np.append(links, chosen))


def _keys(ends: Array) -> Array:
    return ends.min(axis=1).astype(np.int64) << 32 | ends.max(axis=1)
