"""The integer program as the checker has it: no link is reduced away, and rules are rows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gsp.arrays import Array, LinkIds
from gsp.model.instance import Instance
from gsp.model.links import Links
from gsp.model.requirements import Requirements
from gsp.model.rules.drops import OneDrop
from gsp.model.rules.survival import Survival
from gsp.solvers.exact.formulation.drops import add_drops
from gsp.solvers.exact.formulation.groups import find_groups
from gsp.solvers.exact.formulation.model import Formulation
from gsp.solvers.exact.formulation.reasons import Names
from gsp.solvers.problem import Problem
from gsp.solvers.runs.run import Run
from gsp.solvers.steiner_tree.sparse import is_sparse_tree, with_central_root

MOST_HUBS = 2_000  # terminals, beyond which no pair is tested for hubs
NONE = np.zeros(0, int)


class Frame(NamedTuple):
    """What the steps of a certificate are about, beyond the instance."""

    core: LinkIds = NONE  # among places, the links that it lists
    twins: Array = NONE  # the optional terminals that have one, in order
    roots: Array = NONE
    group: Array = NONE  # by node, if there are several layers
    link_count: int = 0  # of the model, before any fixing


class Model(NamedTuple):
    """A formulation with names, and a design among its links."""

    formulation: Formulation
    design: LinkIds
    frame: Frame
    root_links: LinkIds  # of which a design without required terminals has one


def plain_model(instance: Instance, design: LinkIds, run: Run, core: LinkIds) -> Model:
    """Among places, it has the core. Rows on unlisted links are undirected, so then it is too."""
    given = instance.requirements
    has_unlisted = bool(instance.places)
    if has_unlisted:
        instance = instance.part(core)
        design = np.searchsorted(core, design)
    twins = root_links = NONE
    if instance.optional and instance.optional.values.any():
        instance, design, twins, root_links = with_twins(instance, design)
    problem = Problem.of(instance if instance.rule(Survival) else replace(instance, rules=()))
    groups = find_groups(problem, run)
    if len(root_links):
        groups = groups._replace(roots=np.array([problem.nodes - 1]))
    elif is_sparse_tree(problem) and not instance.drops:
        groups = with_central_root(problem, groups)
    formulation = Formulation(problem, groups, False if has_unlisted else None)
    nodes = np.arange(1, problem.nodes + 1)
    links = np.arange(problem.link_count)
    formulation.names = Names(nodes, links, _column_numbers(formulation), _need_both(given))
    if instance.drops:
        add_drops(formulation, instance.drops, root_links)
    roots = groups.roots if formulation.directed else NONE
    group = groups.of if formulation.layers > 1 else NONE
    frame = Frame(core, twins, roots, group, problem.link_count)
    return Model(formulation, design, frame, root_links)


def with_twins(instance: Instance, design: LinkIds) -> tuple[Instance, LinkIds, Array, LinkIds]:
    """Rewrite prizes as the checker does. The design's highest comes first, and then all others."""
    optional = instance.optional
    assert optional
    wanted = instance.requirements
    is_served = instance.served_by(design)
    merit = optional.values.copy()
    merit[(merit * is_served).argmax()] *= np.inf if merit[is_served].any() else 1
    order = np.argsort(-merit, kind="stable")[: np.count_nonzero(merit)]
    is_served = is_served[order]
    nodes = optional.nodes[order]
    twins = len(instance.nodes) + np.arange(len(order))
    is_unrooted = not len(wanted.terminals)
    anchor = np.full(len(order), twins[-1] + 1 if is_unrooted else wanted.terminals[0])
    each = 2 + is_unrooted
    ends = np.column_stack([twins, nodes, twins, anchor, anchor, nodes])[:, : 2 * each]
    costs = np.outer(optional.values[order], [0, 1, 0][:each])
    added = len(instance.costs) + np.arange(costs.size).reshape(costs.shape)
    root_links = added[:, 2:].ravel()
    bought = np.where(is_served, added[:, 0], added[:, 1]), added[is_served, 2:].ravel()[:1]

    own = instance.drops or OneDrop(twins[:0], twins[:0])
    drops = OneDrop.build(np.append(own.sites, ends[:, ::2]), np.append(own.links, added))
    terminals = np.concatenate([wanted.terminals, twins, anchor[:is_unrooted]])
    levels = np.append(wanted.levels, np.ones(len(terminals) - len(wanted.levels)))
    rewritten = Instance(
        instance.name,
        tuple(range(twins[-1] + 1 + is_unrooted)),
        Links.listed(np.append(instance.ends, ends), np.append(instance.costs, costs)),
        Requirements.build(terminals, levels, (), wanted.node_disjoint),
    )
    return rewritten.under(drops), np.concatenate([design, *bought]), nodes, root_links


def _column_numbers(formulation: Formulation) -> Array:
    """The checker has three columns for each layer and link, and then z."""
    links = formulation.problem.link_count
    own = np.arange(formulation.width)
    in_layer = 3 * formulation.link + np.where(own < formulation.arcs, own % 2, 2)
    firsts = 3 * links * np.arange(formulation.layers + 1)
    return np.append(firsts[:-1, None] + in_layer, firsts[-1] + np.arange(formulation.choices))


def _need_both(wanted: Requirements) -> Array | None:
    """Return the pairs of r ≥ 2 paths that have fewer than r hubs."""
    if not len(wanted.pairs) or not wanted.node_disjoint or len(wanted.terminals) > MOST_HUBS:
        return None
    matrix = wanted.matrix()
    has_few = np.zeros(matrix.shape, bool)
    for paths in np.unique(matrix[matrix >= 2]):
        enough = (matrix >= paths).astype(np.float32)
        has_few |= (matrix == paths) & (enough @ enough < paths)
    a, b = 1 + wanted.terminals[np.array(np.nonzero(has_few))].astype(np.int64)
    return a << 32 | b
