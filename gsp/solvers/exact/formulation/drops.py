"""The rule of one drop within the integer program, where no rewrite has taken it away."""

import numpy as np
from scipy import sparse

from gsp.arrays import LinkIds
from gsp.model.rules.drops import OneDrop
from gsp.solvers.exact.formulation.model import Formulation
from gsp.solvers.exact.formulation.rows import Rows, stack

ORDERED_TWINS = 300  # that get a row on the root; no good design misses so many top prizes


def add_drops(formulation: Formulation, drops: OneDrop, root_links: LinkIds) -> None:
    """A site with nothing but drops is a leaf, unless it is a root. The others get a row."""
    problem = formulation.problem
    is_leaf = np.bincount(drops.sites, minlength=problem.nodes) == np.diff(problem.graph.start)
    is_leaf[formulation.groups.roots] = False
    if formulation.directed:
        at_leaf = is_leaf[problem.ends]
        is_barred = np.append(at_leaf.ravel(), at_leaf.any(axis=1))[: formulation.width]
        formulation.in_layers(formulation.usable)[:, is_barred] = False
    ruled = drops.only(~is_leaf[drops.sites] | (not formulation.directed))
    sites, row = np.unique(ruled.sites, return_inverse=True)
    entries = -np.ones(len(row)), (row, ruled.links)
    one_drop = Rows(
        sparse.csr_array(entries, (len(sites), problem.link_count)), -np.ones(len(sites))
    )

    own_links = np.split(ruled.links, np.searchsorted(ruled.sites, sites[1:]))[: len(sites)]

    # A twin pays its prize, unless the root is at its own terminal or at an earlier one.
    count = min(len(root_links), ORDERED_TWINS)
    twin, earlier = np.tril_indices(count)
    where = (
        np.append(twin, np.arange(count)),
        np.append(root_links[earlier], root_links[:count] - 1),
    )
    matrix = sparse.csr_array((np.ones(len(where[0])), where), (count, problem.link_count))
    blocks = [
        formulation.explained(one_drop, "drop", zip(sites, own_links, strict=True)),
        formulation.explained(Rows(matrix, np.ones(count)), "first", zip(range(count))),
    ]
    formulation.rule_rows = formulation.on_columns(stack(blocks))
