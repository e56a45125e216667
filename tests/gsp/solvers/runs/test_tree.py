"""The open nodes of all branching can travel."""

import pickle
from pathlib import Path

import pytest

import gsp
from gsp.generators import generate
from gsp.solvers.runs.run import Run
from gsp.solvers.runs.tree import Tree
from tests.support.soak import extreme_costs
from tests.support.soak.differential import TREE_VARIANTS, VARIANTS, draw_case


def on_nodes():
    variant = TREE_VARIANTS["node branching"]
    tree = generate("complete", 1, nodes=30, terminals=8, connectivity=1)
    return [variant.solve(Run.start(tree, 0))[0]]


def on_the_relaxation():
    variant = VARIANTS["early branching"]
    runs = (Run.start(draw_case(seed).instance, 0, iterations=10**9) for seed in (7, 28, 36, 56))
    return [variant.solve(run)[0] for run in runs]


def on_drops_and_roots():
    impossible = gsp.read(Path(__file__).parents[1] / "cases" / "all-free.stp")
    return list(map(gsp.solve, [impossible, *map(extreme_costs.draw_extreme, range(2, 10))]))


@pytest.mark.parametrize(
    ("solve", "modules"),
    [
        (on_nodes, {"node_branching"}),
        (on_the_relaxation, {"node"}),
        (on_drops_and_roots, {"feasibility", "part"}),
    ],
)
@pytest.mark.long
def test_pickled_nodes_give_the_same_answers(monkeypatch, solve, modules):
    expected = [(result.status, result.links) for result in solve()]
    search = Tree.search
    seen = set()

    def search_copies(tree, split, stop):
        def split_copy(node):
            seen.add(type(node).__module__.rpartition(".")[2])
            return split(pickle.loads(pickle.dumps(node)))

        search(tree, split_copy, stop)

    monkeypatch.setattr(Tree, "search", search_copies)
    assert [(result.status, result.links) for result in solve()] == expected
    assert modules <= seen
