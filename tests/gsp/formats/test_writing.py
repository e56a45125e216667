import csv
import dataclasses
import itertools

import networkx as nx
import numpy as np
import pytest

import gsp
from gsp.drawing import pictures, saving
from gsp.generators import generate
from runners.store import snapshots
from tests.support.oracles import random_instance

pytestmark = pytest.mark.filterwarnings("ignore::gsp.errors.InputWarning")
NAMES = ("=SUM(A1)", "Zürich", "a,b", '<b>&"', "'+x", "$x_1$", "007")
ENDINGS = ["csv", "json", "graphml", "stp", "geojson"]


def sample(seed):
    instance = random_instance(seed)
    count = len(instance.nodes)
    points = np.random.default_rng(seed).uniform(-80, 80, (count, 2))
    named = dataclasses.replace(instance, nodes=NAMES[:count] if seed % 2 else instance.nodes)
    return named.presented(coordinates=points, geographic=seed % 3 > 0)


@pytest.mark.parametrize("ending", ENDINGS)
def test_instances_round_trip(tmp_path, ending):
    for instance in map(sample, range(25)):
        gsp.write(instance, tmp_path / f"instance.{ending}")
        again = gsp.read(tmp_path / f"instance.{ending}")
        assert again.edges == instance.edges
        if ending != "csv":
            assert (again.nodes, again.terminals, again.disjoint) == (
                instance.nodes,
                instance.terminals,
                instance.disjoint,
            )
            assert (again.coordinates.tolist(), again.presentation.geographic) == (
                instance.coordinates.tolist(),
                instance.presentation.geographic,
            )
            assert all(
                again.requirement(*pair) == instance.requirement(*pair)
                for pair in itertools.combinations(instance.nodes, 2)
            )


@pytest.mark.parametrize("ending", ENDINGS)
def test_designs_round_trip(tmp_path, ending):
    for instance in map(sample, range(25)):
        result = gsp.solve(instance)
        gsp.write(result, tmp_path / f"design.{ending}")
        verdict = gsp.verify(instance, tmp_path / f"design.{ending}")
        assert (verdict.valid, verdict.cost) == (True, result.cost)


def test_a_campaigns_copy_of_an_instance_is_exact():
    for instance in map(sample, range(40)):
        assert (
            snapshots.decode(snapshots.encode(instance), instance.digest, "copy").edges
            == instance.edges
        )


def test_other_programs_read_what_is_written(tmp_path):
    instance = sample(1)
    for ending in ("graphml", "csv"):
        gsp.write(instance, tmp_path / f"instance.{ending}")
    graph = nx.read_graphml(tmp_path / "instance.graphml")
    assert (tuple(graph), graph.size("cost")) == (
        instance.nodes,
        pytest.approx(instance.costs.sum()),
    )
    cells = {
        cell
        for row in csv.reader((tmp_path / "instance.csv").read_text("utf-8-sig").splitlines())
        for cell in row
    }
    assert ("'=SUM(A1)" in cells, "=SUM(A1)" in cells) == (True, False)


@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_a_design_is_drawn_with_all_some_or_no_coordinates(tmp_path, ending, start):
    for seed, points in enumerate(
        (None, sample(1).coordinates, np.where([[1], [0], [1], [1]], 1.0, np.nan))
    ):
        instance = sample(seed)
        points = None if points is None else np.resize(points, (len(instance.nodes), 2))
        saving.save_design(
            gsp.solve(instance.presented(coordinates=points)),
            tmp_path / f"plot.{ending}",
        )
        assert (tmp_path / f"plot.{ending}").read_bytes().startswith(start)


def test_terminals_are_hollow_and_the_design_is_bold():
    graph = nx.cycle_graph(5)
    result = gsp.solve(gsp.Instance.from_networkx(graph, cost="hops", terminals=[0, 2]))
    figure = pictures.design_figure(result.instance, np.array(result.links), "", 5, annotated=True)
    lines = {line.get_label(): line for line in figure.axes[0].lines}
    assert lines["design"].get_linewidth() > 2 * lines["candidate link"].get_linewidth()
    assert (lines["terminal"].get_markerfacecolor(), len(lines["terminal"].get_xdata())) == (
        "white",
        2,
    )
    assert (
        lines["Steiner node"].get_markerfacecolor(),
        len(lines["Steiner node"].get_xdata()),
    ) == (pictures.INK, 1)


def test_the_matrix_of_requirements_agrees_with_each_pair():
    instance = generate("matrix", 0)
    wanted = instance.requirements
    a, b = np.triu_indices(len(wanted.terminals), 1)
    expected = wanted.between(wanted.terminals[a], wanted.terminals[b]).tolist()
    names = instance.terminals
    matrix = instance.requirement_matrix()
    assert matrix[a, b].tolist() == matrix[b, a].tolist() == expected
    assert [instance.requirement(names[j], names[i]) for i, j in zip(a, b, strict=True)] == expected
    assert not matrix.diagonal().any()
