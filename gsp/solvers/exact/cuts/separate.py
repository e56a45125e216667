"""Look for cuts of every kind."""

from collections.abc import Sequence

import numpy as np

from gsp.arrays import LinkMask
from gsp.solvers.exact.cuts import (
    covering,
    degree_rows,
    directed,
    forks,
    node_partitions,
    series_parallel,
    undirected,
    zero_half,
)
from gsp.solvers.exact.cuts.point import CutKind, Point
from gsp.solvers.exact.formulation.rows import Rows, no_rows, stack
from gsp.solvers.kernels.graph import Graph
from gsp.solvers.rules import SURVIVAL

FEW_LINKS = 0.5  # the share of usable ones, from which a graph of those repays its making


def _broken_rules(point: Point) -> Rows:
    rows = point.formulation.rule_rows
    assert rows
    return rows.take(rows.slack(point.values) < -point.margin).on(point.formulation.usable)


RULE_ROWS = CutKind(
    "rule rows",
    _broken_rules,
    lambda point: point.formulation.rule_rows is not None,
    SURVIVAL,
    by_flows=False,
)
# Without these, a whole point need not be a design. So they cannot be switched off.
FEASIBILITY_CUTS = (
    RULE_ROWS,
    undirected.LINK_CUTS,
    undirected.NODE_CUTS,
    directed.DIRECTED_CUTS,
    covering.COVERING_ROWS,
)
KINDS = (
    *FEASIBILITY_CUTS,
    degree_rows.DEGREE_ROWS,
    forks.FORK_ROWS,
    node_partitions.NODE_PARTITION_CUTS,
    series_parallel.SERIES_PARALLEL_CUTS,
    zero_half.ZERO_HALF_CUTS,
    zero_half.PARTITION_CUTS,
)


def separate(point: Point, kinds: Sequence[CutKind] | None = None) -> Rows:
    """Return rows that the point violates, and enter in the log how many of each kind."""
    rules = point.problem.rules
    kinds = [one for one in kinds or KINDS if one in FEASIBILITY_CUTS or point.run.uses(one.name)]
    kinds = [kind for kind in kinds if rules <= kind.holds_under and kind.applies(point)]
    searches = len(point.layers) * sum(kind.by_flows for kind in kinds)
    point = point._replace(creep_work=point.creep_work / max(1, searches))
    links = point.formulation.links_of(point.formulation.usable)
    if links.mean() < FEW_LINKS:
        point = point._replace(graph=_subgraph(point.problem.graph, links))
    found = [no_rows(len(point.values))]
    for kind in kinds:
        rows = kind.find(point)
        point.run.log.gain(kind.name, len(rows.rhs))
        found.append(rows)
    return stack(found).distinct()


def _subgraph(graph: Graph, links: LinkMask) -> Graph:
    """Return the adjacency of some links, which keep their ids."""
    slots = np.flatnonzero(links[graph.arcs >> 1])
    start = np.searchsorted(slots, graph.start).astype(np.int32)
    return graph._replace(start=start, arcs=graph.arcs[slots])
