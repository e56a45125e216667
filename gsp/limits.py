"""Sizes beyond which input is refused before anything is allocated for it."""

from gsp.errors import InputError

NODES = 10_000_000
LINKS = 50_000_000
UNPACKED_BYTES = 2 * 1024**3
PATHS = 1_000
COST = 1e100
SEED = 2**63 - 1


def check_size(place: str, *, nodes: int = 0, links: int = 0) -> None:
    """Refuse a network that is larger than the limits."""
    for count, limit, noun in ((nodes, NODES, "nodes"), (links, LINKS, "links")):
        if count > limit:
            raise InputError(f"{place}: {count:,} {noun} exceed the limit of {limit:,}. Use a smaller network.")
