"""Groups of links that fail together, and limits on routes before and after a failure."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array, LinkIds
from gsp.model.rules.rule import Fingerprint, Rule

LENGTH, HOPS, STRETCH = "", "hops", "x"  # as they follow a limit's number
SLACK = 1e-9  # the share by which a route may pass its limit, since lengths are rounded
DISC = "the disc at "  # starts the name of a group that a separation has made
AT_SITE = " by a site"  # ends it, if the disc lies where the paths of a site must meet
MOST_TERMINALS = 3000  # whose pairs are watched


def is_disc(name: str) -> bool:
    """Return whether a separation has made a group. A user's name may only start alike."""
    return bool(re.fullmatch(rf"{DISC}-?\d+\.\d{{6}} -?\d+\.\d{{6}}({AT_SITE})?", name))


class Limit(NamedTuple):
    """The longest shortest route of a pair."""

    value: float
    kind: str

    def __str__(self) -> str:
        return repr(self.value).removesuffix(".0") + self.kind


class Risks(NamedTuple):
    """Group i has the ascending links ``links[start[i]:start[i + 1]]``."""

    names: Sequence[str] = ()
    start: Array = np.zeros(1, np.int64)
    links: LinkIds = np.zeros(0, np.int64)

    @staticmethod
    def build(names: Sequence[str], groups: Array, links: LinkIds) -> "Risks":
        """Take a group's number for each of some links. Groups without any go."""
        keys = np.unique(np.asarray(groups, np.int64) << 32 | np.asarray(links, np.int64))
        used, first = np.unique(keys >> 32, return_index=True)
        return Risks([names[one] for one in used], np.append(first, len(keys)), keys & 0xFFFFFFFF)

    @property
    def owners(self) -> Array:
        """The group of each entry of `links`."""
        return np.repeat(np.arange(len(self.names)), np.diff(self.start))

    def of(self, group: int) -> LinkIds:
        """Return the links of a group."""
        return self.links[self.start[group] : self.start[group + 1]]

    def title(self, group: int) -> str:
        """Return what messages call a group."""
        name = self.names[group]
        return name if is_disc(name) else f'the risk "{name}"'

    def followed_by(self, other: "Risks") -> "Risks":
        """Return the groups of both."""
        start = np.append(self.start, other.start[1:] + len(self.links))
        return Risks([*self.names, *other.names], start, np.append(self.links, other.links))


@dataclass(frozen=True, eq=False)
class Survival(Rule):
    """More links never break it. `docs/survival.md` has the definitions."""

    name = "survival"
    risks: Risks = Risks()  # noqa: RUF009
    route: Limit | None = None
    backup: Limit | None = None
    # These two are empty without a limit.
    lengths: Array = field(default_factory=lambda: np.zeros(0))
    hubs: Array = field(default_factory=lambda: np.zeros(0, np.int64))

    @property
    def limits_all_pairs(self) -> bool:
        """Whether a route between any two terminals is limited, and not only those to a hub."""
        return self.route is not None and not len(self.hubs)

    def weights(self, limit: Limit) -> Array:
        """Return what each link counts towards a limit."""
        return np.ones(len(self.lengths)) if limit.kind == HOPS else self.lengths

    def within(self, links: LinkIds) -> "Survival":
        """Excuses and stretch depend on all candidate links, so none may be left out."""
        assert not len(links) or links[-1] == len(links) - 1
        return self

    def fingerprint(self) -> Fingerprint:
        header = {"route": str(self.route), "backup": str(self.backup)}
        return Fingerprint(
            [header], [self.risks.start, self.risks.links, self.hubs], [self.lengths]
        )
