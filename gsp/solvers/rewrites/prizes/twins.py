"""Rewrite prizes as links, for any algorithm to solve (after Duin and Volgenant 1987).

Each optional terminal gets a twin that is required. The twin has a free link to it, and one that
costs the prize to the nearest required terminal. It may use only one of the two, as a site may use
one of its drops, so `drops` sees to that. A site that has nothing but drops is its own twin.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gsp.arrays import LinkIds
from gsp.model.components import components
from gsp.model.instance import Instance
from gsp.model.links import Links
from gsp.model.requirements import Requirements
from gsp.model.rules.drops import OneDrop
from gsp.solvers.feasibility import are_leaves
from gsp.solvers.rewrites import drops
from gsp.solvers.rewrites.prizes.part import Part
from gsp.solvers.rewrites.ways_round import ways_round
from gsp.solvers.runs.best import Best, Bound
from gsp.solvers.runs.run import Run, Solve
from gsp.solvers.runs.subproblem import Subproblem
from gsp.solvers.steiner_tree.reductions.bottleneck import regions_of
from gsp.solvers.tolerances import SUM_ERROR

SETUP_SECONDS = 1.5e-6  # for each link and twin: the rewriting and a first tree cannot be cut short


def solve_with_twins(
    run: Run, part: Part, solve_plain: Solve, on_bound: Callable[[Bound], None] | None = None
) -> float:
    """Solve a part that has required terminals, and return a bound of its designs."""
    setup = SETUP_SECONDS * (len(part.links) + 2 * len(part.optional))
    if run.over or (run.best.links is not None and run.budget.remaining < setup):
        return part.bound

    def way_back(design: LinkIds) -> None:
        run.best.offer(part.links[design[design < len(part.links)]])

    with run.log.stage("twins"):
        instance, penalties = _with_twins(run, part)
        start = _start(run.best, part, instance)
        subproblem = Subproblem(instance, way_back, start, part.lost, on_bound)
        rewritten = replace(run.on(subproblem), most_link_scale=_link_scale(run.best))
    if instance.drops:
        drops.solve(rewritten, solve_plain, penalties)
    else:
        solve_plain(rewritten)
    return subproblem.bound_of(rewritten.best).certain


def _without_prizes(instance: Instance, part: Part) -> Instance:
    """Return the part as an instance of its required terminals."""
    wanted = instance.requirements
    level = np.ones(len(instance.nodes), np.int32)
    level[wanted.terminals] = wanted.levels
    levels = level[part.nodes[part.required]]
    required = Requirements.build(part.required, levels, (), wanted.node_disjoint)
    nodes = tuple(range(len(part.nodes)))
    plain = Instance(instance.name, nodes, Links.listed(part.ends, part.costs), required)
    left = instance.drops and instance.drops.within(part.links)
    return plain.under(left and OneDrop(np.searchsorted(part.nodes, left.sites), left.links))


def _with_twins(run: Run, part: Part) -> tuple[Instance, drops.Penalties]:
    """The part's links come first, then the free ones, and then those for the prizes."""
    plain = _without_prizes(run.instance, part)
    count = len(part.nodes)
    optional = part.optional
    is_leaf = np.zeros(count, dtype=bool)
    penalty = np.zeros(count)
    own = plain.drops or OneDrop(np.zeros(0, int), np.zeros(0, int))
    if plain.drops:
        other_ends = np.delete(part.ends, own.links, axis=0)
        is_leaf = are_leaves(plain, own) & (part.prizes > 0)
        is_leaf[optional[np.isin(optional, other_ends)]] = False
        is_leaf &= np.isin(np.arange(count), own.sites)
        penalty = ways_round(plain, own) * is_leaf

    twinned = optional[~is_leaf[optional]]
    twins = count + np.arange(len(twinned))
    payers = optional.copy()
    payers[~is_leaf[optional]] = twins
    regions = regions_of(part.graph, part.prizes == math.inf)
    ends = [part.ends, np.column_stack([twins, twinned])]
    ends.append(np.column_stack([payers, regions.base[optional]]))
    costs = np.concatenate([part.costs, np.zeros(len(twins)), part.prizes[optional]])
    added = np.arange(len(part.links), len(costs))
    rule = OneDrop.build(np.concatenate([own.sites, twins, payers]), np.append(own.links, added))

    # As a short cut, a twin saves a tree at most the way to it, and a mesh at most a whole design.
    wanted = plain.requirements
    mesh_cost = min(run.best.cost, part.costs.sum()) if wanted.highest > 1 else 0.0
    penalty = np.append(penalty, np.zeros(len(twins)))
    penalty[payers] += regions.distance[optional] + mesh_cost
    levels = np.append(wanted.levels, np.ones(len(payers)))
    terminals = np.append(wanted.terminals, payers)
    instance = replace(
        plain,
        nodes=tuple(range(count + len(twins))),
        links=Links.listed(np.concatenate(ends), costs),
        requirements=Requirements.build(terminals, levels, (), wanted.node_disjoint),
    )
    is_leaf = np.append(is_leaf, np.ones(len(twins), bool))
    return instance.under(rule), drops.Penalties(penalty, is_leaf)


def _link_scale(best: Best) -> float:
    """Return what the best design's links cost for each terminal that it serves."""
    if best.links is None or not len(best.links):
        return math.inf
    instance = best.instance
    served = np.count_nonzero(instance.served_by(best.links))
    terminals = max(1, served + len(instance.requirements.terminals))
    return float(instance.costs[best.links].sum() / terminals) or math.inf


def _start(best: Best, part: Part, instance: Instance) -> LinkIds | None:
    """Return the best design with the twins' links, if the part has it at that cost."""
    if best.links is None or not np.isin(best.links, part.links).all():
        return None
    own = np.searchsorted(part.links, best.links)
    is_served = np.zeros(len(instance.nodes), dtype=bool)
    component = components(part.ends[own], len(part.nodes))
    is_served[: len(component)] = component == component[part.required[0]]
    if not is_served[part.required].all() or not is_served[part.ends[own]].all():
        return None
    added = np.arange(len(part.links), len(instance.costs))
    payers, others = instance.ends[added].T
    is_free = instance.costs[added] == 0
    is_served[payers[is_free]] = is_served[others[is_free]]
    design = np.append(own, added[is_served[payers] == is_free])
    return design if instance.cost_of(design) <= best.cost * (1 + SUM_ERROR) - part.lost else None
