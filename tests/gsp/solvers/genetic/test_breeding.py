import numpy as np
import pytest

import gsp
from gsp.model.requirements import Requirements
from gsp.solvers.genetic import tours
from gsp.solvers.genetic.breeding import breed
from gsp.solvers.problem import Problem
from gsp.solvers.runs.run import Run
from tests.support.instances import listed_instance


def complete(points, paths, node_disjoint=False):
    ends = np.column_stack(np.triu_indices(len(points), 1))
    costs = np.linalg.norm(np.subtract(*points[ends.T]), axis=1)
    wanted = Requirements.build(range(len(points)), paths, [], node_disjoint)
    return listed_instance("points", tuple(range(len(points))), ends, costs, wanted)


def test_tours_find_the_shortest_way_through_a_grid():
    """An even grid has a tour of unit steps alone, and no tour can be shorter."""
    points = np.indices((14, 15)).reshape(2, -1).T.astype(float)
    costs = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(210, np.inf))
    run = Run.start(complete(points, 2), 0)
    order = tours.evolve(costs, run.rng.permutation(210), 30, run)
    assert sorted(order) == list(range(210))
    assert costs[order, np.roll(order, 1)].sum() == 210


@pytest.mark.parametrize("node_disjoint", [False, True])
@pytest.mark.parametrize("paths", [2, 3, 4])
def test_bred_meshes_are_valid_and_near_the_optimum(paths, node_disjoint):
    rng = np.random.default_rng(paths)
    clusters = rng.random((24, 2)) + 2 * rng.integers(2, size=(24, 2))
    instance = complete(clusters, paths, node_disjoint)
    everything = np.ones(len(instance.costs), bool)
    design = breed(Problem.of(instance), everything, 20, Run.start(instance, 0))
    verdict = gsp.verify(instance, instance.describe(np.flatnonzero(design)))
    assert verdict.valid
    assert verdict.cost <= 1.01 * gsp.solve(instance, "exact").cost


def test_lns_breeds_and_repeats_with_a_seed():
    instance = complete(np.random.default_rng(0).random((90, 2)), 3)
    first, second = (gsp.solve(instance, "lns", iterations=3000) for _ in range(2))
    assert first.edges == second.edges
    assert first.stats["steps"] == 3000
