"""What a slice hands back. It holds nothing of the solver, so whoever deals the slices is light."""

from collections.abc import Sequence
from typing import NamedTuple

from gsp.arrays import LinkIds


class OpenNode(NamedTuple):
    """An open node, packed."""

    bound: float  # in the instance's costs, and certain for the node's designs of interest
    is_diving: bool  # whether a dive goes on with it
    content: bytes


class Outcome(NamedTuple):
    """The nodes hold all designs that the slice was given and that beat the best one."""

    links: LinkIds | None = None  # the best design
    bound: float | None = None  # of the whole instance, which only a root knows
    nodes: Sequence[OpenNode] = ()
    splits: int = 0
    seconds: float = 0.0  # that those took
    core: bytes | None = None  # from a root that leaves open nodes: what all of them are about
    piece: bytes | None = None  # of a certificate
    certificate: bytes | None = None
    certified_bound: float | None = None
    message: str = ""  # why no design exists, or why a certificate falls short
    root_bound: float | None = None
