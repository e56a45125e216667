"""Files from planners and from other tools, through the command. They are in cases/."""

import io
import json
import re
import shutil
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import gsp
from tests.support.commands import command, invoke

CASES = Path(__file__).with_name("cases")


@pytest.fixture
def run(tmp_path, monkeypatch):
    shutil.copytree(CASES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return invoke


@pytest.mark.parametrize(
    ("arguments", "cost", "warning"),
    [
        ("numbered-links.csv", 15, None),
        ("unit-square.tsp", 0, "rounds 15 distances .* --cost distance"),
        ("unit-square.tsp --cost distance", 0.503608721412, None),
        ("decimal-degrees.tsp", 71, "minutes, but in 2 coordinates they exceed 59.*GEOM"),
        ("exact.tsp", 1, None),
        ("geom.tsp", 759431, None),
        ("square.tsp --connectivity 2 --start square.tour", 140, None),
        ("no-route.csv --connectivity 2", 2147483675, 'buys A–D at 2147483647.*"no route"'),
        ("schools.csv", 140.428375369, '"connectivity" .* is not used'),
        ("schools.csv --column paths=", 140.428375369, None),
        ("grid.xlsx", None, '"trafo" looks like links'),
        ("cost-eur.csv", 300, None),
        ("cost-per-km.csv", 50, "is a rate"),
        ("cost-per-km.csv --cost 'cost (EUR/km)'", 25, None),
        ("ditto.csv", 34, "line 3: a quoted cell runs on"),
        ("hash-names.txt", 5, "2 lines taken as comments"),
        ("hash-comment.csv", 30, "line 3: 1 row starting with #"),
        ("nodes-sheet.xlsx", 25, None),
        ("nodes-sheet.xlsx --sheet nodes=", 30, None),
        ("matrix-sheet.xlsx", 55, None),
        ("matrix-sheet.xlsx --requirements matrix-sheet.xlsx", 55, None),
        ("pairs-sheet.xlsx", 55, None),
        ("pairs-sheet.xlsx --requirements pairs-sheet.xlsx", 55, None),
        ("tri.csv --nodes nodes-terminals.csv", 25, None),
        ("top-level.json", 55, None),
        ("tri.csv --nodes no-terminals.csv", 0, "no node is a terminal"),
        ("existing.csv", 30, '"existing" looks like'),
        ("mirrors.csv --connectivity 2", 60, "2 links listed both ways.*--merge-mirrored"),
        ("mirrors.csv --connectivity 2 --merge-mirrored", 130, None),
        ("float-ids.csv", 30, None),
        ("zero-format.xlsx", 15, None),
        ("sites-no-header.txt", None, "could be sites"),
        ("year-header.csv", 30, None),
        ("dots.tsv --decimal comma", 2150, None),
        ("currency.csv", 2150, None),
        ("distance-matrix.csv", 30, None),
        ("distance-matrix-abc.csv", 30, None),
        ("sites.csv --cost distance", 7, None),
        ("a-z-end.csv", 30, None),
        ("merged-header.xlsx", 30, None),
        ("tri.csv --terminals terminals.txt", 25, None),
        ("tri.csv --requirements terminals-only.csv", 25, None),
        ("feature-id.geojson", 3, None),
        ("lines-only.geojson", 3, None),
        ("lines-plain.geojson", 5, None),
        ("lines.gpkg", 5, None),
        ("from-to.json", 3, None),
        ("tri.csv --requirements matrix-total.csv", 55, None),
        ("sniffed.csv", 30, None),
        ("streets-mixed.csv --connectivity 2", 400, "2 links listed both ways"),
        ("streets-mixed.csv --connectivity 2 --merge-mirrored", 700, None),
        ("streets-mixed.csv --nodes streets-nodes.csv --merge-mirrored", 200, None),
        ("degrees.graphml --cost distance", 2.0235, None),
        ("streets-directed.graphml --connectivity 2", 700, "read as undirected. 2 pairs"),
        ("drawn.graphml", 5, None),
        ("drawn-undirected.graphml --terminals Quay,Kiln", 5, None),
        ("counts-first.txt", 5, "no terminals follow"),
        ("grid-lines.csv", 5, None),
        ("commented.txt --cost hops", 2, None),
        ("networkx.edgelist", 5, None),
        ("triangle.mtx", 5, None),
        ("roads.gr", 5, "read as undirected. 3 pairs"),
        ("savetxt.txt --terminals 0,2", 5, None),
        ("matrix3.csv", 5, "could be three links"),
        ("proteins.tsv --nodes hits.tsv --prizes prize", 1.8, 'no link ends at "ORF99"'),
        ("proteins.tsv --nodes bare-hits.txt --prizes prize", 1.2, None),
        ("two-ways.xlsx", 104, None),
        ("two-operators.geojson --terminals 3,4", 94000, 'the id "1" stands for two places'),
        ("spans.csv --nodes span-ends.csv", 142000, None),
        ("dddd.stp", 2, None),
    ],
)
def test_a_file_gives_its_optimum_and_the_one_warning_that_it_needs(run, arguments, cost, warning):
    printed, heard = run(f"solve {arguments} --json")
    result = json.loads(printed)
    assert result["cost"] == (cost and pytest.approx(cost, abs=1e-4))
    assert result["input"]["warnings"] == heard
    assert [bool(re.search(warning or "$^", one)) for one in heard] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve tri.csv --requirements demand.csv --relax", "no column holds numbers of paths"),
        (
            "solve na-name.xlsx",
            "row 3: the spreadsheet's error value #N/A stands in place of a node",
        ),
        ("solve dots.tsv", "could be 1.2 or 1200. Give --decimal"),
        ("solve package.json", "Open Fibre Data Standard.*GeoJSON or CSV"),
        ("solve chain.graph --cost delay --merge-mirrored", "REPETITA, which holds two tables"),
        ("solve triangle.n2p", "a design of Net2Plan"),
        ("solve triangle-optical.json", "GNPy's JSON.*workbook"),
        ("solve mwcs.stp", "maximum-weight connected subgraph"),
        ("solve formula.xlsx", "D2 is a formula with no stored value"),
        ("solve links.ods", "not a readable ods workbook"),
        ("solve tri.csv --nodes lines.gpkg", "this is a GeoPackage"),
        ("run big-seed.toml --dry-run", "from 0 to 9223372036854775807"),
        ("solve tri.csv --terminals missing.txt", "no node and no file"),
        (
            "solve tri.csv --column from=frm --column to=too",
            'no column "frm" .* Did you mean "from"',
        ),
        ("solve nodes-sheet.xlsx --sheet nodes=Sits", 'no sheet "Sits". Did you mean "Sites"'),
    ],
)
def test_a_refusal_names_the_real_cause(run, line, message):
    with pytest.raises(gsp.InputError, match=message):
        run(line)


@pytest.mark.parametrize(
    "column", ["srlg", "forbidden", "must_build", "equipment_cost", "max_ports"]
)
def test_a_column_that_states_a_rule_is_said_to_change_the_problem(run, column):
    heard = run("solve ruled-links.csv --nodes ruled-nodes.csv --connectivity 2").warnings
    (about,) = (one for one in heard if f'"{column}"' in one)
    assert "would change the problem" in about


@pytest.mark.parametrize(
    ("arguments", "cost"),
    [
        ("km-cost.csv design-km.csv --cost km", 30),
        ("km-cost.csv design-km-only.csv", 300),
        ("tri.csv design-case.csv", 30),
    ],
)
def test_a_design_is_read_by_its_instances_cost_and_names(run, arguments, cost):
    printed, heard = run(f"verify {arguments}")
    assert (f"is valid. It has 2 links and costs {cost}." in printed, heard) == (True, [])


@pytest.mark.parametrize(
    "line", ["solve cost-eur.csv", "info cost-eur.csv", "verify cost-eur.csv design-case.csv"]
)
def test_commands_say_what_they_took(run, line):
    taken = (
        '3 links from "from" to "to", cost "Cost EUR" in EUR; 3 terminals (every node), '
        "1 path for each pair."
    )
    assert f'{taken}\nNot used: column "km".' in run(line)[0]
    account = json.loads(run(f"{line} --json")[0])["input"]
    assert (
        account
        | {"ends": ["from", "to"], "cost": "Cost EUR", "unit": "EUR", "unused": ['column "km"']}
        == account
    )


def test_a_campaign_takes_the_options_and_says_once_what_it_read(run, tmp_path):
    entry = 'path = "mirrors.csv", merge_mirrored = true, terminals = "terminals.txt"'
    entry += ', columns = { from = "to", to = "from" }'
    (tmp_path / "job.toml").write_text(
        f'instances = [{{ {entry} }}, "existing.csv"]\nseeds = 3\n[[algorithms]]\nname = "lns"'
    )
    said = command("run", tmp_path / "job.toml", "--dry-run", cwd="/").stderr
    assert (
        said.count('3 links from "to" to "from", cost "cost"; 2 terminals')
        == said.count("Warning")
        == 1
    )


def test_standard_input(run, monkeypatch):
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO((CASES / "tri.csv").read_bytes()))
    )
    assert "Cost 30 " in run("solve -")[0]


def test_every_terminal_that_is_cut_off_is_named(run):
    printed = run("info stranded.csv --terminals Plant,Hall,Pool,Barn,Kiosk,Tower")[0]
    assert "4 parts; cut off from the largest: Barn, Kiosk, Tower." in printed
    assert (
        "end at: Plant, Pool."
        in run("info stranded.csv --terminals Plant,Hall,Pool --connectivity 2")[0]
    )


def test_a_plot_shows_japanese_names_or_says_that_it_cannot(run, tmp_path, monkeypatch):
    from gsp.drawing import fonts

    monkeypatch.setattr(fonts.font_manager, "findSystemFonts", list)
    fonts._fallbacks.cache_clear()
    assert run("solve cjk.csv --plot cjk.svg")[1] == []
    assert ">東京<" in (tmp_path / "cjk.svg").read_text(encoding="utf-8")
    assert 'No installed font has "京大東阪"' in run("solve cjk.csv --plot cjk.png")[1][0]


def test_a_very_long_cell(run, tmp_path):
    (tmp_path / "wkt.csv").write_text(
        f'from,to,cost,WKT\nA,B,1,"LINESTRING({"10.123456 59.123456," * 70000}1 1)"\nB,C,2,x'
    )
    facts = json.loads(run("info wkt.csv --json")[0])
    assert (facts["links"], facts["total_cost"], facts["input"]["warnings"]) == (2, 3, [])


@pytest.mark.filterwarnings("error")
def test_frames_with_mixed_names_or_an_index():
    mixed = gsp.Instance.from_pandas(pd.read_csv(CASES / "mixed-names.csv"))
    assert (mixed.nodes, gsp.solve(mixed).cost) == ((1, 2, "3b"), 2)
    links = pd.DataFrame({"u": [1, 2, 1], "v": [2, 3, 3], "key": 0, "length": [2, 3, 9]}).set_index(
        ["u", "v", "key"]
    )
    assert gsp.solve(gsp.Instance.from_pandas(links)).cost == 5


def test_a_design_as_networkx_and_pandas_have_it():
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from([(1, 2, 1), (1, 2, 2), (2, 3, 3), (1, 3, 9)])
    instance, tree = gsp.Instance.from_networkx(graph), graph.edge_subgraph([(1, 2, 1), (2, 3, 0)])
    views = (
        tree.edges,
        tree.edges(data=True),
        tree.edges(keys=True, data=True),
        tree.edges(keys=True, data="weight"),
    )
    for design in (tree, *views, nx.to_pandas_edgelist(tree)):
        assert (gsp.verify(instance, design).valid, gsp.verify(instance, design).cost) == (True, 5)
    with pytest.warns(gsp.InputWarning, match="taken as its key"):
        assert gsp.verify(instance, list(tree.edges)).cost == 5
    assert gsp.verify(instance, gsp.solve(instance)).cost == 4
    assert gsp.verify(instance, [(1, 2, {"weight": 7}), (2, 3, {"weight": 3})]).faults == [
        "The link 1–2 costs 2.0, 1.0, not 7.0."
    ]
    for design in (5, [1, 2], [(1, 2, "dear")]):
        with pytest.raises(gsp.InputError):
            gsp.verify(instance, design)
