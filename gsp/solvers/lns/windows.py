"""Anneal a large design one window at a time, so that a step's cost does not grow with the graph.

A window's problem has the candidate links inside it, and for free the
outside parts of the routes that pass through it, with their chains contracted. Only the demands of
those routes can break.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.solvers.demands import UNRANKED, Needs
from gsp.solvers.kernels.paths import Demands
from gsp.solvers.lineage import Lineage
from gsp.solvers.lns.annealing import Annealer
from gsp.solvers.lns.state import DEMAND, LINK
from gsp.solvers.problem import Problem
from gsp.solvers.reductions.chains import contract_chains
from gsp.solvers.windows import Window, window_at

LOCAL_SHARE = 0.75  # of the design's link ends in a window, whose links must stay inside it


def around(whole: Annealer, centre: int) -> Window:
    """Return the window around a node, with as many nodes of the design as the parameters say."""
    return window_at(whole.problem.graph, centre, whole.degree > 0, whole.parameters.window)


def is_local(whole: Annealer, window: Window) -> bool:
    """Return whether most of the design's links at a window's nodes stay inside it.

    In a random graph they do not.
    """
    ends_inside = 2 * whole.best[window.links].sum()
    return bool(ends_inside >= LOCAL_SHARE * whole.degree[window.nodes].sum())


class WindowProblem(NamedTuple):
    """It shares nothing with the whole, so another thread can anneal it."""

    window: Window
    annealer: Annealer
    before: Array  # the design's links in the window


def cut_out(whole: Annealer, window: Window) -> WindowProblem | None:
    """Return the window's problem, or None if no route passes through it."""
    demands = whole.demands
    touched, entries = whole.routes_over(window.links)
    if not len(touched):
        return None
    source = demands.source[touched]
    target = demands.target[touched]
    stops = whole.problem.ends[entries[:, LINK]]
    source_rank = demands.rank[demands.source[entries[:, DEMAND]], None]
    sinks = stops[demands.rank[stops] < source_rank]
    route_ends = np.concatenate([source, target[target >= 0], sinks])
    outside = np.setdiff1d(entries[:, LINK], window.links)
    part = _contracted(whole.problem, window, outside, route_ends)

    local = Demands(
        source=np.searchsorted(part.origin, source).astype(np.int32),
        target=np.where(target < 0, -1, np.searchsorted(part.origin, target)).astype(np.int32),
        need=demands.need[touched],
        rank=np.where(part.needs.level > 0, demands.rank[part.origin], UNRANKED).astype(np.int32),
        node_disjoint=demands.node_disjoint,
    )
    before = whole.best[window.links]
    is_bought = np.concatenate([before, np.ones(len(outside), dtype=bool)])
    start = part.design_of(np.flatnonzero(is_bought))
    seeds = np.searchsorted(part.origin, window.nodes)
    annealer = Annealer(part, start, whole.parameters, whole.run, local, seeds)
    return WindowProblem(window, annealer, before)


def take_over(whole: Annealer, part: WindowProblem) -> None:
    """Put an annealed window into the design if it is no dearer.

    Another window may have changed the design meanwhile. The routes through this one are found
    anew, and mended if they relied on a link that is gone, so the design stays valid.
    """
    links = part.window.links
    costs = whole.problem.costs
    bought = part.annealer.problem.expand(part.annealer.best)
    after = np.zeros(len(links), dtype=bool)
    after[bought[bought < len(links)]] = True
    if costs[links[after]].sum() <= costs[links[part.before]].sum():
        touched, _ = whole.routes_over(links)
        whole.exchange(links[whole.best[links] != after], touched)


def _contracted(problem: Problem, window: Window, outside: Array, route_ends: Array) -> Problem:
    """Return the problem on a window's links and some free ones, whose chains are contracted."""
    least_degree = np.zeros(problem.nodes, np.int32)
    least_degree[route_ends] = 1
    pinned = least_degree.copy()
    pinned[window.nodes] = 1
    least_degree[window.nodes] = problem.least_degree[window.nodes]
    links = np.concatenate([window.links, outside])
    part = Problem(
        ends=problem.ends[links],
        costs=np.concatenate([problem.costs[window.links], np.zeros(len(outside))]),
        needs=Needs(pinned, np.zeros((0, 3), np.int64)),
        node_disjoint=problem.node_disjoint,
        lineage=Lineage.unreduced(len(links)),
        origin=np.arange(problem.nodes),
    )
    part = contract_chains(part.restricted(np.ones(len(links), dtype=bool)))
    part = part.restricted(part.ends[:, 0] != part.ends[:, 1])
    return replace(part, needs=Needs(least_degree[part.origin], part.needs.pairs))
