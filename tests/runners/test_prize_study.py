"""A campaign over several factors of the prizes, with our algorithms and a user's."""

import sys

import pandas as pd
import pytest

import gsp
import runners
from tests.support.commands import command

FUNCTION = """
def run(instance, seed, time_limit):
    yield []
    if instance.prizes["c"] > 7:
        yield [("a", "b"), ("b", "c")]
"""
PROGRAM = """
import sys
assert "RootP 1" in (text := sys.stdin.read()) and "TP 3 " in text
print("VALUE 7\\n1 2\\n2 3")
"""


@pytest.fixture
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text("from,to,cost\na,b,4\nb,c,3\nb,d,9\n")
    (tmp_path / "mine.py").write_text(FUNCTION)
    (tmp_path / "rival.py").write_text(PROGRAM)
    return {
        "instances": [{"path": "links.csv", "hub": "a", "prizes": {"c": 8, "d": 5}}],
        "prize_scale": [0.5, 1, 2],
        "algorithms": [
            {"name": "auto"},
            {"name": "mine", "function": "mine.py:run"},
            {"name": "rival", "command": [sys.executable, "rival.py"], "code": []},
        ],
    }


@pytest.mark.long
def test_rows_and_the_report_say_who_is_served(job, tmp_path):
    table = runners.run(job, tmp_path / "out")
    auto = table[table.algorithm == "auto"]
    assert auto.instance.tolist() == ["links-x0.5", "links-x1", "links-x2"]
    assert auto.prize_scale.tolist() == [0.5, 1, 2]
    assert [list(names) for names in auto.served] == [[], ["c"], ["c", "d"]]
    assert table.groupby("algorithm").cost.agg(list).to_dict() == {
        "auto": [6.5, 12, 16],
        "mine": [6.5, 12, 17],
        "rival": [9.5, 12, 17],
    }
    assert (table.link_cost + table.missed_prizes == table.cost).all()
    command("replay", tmp_path / "out", auto.run_id.iloc[1])

    page = runners.report(tmp_path / "out").read_text()
    assert "Who is worth connecting?" in page
    assert "green if they are served" in page
    served = pd.read_csv(tmp_path / "out/tables/served.csv")
    assert served["Share served (%)"].tolist() == [0, 50, 100]
    assert served["Cost of building"].tolist() == [0, 7, 16]
    assert (tmp_path / "out/figures/served-1-links.svg").exists()


def test_a_job_of_agsp_on_prizes_is_refused_before_it_runs(job, tmp_path):
    with pytest.raises(gsp.InputError, match=r"links-x0\.5 has prizes, and agsp"):
        runners.run(job | {"algorithms": [{"name": "agsp"}]}, tmp_path / "out")
