from dataclasses import replace

import numpy as np
import pytest

import gsp
from gsp.model.requirements import Requirements
from tests.support.oracles import paths_between, random_instance, valid_designs
from tests.support.samples import cases


@pytest.mark.parametrize("seed", range(cases(150)))
def test_the_paths_are_disjoint_and_the_cheapest(seed):
    instance = random_instance(seed)
    is_node = instance.disjoint == "node"
    prices = np.random.default_rng(seed).integers(0, 2 + seed % 9, len(instance.edges))
    most = paths_between(instance.edges, 0, 1, is_node)
    for count in range(most + 1):
        paths = gsp.disjoint_paths(instance, 0, 1, count, prices)
        inner = []
        for path in paths:
            nodes = [0]
            for u, v in instance.ends[path]:
                assert nodes[-1] in (u, v)
                nodes.append(u + v - nodes[-1])
            assert nodes[-1] == 1
            assert len(set(nodes)) == len(nodes)
            inner += nodes[1:-1] * is_node
        links = gsp.Design(instance, paths).links
        assert (len(paths), len(links), len(set(inner))) == (
            count,
            sum(map(len, paths)),
            len(inner),
        )
        pair = replace(instance, requirements=Requirements.build([0, 1], count, (), is_node))
        assert prices[links].sum() == (valid_designs(pair) @ prices).min()
    with pytest.raises(gsp.InputError, match=f"has only {most} "):
        gsp.disjoint_paths(instance, 0, 1, most + 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 1, 1), "two different nodes"),
        ((1, 999, 1), 'no node "999"'),
        (([1], 2, 1), "no node"),
        ((1, 2, -1), "count must be"),
        ((1, 2, 1, [1]), "a number for each"),
        ((1, 2, 1, np.full(138, np.inf)), "only 0 edge-disjoint paths of finite price"),
    ],
)
def test_a_wrong_call_is_an_input_error(arguments, message):
    with pytest.raises(gsp.InputError, match=message):
        gsp.disjoint_paths(gsp.generate("ship"), *arguments)
