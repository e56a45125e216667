"""Prizes from files, columns and dictionaries, and back out."""

import json
import warnings

import networkx as nx
import pandas as pd
import pytest

import gsp
from tests.support import maps
from tests.support.commands import invoke

LINKS = "from,to,cost\na,b,4\nb,c,3\nb,d,9\nc,a,8\n"
GRAPH = "SECTION Graph\nNodes 4\nEdges 3\nE 1 2 4\nE 2 3 3\nE 2 4 9\nEND\n"
SAYS_PRIZES = 'SECTION Comment\nProblem "Prize-Collecting"\nEND\n'


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text(LINKS)


def read(name, text, **options):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)
    with warnings.catch_warnings(action="ignore", category=gsp.InputWarning):
        if name == "nodes.csv":
            return gsp.read("links.csv", nodes=name, **options)
        return gsp.read(name, **options)


def stp(terminals, comment=""):
    lines = terminals.replace(", ", "\n")
    return read("x.stp", f"{comment}{GRAPH}SECTION Terminals\n{lines}\nEND\nEOF\n")


@pytest.mark.parametrize(
    ("terminals", "comment", "required", "prizes"),
    [
        ("Terminals 2, TP 1 3, TP 2 4", "", [], {1: 3, 2: 4}),
        ("Terminals 3, RootP 1, TP 3 2.5, TP 4 0", "", [1], {3: 2.5, 4: 0}),
        ("Terminals 2, RootP 1, TP 3 2, TP 4 1", "", [1], {3: 2, 4: 1}),
        ("Terminals 2, RootP 1, TP 1 7, TP 4 1", "", [1], {4: 1}),
        ("Terminals 3, T 1, T 2, TP 4 1", "", [1, 2], {4: 1}),
        ("Terminals 2, TP 1 2, TP 2 1", SAYS_PRIZES, [], {1: 2, 2: 1}),
        ("Terminals 4, TP 1 3, TP 2 4", "", [1, 2, 3, 4], {}),
        ("Terminals 3, TP 1 2, TP 1 3, TP 2 3", "", [1, 2, 3], {}),
    ],
)
def test_prizes_are_told_from_the_pairs_of_a_forest(terminals, comment, required, prizes):
    instance = stp(terminals, comment)
    assert (instance.terminals, instance.prizes) == (required, prizes)


@pytest.mark.parametrize(
    ("terminals", "message"),
    [
        ("Terminals 2, TP 1 2, TP 2 1", "line 10: the TP lines could be pairs or prizes"),
        ("Terminals 2, TP 1 5, TP 2 -1", "line 11: prize -1 is negative"),
        ("Terminals 2, TP 1 5, TP 2", 'line 11: expected "TP node prize"'),
        ("Terminals 2, TP 1 5, TP 1 6", "line 11: node 1 is listed as a terminal twice"),
        ("Terminals 1, TP 1 5, END, SECTION Requirements, L 1 2", "line 13: node 1 has a prize"),
        ("Terminals 1, TP 1 5, END, SECTION Requirements, Default 2", "line 13: .* gets one path"),
        ("Terminals 5, RootP 1, TP 2 6", "5 terminals are declared, but 2 are listed"),
    ],
)
def test_bad_prizes_in_stp_are_refused_with_their_line(terminals, message):
    with pytest.raises(gsp.InputError, match=message):
        stp(terminals)


@pytest.mark.parametrize(
    ("rows", "options", "required", "prizes", "warning"),
    [
        ("name,p a,1 b,0 c,5 d,2", {}, "", {"a": 1, "b": 0, "c": 5, "d": 2}, ""),
        ("name,p a,1 c,5", {"hub": "a"}, "a", {"c": 5}, ""),
        ("name,p a,0 b,0 c,5", {"terminals": "a"}, "a", {"b": 0, "c": 5}, ""),
        ("name,p a, b, c,5", {"terminals": "a"}, "a", {"c": 5}, "line 3: the prize is missing"),
        ("name,level,p a,2, b,0, c,2,0 d,1,5", {}, "ac", {"d": 5}, ""),
        (
            "name,level,p a,1, c,1,0 d,1,5",
            {},
            "a",
            {"c": 0, "d": 5},
            "line 2: the prize is missing",
        ),
        ("name,terminal,p a,yes, b,no, c,no,$5", {}, "a", {"c": 5}, ""),
        ("name,p c,5", {"terminals": "a,b", "connectivity": 2}, "ab", {"c": 5}, ""),
    ],
)
def test_who_is_optional_in_a_table(rows, options, required, prizes, warning):
    instance = read("nodes.csv", rows.replace(" ", "\n"), prizes="p", **options)
    assert (instance.terminals, instance.prizes) == (list(required), prizes)
    warned = " ".join(instance.account()["warnings"])
    assert warning in warned
    assert bool(warned) == bool(warning)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("name,p a,1 b,-2", {}, "nodes.csv, line 3: prize -2 is negative"),
        ("name,p a,1 b,much", {}, 'nodes.csv, line 3: prize "much" is not a number'),
        ("name,level,p a,2, b,2,3", {}, "nodes.csv, line 3: b has a prize and needs 2 paths"),
        ("name,p a,1 b,2", {"connectivity": 2}, "line 2: a has a prize and needs 2 paths"),
        ("name,p c,1", {"requirements": {("a", "b"): 1}}, "cannot stand beside listed pairs"),
        ("name,p c,1", {"connectivity": 2, "terminals": "a"}, "needs two required terminals"),
        ("name,q a,1 b,2", {}, 'no node has a column "p" for --prizes'),
        ("name,p a,1", {"prize_scale": -1}, "prize_scale"),
    ],
)
def test_what_prizes_cannot_express_is_refused(rows, options, message):
    with pytest.raises(gsp.InputError, match=message):
        read("nodes.csv", rows.replace(" ", "\n"), prizes="p", **options)


@pytest.mark.parametrize(
    ("prizes", "message"),
    [({"c": None}, 'node "c": the prize is missing'), ({"c": -1}, "negative"), ({"e": 1}, '"e"')],
)
def test_a_bad_dictionary_is_refused(prizes, message):
    with pytest.raises(gsp.InputError, match=message):
        gsp.read("links.csv", prizes=prizes)


def test_a_column_called_prize_changes_nothing_unasked():
    plain = read("nodes.csv", "name,terminal\na,yes\nb,no\nc,yes\nd,no\n")
    prized = read("nodes.csv", "name,terminal,prize\na,yes,1\nb,no,\nc,yes,2\nd,no,3\n")
    assert (prized.digest, prized.prizes) == (plain.digest, {})
    assert "served" not in gsp.solve(prized).to_dict()
    with pytest.raises(gsp.InputError, match="there are no prizes to scale"):
        gsp.read("links.csv", prize_scale=2)


def test_graphs_and_frames_have_prizes_too():
    links = pd.read_csv("links.csv")
    graph = nx.from_pandas_edgelist(links, "from", "to", "cost")
    nx.set_node_attributes(graph, {"a": 0, "b": 0, "c": 8, "d": 2}, "worth")
    nodes = pd.DataFrame({"name": list("abcd"), "worth": [0, 0, 8, 2]})
    for instance in (
        gsp.Instance.from_networkx(graph, prizes="worth", hub="a"),
        gsp.Instance.from_pandas(links, nodes, prizes="worth", hub="a"),
        gsp.Instance.from_pandas(links, prizes=nodes.set_index("name").worth, hub="a"),
    ):
        result = gsp.solve(instance)
        assert (result.cost, result.link_cost, result.served) == (9, 7, ["b", "c"])


@pytest.mark.parametrize("ending", ["stp", "json", "graphml"])
@pytest.mark.parametrize("levels", [None, {"a": 1}, {"a": 2, "b": 2}])
def test_an_instance_with_prizes_reads_back(ending, levels):
    instance = gsp.read("links.csv", requirements=levels, prizes={"c": 0, "d": 2.5})
    gsp.write(instance, f"copy.{ending}")
    again = gsp.read(f"copy.{ending}", prizes=None if ending == "stp" else "prize")
    assert again.digest == instance.digest
    assert instance.digest != gsp.read("links.csv", requirements=levels, prizes={"d": 2}).digest


def test_the_commands_say_who_is_served():
    read("nodes.csv", "name,p\nc,8\nd,2\n", prizes="p")
    options = "--nodes nodes.csv --prizes p --prize-scale 2 --hub a"
    solved = json.loads(invoke(f"solve links.csv {options} --json --output d.csv --plot d.svg").out)
    checked = json.loads(invoke(f"verify links.csv d.csv {options} --json").out)
    for answer in (solved, checked):
        fields = [answer[key] for key in ("cost", "link_cost", "missed_prizes", "served")]
        assert fields == [11, 7, 4, ["c"]]


@pytest.mark.parametrize("ending", ["gpkg", "geojson"])
def test_a_ring_with_optional_houses_on_a_map(ending):
    import geopandas as gpd

    sites = maps.layer(
        [*maps.HOUSES, (150, 210), (-400, 100)],
        name=["plant", "hospital", "near", "far"],
        level=[2, 2, 1, 1],
        revenue=[None, None, 0.05, 0.05],
    )
    instance = maps.read(maps.BLOCK, sites, prizes="revenue", drops=2)
    result = gsp.solve(instance)
    assert (result.served, result.missed_prizes) == (["near"], 0.05)
    gsp.write(result, f"design.{ending}")
    assert gsp.verify(instance, f"design.{ending}").cost == result.cost
    layer = "design_sites" if ending == "gpkg" else None
    points = gpd.read_file(f"design.{ending}", layer=layer).dropna(subset="prize")
    assert points.served.astype(bool).tolist() == [True, False]
