"""The keys of an entry that are the runner's: label, seeds and target."""

import json
import sys

import pandas as pd
import pytest

import gsp
import runners
from runners import campaign
from runners.plan import labels
from runners.store.ledger import Ledger
from tests.support.commands import ROOT, invoke, triangle_job, write_files

ENDLESS = """
import itertools

import gsp


def run(instance, *, seed, time_limit):
    yield gsp.Design(instance, [2])
    yield from itertools.repeat(gsp.Design(instance, [0, 1]))
"""
SLEEPER = """
import time

print("VALUE 5\\n1 3\\nVALUE 2\\n1 2", flush=True)
time.sleep(0.2)
print("2 3", flush=True)
time.sleep(3000)
"""


def plan_of(folder, *entries, **keys):
    return campaign.prepare(triangle_job(folder, *entries, **keys), folder / "out").plan


def test_each_entry_has_its_own_seeds_and_label(tmp_path):
    entries = [
        {"name": "auto", "seeds": 1, "label": "B&C", "without": [[], ["blocks", "chains"]]},
        {"name": "agsp", "seeds": [7, 1]},
        {"name": "agsp", "restart": True, "iterations": 2, "label": "=ants"},
    ]
    job = triangle_job(tmp_path, *entries, seeds=3)
    table = runners.run(job, tmp_path / "out", workers=1)
    assert table.groupby("label", sort=False).seed.agg(list).to_dict() == {
        "B&C": [0],
        "B&C without=blocks, chains": [0],
        "agsp": [7, 1],
        "=ants": [0, 1, 2],
    }
    assert table.restart.tolist() == [None, None, False, False, True, True, True]
    assert (table.root_bound[0], table.branch_nodes[0], table.without[0]) == (2, 0, "")
    assert json.loads(invoke(f"status {tmp_path}/out --json").out)["planned"] == 7
    job["algorithms"][1]["label"] = "A_GSP"
    again = runners.run(job, tmp_path / "out")
    assert again.finished.equals(table.finished)
    assert "A_GSP" in set(pd.read_parquet(tmp_path / "out" / "results.parquet").label)


def test_shards_share_only_the_runs_that_are_planned(tmp_path):
    plan = plan_of(tmp_path, {"name": "auto", "seeds": 1}, {"name": "lns"}, seeds=5)
    shards = [campaign.missing_runs(Ledger(plan), (number, 3)) for number in range(3)]
    assert sorted(run for shard in shards for run in shard) == [0, 5, 6, 7, 8, 9]


def test_a_job_without_the_keys_keeps_its_format_and_columns(tmp_path):
    table = runners.run(triangle_job(tmp_path, {"name": "agsp"}), tmp_path / "out", workers=1)
    assert not {"label", "target", "without", "restart"} & set(table)
    assert json.loads((tmp_path / "out" / "plan.json").read_text())["format"] == 1


@pytest.mark.long
def test_each_kind_of_algorithm_stops_at_its_target(tmp_path):
    write_files(tmp_path, {"mine.py": ENDLESS, "rival.py": SLEEPER, "best.csv": "name,best\nt,2"})
    entries = [
        {"name": "lns", "target": "0%"},
        {"name": "agsp", "restart": True, "target": 2},
        {"name": "mine", "function": "mine.py:run", "target": ["1 %", 5]},
        {"name": "rival", "command": [sys.executable, "rival.py"], "target": 2, "code": []},
    ]
    job = triangle_job(tmp_path, *(one | {"time_limit": 3000} for one in entries))
    job["instances"][0]["name"] = "t"
    job |= {"reference": tmp_path / "best.csv", "hard_time_limit": 60}
    with pytest.warns(gsp.InputWarning, match="hard_time_limit"):
        table = runners.run(job, tmp_path / "out", workers=1)
    assert table.cost.tolist() == [2, 2, 2, 5, 2]
    assert "same" in invoke(f"replay {tmp_path}/out {table.run_id[1]}").out


def test_a_target_follows_the_reference(tmp_path):
    def ids(best):
        write_files(tmp_path, {"best.csv": f"name,best\ntri-0,{best}"})
        entries = {"name": "lns"}, {"name": "lns", "target": "1%"}
        return plan_of(tmp_path, *entries, reference=tmp_path / "best.csv").ids

    assert (ids(2) == ids(3)).tolist() == [True, False]


@pytest.mark.parametrize(
    ("signature", "name", "parameters"),
    [
        ("label, target, seeds", "mine", {"label": "a", "target": 3, "seeds": 2}),
        ("**options", "a", {"label": "a", "target": 3}),
        ("", "a", {}),
    ],
)
@pytest.mark.filterwarnings("ignore:mine may take any keyword")
def test_a_parameter_of_such_a_name_stays_one(tmp_path, signature, name, parameters):
    write_files(tmp_path, {"mine.py": f"def run(instance, seed, time_limit, {signature}): ..."})
    keys = {"label": "a", "target": 3, "seeds": 2}
    plan = plan_of(tmp_path, {"name": "mine", "function": "mine.py:run"} | keys)
    assert {key: plan.settings[0][key] for key in keys if key in plan.settings[0]} == parameters
    assert (labels(plan.settings), len(plan.seeds)) == ([name], 1 if "seeds" in parameters else 2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"seeds": 0}, "seeds cannot be"),
        ({"seeds": [1, -1]}, "seeds cannot be"),
        ({"label": ["a", "b"]}, "one name"),
        ({"label": " "}, "one name"),
        ({"target": "near"}, "target cannot be"),
        ({"target": -1}, "target cannot be"),
        ({"target": []}, "target cannot be"),
        ({"target": "1%"}, "no reference cost for tri-0"),
        ({"without": [3]}, "list of names"),
    ],
)
def test_a_wrong_value_is_refused(tmp_path, keys, message):
    with pytest.raises(gsp.InputError, match=message):
        plan_of(tmp_path, {"name": "lns"} | keys)


@pytest.mark.long
def test_rows_of_earlier_code_stay_under_their_label(tmp_path):
    def run(links, label, seeds, folder="out", **options):
        source = f"def run(instance, *, seed, time_limit):\n    return {links}\n"
        write_files(tmp_path, {"mine.py": source})
        entry = {"name": "mine", "function": "mine.py:run", "label": label}
        job = triangle_job(tmp_path, entry, seeds=seeds)
        return runners.run(job, tmp_path / folder, workers=1, **options)

    def costs(table):
        return table.groupby("label").cost.agg(list).to_dict()

    run([(1, 3)], "v1", 2)
    for _ in range(2):
        assert costs(run([(1, 2), (2, 3)], "v2", 3)) == {"v1": [5, 5], "v2": [2, 2, 2]}
    assert len(run([(1, 2), (2, 3)], "v2", 3, check=True)) == 1
    run([(3, 1)], "v3", 1, "other")
    both = runners.load([tmp_path / "out", tmp_path / "other", tmp_path / "out"])
    assert costs(both) == {"v1": [5, 5], "v2": [2, 2, 2], "v3": [5]}
    assert costs(run([(1, 2), (2, 3)], "v2", 1, redo="mine")) == {"v2": [2]}


@pytest.mark.long
def test_the_example_of_an_ant_system(tmp_path):
    entry = {"name": "ants", "function": "jobs/own/ants.py:run", "code_folder": ROOT, "ants": 500}
    job = {
        "instances": [ROOT / "jobs" / "instances" / "ship-1.stp"],
        "algorithms": [entry, {"name": "auto"}],
    }
    ants, optimum = runners.run(job, tmp_path, workers=1).cost
    assert optimum <= ants <= 1.03 * optimum
    assert len((ROOT / "jobs" / "own" / "ants.py").read_text().splitlines()) < 60
