"""Risks, limits, required links and hubs, as users give them to commands and jobs."""

import json
import shutil

import pytest

import gsp
import runners
from gsp.errors import InputError
from runners.checking import check_folder
from runners.plan import Plan
from tests.support.commands import ROOT, invoke, write_files

SAMPLE = ROOT / "tests" / "runners" / "format-5"
PAIR = {"terminals": ["Town", "Plant"], "connectivity": 2}
RIVER = "river.csv --terminals Town,Plant --connectivity 2"
pytestmark = pytest.mark.filterwarnings("ignore::gsp.errors.InputWarning")


@pytest.fixture(autouse=True)
def _river(tmp_path, monkeypatch):
    shutil.copy(SAMPLE / "river.csv", tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({}, 4),
        ({"risks": "Risk"}, 5.5),
        ({"risks": {"duct": [("Town", "North"), ("South", "Town")]}}, 5.5),
        ({"require": "ordered"}, 5),
        ({"forbid": "ordered", "route_limit": "1 hop"}, 5.5),
        ({"backup_limit": "2000 m"}, 4),
        ({"backup_limit": 1.9}, None),
        ({"hub": ["North", "South"], "disjoint": "node"}, 4),
    ],
)
def test_each_option_gives_its_optimum(options, cost):
    assert gsp.solve(gsp.read("river.csv", **PAIR, **options)).cost == cost


def test_a_table_of_risks_is_read_as_people_save_it(tmp_path):
    text = "\ufeffFrom;To;SRLG\r\nnorth ;Plant;Old Bridge\r\n\r\nPlant;South;old\u00a0bridge\r\n"
    (tmp_path / "risks.csv").write_bytes(text.encode())
    from_file = gsp.read("river.csv", **PAIR, risks="risks.csv")
    assert from_file.digest == gsp.read("river.csv", **PAIR, risks="risk").digest


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--risks rsik", 'no column of the links, and no file. Did you mean "risk"'),
        ("--risks risks.csv", "risks.csv, line 2: Town–Ford is no candidate link"),
        ("--route-limit far", 'cannot be "far"'),
        ("--route-limit=-3", 'cannot be "-3"'),
        ("--require risk", 'line 3: risk is "old bridge". Write yes or no'),
        ("--require ordered --forbid ordered", "line 9: this link is required and forbidden"),
        ("--separation 20", "separation"),
        ("--risks risk --algorithm agsp", "has risks or limits on routes, and agsp"),
    ],
)
def test_bad_options_name_the_cause(tmp_path, flags, cause):
    write_files(tmp_path, {"risks.csv": "risk,from,to\nduct,Town,Ford\n"})
    with pytest.raises(InputError, match=cause):
        invoke(f"solve {RIVER} {flags}")


def test_what_cannot_be_honoured_is_refused():
    with pytest.raises(InputError, match="with prizes"):
        gsp.read("river.csv", terminals=["Town"], prizes={"Ford": 9}, route_limit=3)
    with pytest.raises(InputError, match="the flow model has no risks"):
        gsp.write(gsp.read("river.csv", **PAIR, risks="risk"), "model.lp")


def test_verify_names_the_failure_and_the_pair_and_audits():
    assert "longest backup 2 (Town–Plant)" in invoke(f"solve {RIVER} --output d.csv").out
    answer = json.loads(invoke(f"verify {RIVER} d.csv --risks risk --paths Town Plant --json").out)
    assert answer["breaches"] == ['After the risk "old bridge" fails, no route joins Town–Plant.']
    assert (answer["valid"], answer["path_lengths"]) == (False, [2, 2])
    assert answer["audit"]["single_failures"]["worst"][0]["failures"] == ['the risk "old bridge"']


def test_the_only_bridge_is_excused_named_and_drawn(tmp_path):
    links = "a,b,1,\na,c,1,\nb,d,1,bridge\nc,e,1,bridge\nd,f,1,\ne,f,1,\n"
    write_files(tmp_path, {"town.csv": f"from,to,km,risk\n{links}"})
    flags = "--terminals a,f --connectivity 2 --risks risk --json --plot town.svg"
    answer = json.loads(invoke(f"solve town.csv {flags}").out)
    (one,) = answer["unavoidable"]
    assert (answer["cost"], one["failure"], one["pairs"]) == (6, 'the risk "bridge"', [["a", "f"]])
    assert 'the risk "bridge" cuts off' in answer["message"]
    assert "unavoidable risk" in (tmp_path / "town.svg").read_text()


def test_of_parallel_links_with_one_cost_a_design_means_those_that_fit(tmp_path):
    links = "".join(f"{u},{v},1,{duct}\n" for u, v in ("ab", "bc") for duct in (u, u, ""))
    write_files(tmp_path, {"ducts.csv": f"from,to,km,risk\n{links}"})
    instance = gsp.read("ducts.csv", connectivity=2, risks="risk")
    result = gsp.solve(instance)
    assert result.cost == 4
    assert gsp.verify(instance, result.edges)


def test_format_5_opens_whole_and_its_runs_stay_done(tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "out")
    runs = runners.load(folder)
    assert runs.instance.tolist() == ["river-backup-1hops", "river-backup-3hops"]
    assert runs.status.tolist() == ["infeasible", "optimal"]
    assert runs.certified_bound[1] == runs.cost[1] == 6.5
    assert not check_folder(folder).faults
    ids = Plan.load(folder).ids.tolist()
    invoke("run out/job.toml --output out")
    assert Plan.load(folder).ids.tolist() == ids
    assert runners.load(folder).finished.tolist() == runs.finished.tolist()


@pytest.mark.long
def test_a_list_of_limits_is_a_curve_in_the_report(tmp_path):
    instance = {"path": "river.csv", **PAIR, "route_limit": ["1hops", "2hops"]}
    runners.run({"instances": [instance], "algorithms": [{"name": "auto"}]}, "out")
    invoke("report out")
    table = (tmp_path / "out" / "tables" / "limits.csv").read_text().splitlines()
    assert [line.split(",")[1:3] for line in table[1:]] == [["1hops", "5.5"], ["2hops", "4.0"]]
    assert (tmp_path / "out" / "figures" / "limits-1-river.svg").exists()


def test_a_risk_that_is_named_like_a_disc_stays_the_users_own():
    risks = {"the disc at the ford": [("Town", "North"), ("South", "Town")]}
    cheapest = gsp.solve(gsp.read("river.csv", **PAIR)).edges
    verdict = gsp.verify(gsp.read("river.csv", **PAIR, risks=risks), cheapest)
    assert 'the risk "the disc at the ford"' in verdict.faults[0]
