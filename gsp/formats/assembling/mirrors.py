"""Links that are listed once for each direction.

Left apart, one street would count as two disjoint paths.
"""

import numpy as np

from gsp.arrays import Array
from gsp.errors import counted, remark, warn
from gsp.formats.meaning.headings import closest
from gsp.formats.meaning.numbers import as_list
from gsp.formats.network import Network

SAMPLE = 50_000  # links, of a format that says that its links are undirected


def without_mirrors(network: Network, costs: Array, merge: bool) -> Array | None:
    """Return the links that stay, or None for all.

    Arcs are always merged, and other links only with `merge`.
    """
    ends = network.ends
    place = network.place
    arcs = np.ones(len(ends), dtype=bool) if merge else network.arcs
    first, second, unequal = _mirrors(network, costs, arcs)
    example = ""
    if len(first):
        u, v = ends[first[0]]
        example = f"{network.nodes[u]}–{network.nodes[v]}"
    found = f"{counted(len(first), 'link')} listed both ways, such as {example}"
    if arcs is None:
        if len(first):
            cure = "If they are one, give --merge-mirrored; if two, list both the same way."
            warn(
                f"{network.link_place(int(second[0]))}: {found}, "
                f"and each counts as two parallel links. {cure}"
            )
        return None
    merged = (
        f"{counted(len(first), 'pair')} of opposite links, such as {example}, became one link each."
    )
    if not merge:
        more = f" {merged}" if len(first) else ""
        warn(f"{place}: the network is directed, and is read as undirected.{more}")
    elif len(first):
        remark(merged)
    if unequal:
        warn(
            f"{place}: the two directions of {counted(unequal, 'link')} differ in cost, "
            "and the lower one is taken."
        )
    return np.delete(np.arange(len(ends)), np.where(costs[second] < costs[first], first, second))


def _mirrors(network: Network, costs: Array, arcs: Array | None) -> tuple[Array, Array, int]:
    """Pair links u–v with links v–u.

    Return the earlier and the later of each pair, and how many differ in cost.
    """
    u, v = network.ends.T
    rising = u < v
    nothing = np.zeros(0, np.int64)
    if rising.all() or not rising.any():
        return nothing, nothing, 0
    # Here they come by the thousand, or are meant.
    if arcs is None and not network.in_rows and len(u) > SAMPLE:
        sample = np.flatnonzero(np.minimum(u, v) <= len(network.nodes) * SAMPLE // len(u))
        if not len(_both_ways(_keys(u[sample], v[sample]))):
            return nothing, nothing, 0
    if not len(shared := _both_ways(keys := _keys(u, v))):
        return nothing, nothing, 0
    links = np.flatnonzero(np.isin(keys >> 1, shared) & (True if arcs is None else arcs))
    # Equal costs pair first, so that two parallel streets stay two. The two ways may be summed in
    # another order.
    alike = np.unique(costs[links].astype(np.float32), return_inverse=True)[1]
    pairs = _paired(links, keys[links], alike, costs[links])
    rest = np.setdiff1d(links, pairs) if arcs is not None or network.in_rows else nothing
    if len(rest) and (column := closest("oneway", network.columns)):  # two one-way streets are two
        flags = as_list(network.columns[column[0]])
        marks = [str(flags[link]).lower() for link in rest.tolist()]
        rest = rest[[mark not in ("true", "yes", "1", "1.0") for mark in marks]]
    others = _paired(rest, keys[rest], np.zeros(len(rest), int), costs[rest])
    pairs = np.sort(np.concatenate([pairs, others]), axis=1)
    unequal = int((~np.isclose(costs[others[:, 0]], costs[others[:, 1]], rtol=1e-6, atol=0)).sum())
    pairs = pairs[np.argsort(pairs[:, 1])]
    return pairs[:, 0], pairs[:, 1], unequal


def _keys(u: Array, v: Array) -> Array:
    """The last bit is the direction, and the others are the pair of nodes."""
    keys = np.minimum(u, v).astype(np.int64)
    keys <<= 33
    keys |= np.maximum(u, v) << 1 | (u < v)
    return keys


def _both_ways(keys: Array) -> Array:
    ordered = np.sort(keys)
    return ordered[1:][(ordered[1:] ^ ordered[:-1]) == 1] >> 1


def _paired(links: Array, keys: Array, kinds: Array, costs: Array) -> Array:
    """Pair the k-th cheapest link of one direction with the k-th of the other, within each kind."""
    order = np.lexsort((costs, kinds, keys))
    links = links[order]
    keys = keys[order]
    kinds = kinds[order]
    is_new = np.append(True, (np.diff(keys) != 0) | (np.diff(kinds) != 0))[: len(links)]
    turn = np.arange(len(links)) - np.flatnonzero(is_new)[np.cumsum(is_new) - 1]
    order = np.lexsort((keys, turn, kinds, keys >> 1))
    links = links[order]
    keys = keys[order]
    kinds = kinds[order]
    turn = turn[order]
    are_opposite = (keys[1:] ^ keys[:-1]) == 1
    at = np.flatnonzero(are_opposite & (np.diff(kinds) == 0) & (np.diff(turn) == 0))
    return np.column_stack([links[at], links[at + 1]])
