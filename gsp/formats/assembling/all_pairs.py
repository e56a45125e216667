"""A link between any two nodes: listed for few of them, and left to their coordinates for many."""

import numpy as np

from gsp.formats.meaning import headings
from gsp.formats.network import Network
from gsp.model import limits
from gsp.model.places import LinkColumn, Places


def link_all_pairs(network: Network, cost: str | None) -> None:
    """Complete a network of sites alone, or one that has `places`, for the user's choice of cost.

    One that ends up with `places` lists only the links of its first node. The checks and remarks
    on costs see those.
    """
    count = len(network.nodes)
    limits.check_size(network.place, places=count)
    own = network.places
    network.places = _places(network, cost) if count > limits.LISTED_PLACES else None
    link_count = count - 1 if network.places else count * (count - 1) // 2
    limits.check_size(network.place, links=link_count)
    network.ends = np.column_stack(np.triu_indices(1 if network.places else count, 1, count))
    network.link_place = lambda _: network.place
    if own:
        with np.errstate(all="ignore"):
            network.columns["cost"] = np.asarray(LinkColumn(max(link_count, 0), own.costs))


def _places(network: Network, cost: str | None) -> Places | None:
    """Return None for a cost that no rule gives, such as hops."""
    if network.places and (not cost or headings.closest(cost, ["cost"])):
        return network.places
    if (cost or "distance").lower() != "distance":
        return None
    # Missing coordinates are refused when the first node's links are priced.
    points = (
        np.zeros((len(network.nodes), 2)) if network.coordinates is None else network.coordinates
    )
    return Places("SPHERE" if network.geographic else "PLANE", points)
