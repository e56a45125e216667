"""What a study may claim, and against which costs."""

import pytest

import gsp
import runners
from gsp.errors import listening
from runners import campaign
from runners.plan import labels
from runners.reporting.statistics import instances_needed
from tests.support.commands import ROOT, triangle_job, write_files

NET = "from,to,cost\na,b,1\nb,c,2\n"
LNS = {"name": "lns", "iterations": 10}


@pytest.mark.parametrize(
    ("row", "applies"),
    [
        ("mine/net.csv", True),
        ("mine\\net.csv", True),
        ("net", True),
        ("net.stp", True),
        ("copy/net.csv", True),
        ("theirs/net.csv", False),
        ("gone/net.csv", False),
        ("mine/nte.csv", False),
    ],
)
def test_a_reference_applies_only_to_the_instance_that_it_names(tmp_path, row, applies):
    files = {"mine/net.csv": NET, "copy/net.csv": NET, "theirs/net.csv": NET + "c,d,1\n"}
    write_files(tmp_path, files | {"best.csv": f"file,best\n{row},3\n"})
    job = {"instances": [tmp_path / "mine/net.csv"], "reference": tmp_path / "best.csv"}
    with listening(aloud=False) as heard:
        plan = campaign.prepare(job | {"algorithms": [LNS]}, tmp_path / "out").plan
    assert plan.instances[0].reference == (3 if applies else None)
    assert any(f"matches 1 row: {row}." in one for one in heard.warnings) != applies


@pytest.mark.long
def test_a_design_below_a_proven_reference_is_not_sound(tmp_path):
    write_files(tmp_path, {"best.csv": "instance,best,proven\ntri-0,5,true\n"})
    table = runners.run(
        triangle_job(tmp_path, LNS, reference=tmp_path / "best.csv"), tmp_path / "o"
    )
    assert "No. Costs contradict an optimum on tri-0." in runners.report(tmp_path / "o").read_text()
    verdict = gsp.verify(gsp.read(tmp_path / "tri-0.csv", terminals=[1, 3]), table.edges[0])
    assert (verdict.valid, verdict.cost) == (True, 2)


@pytest.mark.long
def test_settings_that_differ_in_type_alone_are_told_apart_and_six_wins_are_too_few(tmp_path):
    source = "def run(instance, share, **_): return [(1, 3)] if share == '1' else [(1, 2), (2, 3)]"
    write_files(tmp_path, {"pick.py": source})
    entry = {"name": "pick", "function": "pick.py:run", "share": [1, 1.0, "1"]}
    runners.run(triangle_job(tmp_path, entry, instances=6), tmp_path / "out")
    page = runners.report(tmp_path / "out", baseline='pick share="1"').read_text()
    assert "pick share=1.0" in page
    assert "needs at least 7, and there are 6" in page


def test_labels_stay_short_where_that_tells_them_apart():
    settings = [{"algorithm": "a", "x": value} for value in (1.0, 2.5, "fast")]
    assert labels(settings) == ["a x=1", "a x=2.5", "a x=fast"]


def test_the_quickstart_has_enough_instances_for_a_verdict(tmp_path):
    plan = campaign.prepare(ROOT / "jobs" / "quickstart.toml", tmp_path).plan
    assert len(plan.instances) >= instances_needed(len(plan.settings))
