"""No design counts with links that it does not need."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gsp.arrays import Array
from gsp.solvers.kernels.compiling import entry, wide
from gsp.solvers.kernels.shortest_path_heuristic import completed_tree
from gsp.solvers.kernels.union_find import find
from gsp.solvers.lns.annealing import Annealer
from gsp.solvers.lns.parameters import LnsParameters
from gsp.solvers.lns.survivor import Survivor
from gsp.solvers.problem import Problem
from gsp.solvers.runs.budget import OutOfTime
from gsp.solvers.runs.run import Run

LARGE_DESIGN = 3000  # links
LAST_SECONDS = 0.03  # that the last pruning may take beyond the time limit, or after Ctrl-C


def annealer_for(
    problem: Problem, start: Array, parameters: LnsParameters, run: Run
) -> Annealer | Survivor:
    """Complete a mask of links to a design, by the search that knows the problem's rules."""
    if problem.ruled:
        return Survivor(problem, start, parameters.temperature, run)
    return Annealer(problem, start, parameters, run)


def is_large(design: Array) -> bool:
    """Return whether work on the whole of a design, such as pruning, takes a time that matters."""
    return bool(np.count_nonzero(design) > LARGE_DESIGN)


def offer(run: Run, links: Array) -> None:
    """Offer a design to the run, without the links that lead nowhere.

    That is done on the instance's own links, since a link that a reduction has forced may turn out
    to dangle.
    """
    whole = Problem.of(run.instance)
    stays = np.ones(len(links), dtype=bool)
    work = np.zeros((2, whole.nodes), np.int64)
    _strip(whole.ends[links], whole.least_degree, work[0], work[1], np.arange(whole.nodes), stays)
    run.best.offer(links[stays])


def prune_last(run: Run) -> None:
    """Drop every link that the run's best design can spare, free ones too, while time allows."""
    if run.best.links is None or (run.best.is_proven and run.instance.costs[run.best.links].all()):
        return
    if run.budget.iterations == 0 and len(run.best.links) > LARGE_DESIGN:
        return
    whole = Problem.of(run.instance)
    links = run.best.links
    design = replace(whole, ends=whole.ends[links], costs=whole.costs[links])
    if whole.ruled:
        design = whole.restricted(whole.design_of(links))
    if whole.is_tree:
        no_links = np.zeros(len(links), dtype=bool)
        offer(run, links[completed_tree(design.graph, whole.least_degree > 0, no_links)])
        return
    seconds = run.budget.remaining + LAST_SECONDS
    with run.log.stage("pruning"), suppress(OutOfTime):
        extra = Run.start(run.instance, 0, None if seconds == math.inf else seconds)
        annealer = annealer_for(
            design, np.ones(len(design.costs), dtype=bool), LnsParameters(), extra
        )
        annealer.prune()
        offer(run, links[annealer.best])


@entry
def _strip(
    ends: Array, needed: Array, degree: Array, link_sum: Array, leader: Array, stays: Array
) -> None:
    """Drop Steiner leaves and components without terminals: no path of a pair enters either."""
    for link in range(len(ends)):
        for side in range(2):
            degree[ends[link, side]] += 1
            link_sum[ends[link, side]] += link  # at a leaf, this is its link
        a = find(leader, wide(ends[link, 0]))
        b = find(leader, wide(ends[link, 1]))
        if needed[a]:  # a terminal leads its component
            leader[b] = a
        else:
            leader[a] = b
    for first in range(len(ends)):
        stays[first] &= needed[find(leader, wide(ends[first, 0]))] > 0
        for side in range(2):
            node = wide(ends[first, side])
            while degree[node] == 1 and not needed[node]:
                link = link_sum[node]
                stays[link] = False
                degree[node] = 0
                node = wide(ends[link, 0]) + ends[link, 1] - node
                degree[node] -= 1
                link_sum[node] -= link
