"""A function for a job: Steiner trees by NetworkX, on costs with noise."""

import random
from collections.abc import Iterator

import networkx as nx

import gsp


def run(
    instance: gsp.Instance, *, seed: int, time_limit: float | None, noise: float = 0.5
) -> Iterator[list]:
    """Yield ten trees. The campaign keeps the cheapest."""
    rng, graph = random.Random(seed), nx.Graph()
    for _ in range(10):
        graph.add_weighted_edges_from(
            (u, v, cost * (1 + noise * rng.random())) for u, v, cost in instance.edges
        )
        yield list(nx.approximation.steiner_tree(graph, instance.terminals).edges)
