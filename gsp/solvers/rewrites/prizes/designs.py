"""Quick designs: a tree on the likely terminals, less the branches that do not pay."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array
from gsp.model.rules.drops import OneDrop
from gsp.model.rules.prizes import Prizes
from gsp.solvers.kernels.compiling import entry
from gsp.solvers.kernels.shortest_path_heuristic import greedy_tree
from gsp.solvers.rewrites.prizes.part import Part
from gsp.solvers.rewrites.quick import quick_design
from gsp.solvers.runs.run import Run


def offer_first_design(run: Run, whole: Part) -> None:
    """Serve the required terminals, and add what pays on top of that."""
    instance = run.instance
    links = whole.links[:0]
    if instance.requirements.highest > 1 or (len(whole.required) > 1 and instance.drops):
        if (found := _required_design(run)) is None:
            return
        links = found
        run.best.offer(links)
    elif len(whole.required) < 2:
        run.best.offer(links)
    root = whole.required[0] if len(whole.required) else whole.prizes.argmax()
    offer_tree(run, whole, whole.prizes > 0, int(root), built=links)


def _required_design(run: Run) -> Array | None:
    """Return the first design of `lns` for the required terminals, each site with one drop."""
    instance = run.instance
    kept = instance.all_links()
    if instance.drops:
        kept = np.delete(kept, instance.drops.passed_over())
    found = quick_design(instance.without(Prizes).without(OneDrop).part(kept), run.budget.remaining)
    return None if found is None else kept[found]


def offer_tree(
    run: Run,
    part: Part,
    likely: Array,
    root: int,
    extra: Array | float = 0.0,
    built: Array | None = None,
) -> None:
    """Grow a tree on a mask of likely terminals, prune it, and do both again for those it keeps.

    The first time, each arc costs its `extra` too. The instance's links `built` are free, and stay.
    """
    built = part.links[:0] if built is None else built
    costs = np.where(np.isin(part.links, built), 0.0, part.costs)
    if drops := run.instance.drops:
        left = drops.only(np.isin(drops.links, part.links))
        costs[np.isin(part.links, left.passed_over(built))] = math.inf
    graph = part.graph._replace(cost=costs)
    terminal = likely | (part.prizes == math.inf)
    for prices in (costs.repeat(2) + extra, costs.repeat(2)):
        terminal[root] = True
        tree = np.flatnonzero(greedy_tree(graph, prices, terminal, root, run.is_over))
        served, root = _best_subtree(part, tree, costs[tree], root)
        if not served[part.required].all():
            return
        run.best.offer(np.union1d(built, part.links[tree[served[part.ends[tree]].all(axis=1)]]))
        terminal = served & (part.prizes > 0)
        if run.over:
            return


def _best_subtree(part: Part, tree: Array, costs: Array, root: int) -> tuple[Array, int]:
    """Return the nodes that strong pruning keeps (Johnson, Minkoff and Phillips 2000), and the top.

    That is the root if any terminal is required.
    """
    count = len(part.nodes)
    ends = part.ends[tree]
    adjacency = sparse.csr_array((np.ones(len(tree)), ends.T), shape=(count, count))
    order, parent = csgraph.breadth_first_order(adjacency, root, directed=False)
    uplink = np.zeros(count)
    uplink[np.where(parent[ends[:, 0]] == ends[:, 1], ends[:, 0], ends[:, 1])] = costs
    served = np.zeros(count, dtype=bool)
    top = _prune(order, parent, uplink, part.prizes.copy(), bool(len(part.required)), served)
    return served, top


@entry
def _prune(
    order: Array, parent: Array, uplink: Array, worth: Array, is_rooted: bool, served: Array
) -> int:
    """A node is worth its prize, and what each child is worth beyond the link to it."""
    top = order[0]
    for node in order[:0:-1]:
        worth[parent[node]] += max(0.0, worth[node] - uplink[node])
    for node in order:
        if not is_rooted and worth[node] > worth[top]:
            top = node
    served[top] = True
    for node in order[1:]:
        served[node] |= served[parent[node]] and worth[node] > uplink[node]
    return top
