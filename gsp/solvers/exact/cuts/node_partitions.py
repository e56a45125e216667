"""Node partition cuts (Grötschel and Monma 1990), for node-disjoint paths.

Without any one node z, the terminals of level 2 or more still hang together in the mesh. So if each
of p parts of the other nodes holds one, at least p − 1 links join the parts. Around a node with d
links that are built already, that asks for d − 1 more, where cuts ask for d / 2.

Parts are merged greedily along the point's support, in O(m) for each z that is tried.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.solvers.exact.cuts.point import CutKind, Point
from gsp.solvers.exact.formulation.rows import Rows, no_rows
from gsp.solvers.kernels.compiling import entry, kernel, wide
from gsp.solvers.kernels.union_find import find
from gsp.solvers.rules import SURVIVAL

USED = 0.01  # the least value of a link that can merge two parts
LEAST_LOAD = 2.9  # of z; with two links, its cuts do as much
MOST_WORK = 1_000_000  # nodes z times links of the support
MOST_PARTS = 8  # of a partition that is tried
WHOLE = 0.97  # a link of this value is worth a part, so its ends are merged at once


class Support(NamedTuple):
    """The links of the point, the fullest first, and the parts that they have been merged to."""

    ends: Array
    value: Array
    is_terminal: Array
    leader: Array
    has_terminal: Array  # by leader


def _find(point: Point) -> Rows:
    formulation = point.formulation
    problem = point.problem
    mesh = point.values[formulation.arcs :]
    support = np.flatnonzero(mesh > USED)
    support = support[np.argsort(-mesh[support], kind="stable")]
    ends = problem.ends[support].astype(np.int64)
    load = np.bincount(ends.ravel(), mesh[support].repeat(2), problem.nodes)
    centres = point.run.rng.permutation(np.flatnonzero(load >= LEAST_LOAD))
    centres = centres[: 1 + MOST_WORK // (len(support) + problem.nodes)]
    parts = np.empty((len(centres), problem.nodes), np.int64)
    counts = np.zeros(len(centres), np.int64)
    is_terminal = problem.needs.level >= 2
    if len(centres):
        support_graph = Support(
            ends, mesh[support], is_terminal, *np.zeros((2, problem.nodes), int)
        )
        _partition_all(support_graph, centres, point.margin, parts, counts)
    if not counts.any():
        return no_rows(len(point.values))
    parts = parts[counts > 0]
    links = np.flatnonzero(formulation.usable[formulation.arcs :])
    u, v = problem.ends[links].T
    row, at = np.nonzero((parts[:, u] != parts[:, v]) & (parts[:, u] >= 0) & (parts[:, v] >= 0))
    entries = np.ones(len(row)), (row, formulation.arcs + links[at])
    matrix = sparse.csr_array(entries, (len(parts), len(point.values)))
    facts = ((centre, part.copy()) for centre, part in zip(centres[counts > 0], parts, strict=True))
    return formulation.explained(Rows(matrix, counts[counts > 0] - 1.0), "parts", facts)


@entry
def _partition_all(
    support: Support, centres: Array, margin: float, parts: Array, counts: Array
) -> None:
    """For each centre, write the most violated partition that Kruskal's method passes, if any."""
    for row in range(len(centres)):
        centre = centres[row]
        count = 0
        for node in range(len(support.leader)):
            support.leader[node] = node
            support.has_terminal[node] = support.is_terminal[node] and node != centre
            count += support.has_terminal[node]
        for link in range(len(support.value)):
            count -= _merge(support, link, centre, support.value[link] >= WHOLE)
        best = margin
        link = wide(0)
        while count > 2:
            if count <= MOST_PARTS and count - 1 - _crossing(support, centre) > best:
                best = count - 1 - _crossing(support, centre)
                counts[row] = count
                _write(support, centre, parts[row])
            while link < len(support.value) and not _merge(support, link, centre, True):
                link += 1
            if link == len(support.value):
                break
            count -= 1


@kernel
def _merge(support: Support, link: int, centre: int, joins_terminals: bool) -> bool:
    """Merge the parts at a link's ends. Return whether both had a terminal."""
    a = find(support.leader, support.ends[link, 0])
    b = find(support.leader, support.ends[link, 1])
    have_both = support.has_terminal[a] > 0 and support.has_terminal[b] > 0
    if a in (b, centre) or b == centre or (have_both and not joins_terminals):
        return False
    support.leader[a] = b
    support.has_terminal[b] |= support.has_terminal[a]
    return have_both


@kernel
def _crossing(support: Support, centre: int) -> float:
    total = 0.0
    for link in range(len(support.value)):
        a = find(support.leader, support.ends[link, 0])
        b = find(support.leader, support.ends[link, 1])
        if a not in (b, centre) and b != centre:
            total += support.value[link]
    return total


@kernel
def _write(support: Support, centre: int, part: Array) -> None:
    """A node that the support leads to no terminal from may join any part."""
    any_part = -1
    for node in range(len(part)):
        part[node] = find(support.leader, node)
        any_part = part[node] if support.has_terminal[part[node]] else any_part
    for node in range(len(part)):
        part[node] = part[node] if support.has_terminal[part[node]] else any_part
    part[centre] = -1


def _applies(point: Point) -> bool:
    return point.problem.node_disjoint and point.formulation.is_of_levels


NODE_PARTITION_CUTS = CutKind("node partition cuts", _find, _applies, SURVIVAL, by_flows=False)
