"""Which number a link costs. A cost is never invented."""

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, listing
from gsp.formats.network import Network, key_of
from gsp.formats.numbers import check_costs, is_blank, to_number, to_numbers

COST_HEADINGS = ("cost", "costs", "price")
OTHER_HEADINGS = ("weight", "length", "distance", "dist", "km", "lengthkm", "distancekm", "w")
EARTH_KM = 6371.0088


def has_costs(network: Network) -> bool:
    """Return whether the links have one attribute that is plainly their cost."""
    return len(_usual(network)) == 1


def link_costs(network: Network, choice: str | None) -> Array:
    """Return the costs by an attribute's name, by "distance" or "hops", or else by the one usual attribute."""
    if choice is None:
        found = _usual(network)
    else:
        found = [name for name in network.columns if name == choice]
        found = found or [name for name in network.columns if key_of(name) == key_of(choice)]
    if len(found) == 1:
        costs = to_numbers(network.columns[found[0]], "cost", network.link_place, network.decimal)
    elif not len(network.ends) or (not found and str(choice).lower() == "hops"):
        costs = np.ones(len(network.ends))
    elif not found and str(choice).lower() == "distance":
        costs = _distances(network)
    else:
        missing = f'the links have no attribute "{choice}"' if choice else "the links have no cost"
        cause = f"{' and '.join(found)} could each be the cost" if found else missing
        raise InputError(f"{network.place}: {cause}. Choose one with --cost: {listing(_choices(network), 12)}.")
    check_costs(costs, network.link_place)
    return costs


def _usual(network: Network) -> list[str]:
    named = [[name for name in network.columns if key_of(name) in kind] for kind in (COST_HEADINGS, OTHER_HEADINGS)]
    return named[0] or named[1]


def _choices(network: Network) -> list[str]:
    numeric = []
    for name, column in network.columns.items():
        sample = column[:1000].to_pylist() if hasattr(column, "to_pylist") else column[:1000]
        readable = (
            not is_blank(cell) and (to_number(cell), to_number(cell, "comma")) != (None, None) for cell in sample
        )
        if name not in ("key", "id") and all(readable):
            numeric.append(name)
    return list(dict.fromkeys(numeric + ["distance"] * (not len(_unplaced(network))) + ["hops"]))


def _unplaced(network: Network) -> Array:
    linked = np.unique(network.ends)
    return linked if network.coordinates is None else linked[~np.isfinite(network.coordinates[linked]).all(axis=1)]


def _distances(network: Network) -> Array:
    """Return straight-line distances, or great-circle kilometres for longitude and latitude."""
    if len(unplaced := _unplaced(network)) or network.coordinates is None:
        cause = f"--cost distance needs coordinates, and {listing(network.nodes[node] for node in unplaced)} have none"
        raise InputError(f"{network.place}: {cause}. Give them with --nodes, or choose: {listing(_choices(network))}.")
    a, b = network.coordinates[network.ends[:, 0]], network.coordinates[network.ends[:, 1]]
    if not network.geographic:
        return np.hypot(*(a - b).T)
    a, b = np.radians(a), np.radians(b)
    half = np.sin((a - b) / 2) ** 2
    return 2 * EARTH_KM * np.arcsin(np.sqrt(np.minimum(1, half[:, 1] + np.cos(a[:, 1]) * np.cos(b[:, 1]) * half[:, 0])))
