"""Hypothesis strategies for instances that brute force can solve."""

import itertools

import numpy as np
from hypothesis import strategies as st

from gsp.model.requirements import Requirements
from tests.support.instances import listed_instance
from tests.support.oracles import unmet

COSTS = st.sampled_from(
    [
        st.integers(0, 3),
        st.integers(1, 50),
        st.integers(10**10, 10**10 + 9),
        st.integers(0, 300).map(lambda cents: cents / 100),
        st.floats(1e-6, 1e9),
    ]
)


@st.composite
def requirements(draw, nodes, single=False):
    terminals = sorted(draw(st.sets(st.integers(0, nodes - 1), min_size=2)))
    if single:
        return Requirements.build(terminals, node_disjoint=draw(st.booleans()))
    paths = st.integers(0, draw(st.integers(1, 4)))
    levels = draw(st.lists(paths, min_size=len(terminals), max_size=len(terminals)))
    listed = draw(
        st.dictionaries(st.sampled_from(list(itertools.combinations(terminals, 2))), paths)
    )
    return Requirements.build(
        terminals, levels, [(*pair, need) for pair, need in listed.items()], draw(st.booleans())
    )


@st.composite
def instances(draw, feasible=True, single=False):
    """Up to 7 nodes and 13 links. `single` asks for one path between any two terminals."""
    nodes = draw(st.integers(3, 7))
    pairs = st.sampled_from(list(itertools.combinations(range(nodes), 2)))
    spine = [(draw(st.integers(0, node - 1)), node) for node in range(1, nodes)] if feasible else []
    ends = spine + draw(st.lists(pairs, min_size=3, max_size=13 - len(spine)))
    costs = draw(st.lists(draw(COSTS), min_size=len(ends), max_size=len(ends)))
    wanted = draw(requirements(nodes, single))
    instance = listed_instance(
        "drawn", tuple(range(nodes)), np.array(ends), np.array(costs, float), wanted
    )
    if feasible and (short := unmet(instance, instance.edges)):
        # The first of a pair counts.
        listed = [(*pair, found) for pair, found in short.items()] + wanted.pairs.tolist()
        wanted = Requirements.build(wanted.terminals, wanted.levels, listed, wanted.node_disjoint)
        instance = listed_instance("drawn", instance.nodes, instance.ends, instance.costs, wanted)
    return instance
