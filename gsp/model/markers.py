"""Costs that stand for "no route".

Routing services and spreadsheets write a huge number where there is none.
"""

import re

import numpy as np

from gsp.arrays import Array
from gsp.model.instance import Instance

APART = 10  # times the dearest ordinary link that a marker costs at least
ROUND_APART = 1000  # and a power of ten, which could more easily be a true price
# The largest values of the usual types of numbers, and their neighbours.
_LARGEST = {2.0**bits - less for bits in (15, 16, 31, 32, 53, 63, 64) for less in (0, 1)}
_LARGEST_SINGLE = float(np.finfo(np.float32).max)


def bought_marker(instance: Instance, links: Array) -> str:
    """Return a warning if one of these link ids has a cost that looks like a marker, or else ""."""
    if not len(links) or instance.places:
        return ""
    dearest = links[np.argmax(instance.costs[links])]
    cost = float(instance.costs[dearest])
    factor = _factor(cost)
    if not factor:
        return ""
    ordinary = instance.costs[instance.costs < cost].max(initial=0)
    if not ordinary or cost < factor * ordinary:
        return ""
    u, v = (instance.nodes[node] for node in instance.ends[dearest])
    cause = f'the design buys {u}–{v} at {cost:.15g}, which looks like a marker for "no route"'
    return (
        f"{instance.name}: {cause}. "
        "If it is one, delete such links, or leave their cells of a matrix empty."
    )


def _factor(cost: float) -> int | None:
    """Return how far above all cheaper links a cost must be to be a marker, or None for never."""
    is_largest = cost in _LARGEST or abs(cost / _LARGEST_SINGLE - 1) < 1e-3
    if is_largest or re.fullmatch(r"9{3,}(\.9+)?", f"{cost:.15g}"):
        return APART
    return ROUND_APART if cost >= 1e6 and re.fullmatch(r"1\.0+e.*", f"{cost:.12e}") else None
