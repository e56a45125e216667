"""Beyond the flow model's sizes: no bound of an instance passes a design of another form of it."""

import numpy as np
import pytest

import gsp
from gsp.generators import generate
from gsp.model.requirements import Requirements
from tests.support.instances import listed_instance

SCALE = 0.37


def renamed(instance, rng):
    number = rng.permutation(len(instance.nodes))
    links = rng.permutation(len(instance.costs))
    old = instance.requirements
    order = np.argsort(number[old.terminals])
    wanted = Requirements.build(
        number[old.terminals][order], old.levels[order], [], old.node_disjoint
    )
    ends = number[instance.ends[links, ::-1]]
    return listed_instance("renamed", instance.nodes, ends, instance.costs[links], wanted)


def rescaled(instance):
    costs = instance.costs * SCALE
    return listed_instance("rescaled", instance.nodes, instance.ends, costs, instance.requirements)


def subdivided(instance, rng):
    """Each third link gets a node in it. Dear links between those keep them from being chains."""
    cut = np.flatnonzero(rng.random(len(instance.costs)) < 1 / 3)
    middle = len(instance.nodes) + np.arange(len(cut))
    ends, costs = instance.ends.copy(), instance.costs.copy()
    second_halves = np.column_stack([middle, ends[cut, 1]])
    ends[cut, 1] = middle
    costs[cut] /= 2
    ends = np.concatenate([ends, second_halves, np.column_stack([middle[1:], middle[:-1]])])
    costs = np.concatenate([costs, costs[cut], np.full(len(cut) - 1, instance.costs.sum())])
    nodes = tuple(range(middle[-1] + 1))
    return listed_instance("subdivided", nodes, ends, costs, instance.requirements)


@pytest.mark.parametrize("node_disjoint", [False, True])
@pytest.mark.parametrize(
    ("nodes", "terminals", "levels"),
    [(90, 90, [3]), (90, 30, [1, 2, 3]), (400, 30, [2]), (300, 30, [1, 1, 2])],
    ids=str,
)
@pytest.mark.long
def test_all_forms_agree(nodes, terminals, levels, node_disjoint):
    rng = np.random.default_rng(nodes)
    graph = generate("geometric", nodes, nodes=nodes, terminals=terminals, connectivity=3)
    chosen = graph.requirements.terminals
    wanted = Requirements.build(chosen, rng.choice(levels, len(chosen)), [], node_disjoint)
    instance = listed_instance("plain", graph.nodes, graph.ends, graph.costs, wanted)
    forms = instance, renamed(instance, rng), subdivided(instance, rng), rescaled(instance)
    results = [gsp.solve(form, iterations=3) for form in forms]
    scales = np.array([1, 1, 1, SCALE])
    bounds = [result.lower_bound for result in results] / scales
    costs = [result.cost for result in results] / scales
    assert 0.9 * costs.max() < bounds.min()
    assert bounds.max() <= costs.min() * (1 + 1e-11)
