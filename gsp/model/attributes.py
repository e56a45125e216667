"""Instances and designs as nodes and links with attributes, as graph files and NetworkX have."""

import json
from collections.abc import Hashable
from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.model.instance import Instance


def plain_name(name: Hashable) -> str | int:
    """Return a node's name as a file can hold it."""
    if isinstance(name, int | np.integer) and not isinstance(name, bool):
        return int(name)
    return str(name)


def node_attributes(instance: Instance, links: Array, whole: bool) -> dict[int, dict[str, Any]]:
    """Return the attributes, as the readers take them, of all nodes or of a design's nodes."""
    wanted = instance.requirements
    level = dict(zip(wanted.terminals.tolist(), wanted.levels.tolist(), strict=True))
    axes = ("longitude", "latitude") if instance.presentation.geographic else ("x", "y")
    described = {}
    touched = np.union1d(instance.ends[links], wanted.terminals)
    prize_fields = {
        node: {"prize": marks["prize"]} | ({} if whole else {"served": True})
        for node, marks in prize_marks(instance, links).items()
        if whole or marks["served"]
    }
    touched = np.union1d(touched, np.array(list(prize_fields), int))
    for node in range(len(instance.nodes)) if whole else touched.tolist():
        fields: dict[str, Any] = {"terminal": node in level}
        if node in level:
            fields["connectivity"] = level[node]
        fields |= prize_fields.get(node, {})
        if instance.coordinates is not None and np.isfinite(instance.coordinates[node]).all():
            fields.update(zip(axes, instance.coordinates[node].tolist(), strict=True))
        described[node] = fields
    return described


def prize_marks(instance: Instance, links: Array) -> dict[int, dict[str, Any]]:
    """Return for each optional terminal its name, its prize, and whether a design serves it."""
    if not instance.optional:
        return {}
    columns = instance.optional.nodes, instance.optional.values, instance.served_by(links)
    return {
        node: {"id": plain_name(instance.nodes[node]), "prize": prize, "served": is_served}
        for node, prize, is_served in zip(*(one.tolist() for one in columns), strict=True)
    }


def graph_attributes(instance: Instance) -> dict[str, str]:
    """Return what belongs to no single node or link."""
    names = instance.nodes
    pairs = [
        [plain_name(names[a]), plain_name(names[b]), need]
        for a, b, need in instance.requirements.pairs.tolist()
    ]
    fields = {
        "name": instance.name,
        "disjoint": instance.disjoint,
        "requirements": json.dumps(pairs),
    }
    return fields | (
        {"attribution": instance.presentation.credit} if instance.presentation.credit else {}
    )


def to_networkx(instance: Instance, links: Array, whole: bool) -> Any:
    """Return some links as a graph. Each has its cost as "cost" and as "weight"."""
    import networkx as nx

    parallel = len(np.unique(np.sort(instance.ends[links], axis=1), axis=0)) < len(links)
    graph = (nx.MultiGraph if parallel else nx.Graph)(**graph_attributes(instance))
    for node, data in node_attributes(instance, links, whole).items():
        graph.add_node(instance.nodes[node], **data)
    for u, v, cost in instance.describe(links):
        graph.add_edge(u, v, cost=cost, weight=cost)
    return graph
