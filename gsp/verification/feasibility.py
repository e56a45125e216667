"""Whether an instance has any design at all."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gsp.arrays import Array
from gsp.errors import listing
from gsp.model.instance import Instance
from gsp.verification.verdict import check_links

MOST_NAMED = 200


def blocked_pair(instance: Instance) -> str:
    """Return a sentence on a pair that all links together cannot serve, with its cut; or "".

    It also names all terminals that are cut off or have too few links, so that one round of repairs
    will do.
    """
    verdict = check_links(instance, np.arange(len(instance.costs)), most=1)
    if verdict.valid:
        return ""
    return f"{verdict.unmet[0]}{_others(instance)}"


def _others(instance: Instance) -> str:
    wanted = instance.requirements
    size = len(instance.nodes)
    entries = np.ones(len(instance.ends), bool)
    graph = sparse.coo_array((entries, tuple(instance.ends.T)), shape=(size, size))
    part = csgraph.connected_components(graph, directed=False)[1]
    main = np.bincount(part[wanted.terminals]).argmax()
    top = wanted.terminals[np.lexsort((part[wanted.terminals] == main, wanted.levels))[-2:]]
    partners = np.where(wanted.terminals == top[1], top[0], top[1])
    usual = np.column_stack(
        [wanted.terminals, partners, wanted.between(wanted.terminals, partners)]
    )
    pairs = np.concatenate([usual, wanted.pairs])
    pairs = pairs[pairs[:, 2] > 0]
    apart = np.unique(pairs[part[pairs[:, 0]] != part[pairs[:, 1]], :2])
    cut_off = apart[part[apart] != main]
    degree = np.bincount(instance.ends.ravel(), minlength=size)
    thin = np.setdiff1d(pairs[:, :2][degree[pairs[:, :2]] < pairs[:, 2:]], cut_off)

    def names(nodes: Array) -> str:
        return listing((instance.nodes[node] for node in nodes.tolist()), MOST_NAMED)

    parts = len(np.unique(part[wanted.terminals]))
    text = ""
    if len(cut_off):
        text = f" The terminals lie in {parts} parts; cut off from the largest: {names(cut_off)}."
    return text + f" Fewer links than paths end at: {names(thin)}." * (len(thin) > 1)
