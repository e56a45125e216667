"""What an instance may ask of a design beyond its disjoint paths."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self

from gsp.arrays import Array, LinkIds


class Fingerprint(NamedTuple):
    """A rule's part of the instance's hash. Stored run ids rest on it, so it must never change."""

    header: Sequence[Any] = ()  # as JSON takes it
    integers: Sequence[Array] = ()
    reals: Sequence[Array] = ()


class Rule(ABC):
    """A technique of the solver works only under the rules that it names."""

    name: ClassVar[str]

    @abstractmethod
    def within(self, links: LinkIds) -> Self | None:
        """Return the rule on some ascending links, each by its place there. None: it is void."""

    @abstractmethod
    def fingerprint(self) -> Fingerprint:
        """Return all that the rule says."""
