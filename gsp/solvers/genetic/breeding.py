"""Which population suits a problem, and how large a population is worth."""

import numpy as np

from gsp.arrays import Array
from gsp.solvers.genetic import meshes, tours
from gsp.solvers.problem import Problem
from gsp.solvers.runs.run import Run

LEAST_NODES = 80  # below which annealing alone finds the optimum sooner
# Beyond so many nodes, no population matures in seconds. In a ring, each flow goes all round.
MOST_MESH_NODES = 1000
MOST_RING_NODES = 300
MOST_TOUR_NODES = 3200  # of a matrix of costs


def suits_tours(problem: Problem) -> bool:
    """Return whether any order of the nodes is a design."""
    is_complete = problem.link_count >= problem.nodes * (problem.nodes - 1) // 2
    fits = LEAST_NODES <= problem.nodes <= MOST_TOUR_NODES
    if problem.spanning_level != 2 or not fits or not is_complete:
        return False
    return bool((_link_matrix(problem) >= 0).sum() == problem.nodes * (problem.nodes - 1))


def suits_breeding(problem: Problem, least_nodes: int = LEAST_NODES) -> bool:
    """Return whether every node needs the same r ≥ 2 paths, and the size suits a population."""
    most = MOST_RING_NODES if problem.spanning_level == 2 else MOST_MESH_NODES
    fits = least_nodes <= problem.nodes <= most
    return (problem.spanning_level >= 2 and fits) or suits_tours(problem)


def breed(problem: Problem, design: Array, size: int, run: Run) -> Array:
    """Return the best design of a population of this size. It may be dearer than `design`."""
    if not suits_tours(problem):
        return meshes.evolve(problem, design, size, run)
    links = _link_matrix(problem)
    costs = np.append(problem.costs, np.inf)[links]
    order = tours.evolve(costs, run.rng.permutation(problem.nodes), size, run)
    tour = np.zeros_like(design)
    tour[links[order, np.roll(order, 1)]] = True
    return tour


def _link_matrix(problem: Problem) -> Array:
    """Return the cheapest link between any two different nodes, or -1."""
    graph = problem.graph
    dearest_first = graph.arcs[::-1]
    links = np.full((problem.nodes, problem.nodes), -1, np.int32)
    links[graph.head[dearest_first ^ 1], graph.head[dearest_first]] = dearest_first >> 1
    np.fill_diagonal(links, -1)
    return links
