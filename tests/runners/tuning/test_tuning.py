import math
import signal
import tomllib

import numpy as np
import pandas as pd
import pytest

import runners
from gsp.errors import InputError
from runners.execution.backend import Backend
from runners.jobs.spaces import Range, Space
from runners.reporting.sections import tuned
from runners.reporting.study import Study
from runners.tuning.estimates import estimate
from runners.tuning.proposals import Candidates
from runners.tuning.race import Race
from runners.tuning.session import tune
from tests.support.commands import (
    command,
    designs,
    start,
    triangle_job,
    wait_for,
    write_files,
    write_job,
)

FUNCTION = """
import random
def run(instance, *, seed, time_limit, waste=0.9, idle=1):
    rng = random.Random(f"{seed} {waste} {idle}")
    return [edge for edge in instance.edges if "hub" in edge or rng.random() < waste]
"""


def race(values, cost, budget=600, seed=0):
    candidates, asked = Candidates([Space("own", {"command": "x"}, values)], seed), []

    def evaluate(pairs, _):
        asked.extend(pairs)
        return [cost(candidates.settings[setting], block) for setting, block in pairs]

    winner = Race(candidates, 5, budget, evaluate).winner()
    assert len(set(asked)) == len(asked) <= budget
    return candidates.settings[winner]


def test_a_race_finds_the_best_region_through_noise_and_failures():
    rng = np.random.default_rng(0)

    def cost(setting, block):
        loss = (
            math.log(setting["x"] / 3) ** 2 + (setting["kind"] != "b") + abs(setting["n"] - 7) / 10
        )
        return (
            math.inf if setting["x"] > 50 else 10 ** (block % 5) * (10 + loss + rng.normal(0, 0.5))
        )

    best = race(
        {"x": Range(0.1, 100.0, True), "kind": ["a", "b", "c"], "n": Range(1, 10, False)}, cost
    )
    assert (best["kind"], 1.5 < best["x"] < 6, type(best["n"])) == ("b", True, int)


@pytest.mark.parametrize("budget", [8, 9, 50])
def test_a_race_keeps_a_small_budget_also_where_all_is_equal(budget):
    assert race({"x": list(range(40))}, lambda *_: 5.0, budget)["x"] in range(40)


def test_a_setting_is_not_blamed_for_the_hard_blocks_that_only_it_met():
    scores = np.array([[1.0, 2.0, 50.0, 70.0], [1.2, 2.2, 50.2, 70.2], [1.1, 2.1, np.nan, np.nan]])
    assert np.argsort(estimate(1 - np.eye(3)[None], scores)).tolist() == [0, 2, 1]


@pytest.mark.soak
def test_a_tuning_repeats_with_any_workers_and_after_a_kill(tmp_path):
    job = write_job(
        tmp_path,
        algorithms='name = "agsp"\nbeta = { low = 0.5, high = 20, log = true }\nalpha = [1, 2]',
    )
    said = command("tune", job, "--budget", 60, "--output", tmp_path / "whole", "--workers", 1)
    assert "of 60" in said.stderr and "fresh seeds" in said.stdout
    killed = start("tune", job, "--budget", 60, "--output", tmp_path / "cut", "--workers", 2)
    wait_for(lambda: list(tmp_path.glob("cut/parts/*.parquet")))
    killed.send_signal(signal.SIGKILL)
    killed.communicate()
    assert (
        "Warning" not in command("tune", job, "--budget", 60, "--output", tmp_path / "cut").stderr
    )
    whole, cut = (runners.load(tmp_path / name) for name in ("whole", "cut"))
    assert designs(whole) == designs(cut) and len(whole) <= 60
    assert f"{len(whole)} done, 0 failed, 0 left" in command("status", tmp_path / "cut").stdout
    best = (tmp_path / "cut" / "best-setting.toml").read_text()
    assert best == (tmp_path / "whole" / "best-setting.toml").read_text()
    assert not {*tomllib.loads(best)["seeds"]} & {*whole.seed}
    assert "60 runs" in command("run", tmp_path / "cut" / "best-setting.toml", "--dry-run").stdout


@pytest.mark.parametrize(
    ("line", "verdict"),
    [("waste = [0.9, 0.1, 0.5]", "gain is real"), ("idle = [2, 3]", "could be luck")],
)
@pytest.mark.long
def test_a_gain_is_claimed_only_where_fresh_seeds_show_it(tmp_path, line, verdict):
    rows = [f"hub,n{i},1\nn{i},n{i + 1},1" for i in range(20)]
    (tmp_path / "wheel.csv").write_text("\n".join(["from,to,cost", *rows, "hub,n20,1"]))
    (tmp_path / "own.py").write_text(FUNCTION)
    (tmp_path / "job.toml").write_text(
        f'instances = "wheel.csv"\n[[algorithms]]\nname = "own"\nfunction = "own.py:run"\n{line}'
    )
    study = Study([tune(tmp_path / "job.toml", 200, 0, tmp_path / "out", Backend.choose())])
    assert verdict in tuned.verdict(study)
    fresh = study.runs.seed.isin(study.campaigns[0].plan.tuning["fresh_seeds"])
    assert (fresh.sum(), study.runs.setting[fresh].nunique()) == (20, 2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("beta = 2", "nothing to tune"),
        ("beta = { low = 3, high = 1 }", "line 7: .* low below high"),
        ("rho = { low = 0, high = 2 }", "rho must be"),
        ("q = { from = 1 }", "no range"),
    ],
)
def test_a_wrong_space_is_refused(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        tune(
            write_job(tmp_path, algorithms=f'name = "agsp"\n{line}'),
            100,
            0,
            tmp_path / "out",
            Backend.choose(),
        )


@pytest.mark.soak
def test_a_tuning_from_python_on_dask_with_test_instances(tmp_path):
    source = "def run(instance, *, seed, time_limit, alpha=0.9):\n"
    source += "    return [(1, 2), (2, 3)] if 0.2 < alpha < 0.6 and seed % 3 else [(1, 3)]"
    write_files(tmp_path, {"mine.py": source})
    entry = {"name": "mine", "function": "mine.py:run", "alpha": {"low": 0, "high": 1}}
    job = triangle_job(tmp_path, entry, instances=4)
    job["test_instances"] = job["instances"][2:]
    tuning = runners.tune(job, tmp_path / "out", budget=100, backend="dask", workers=1)
    assert (0.2 < tuning.setting["alpha"] < 0.6, "2 test instances" in tuning.verdict) == (
        True,
        True,
    )
    table = runners.load(tuning.folder)
    is_tested = table.instance.isin(["tri-2", "tri-3"])
    assert is_tested.equals(table.seed >= 1_000_000)
    assert set(table.alpha[is_tested]) == {tuning.setting["alpha"], 0.9}
    ranking = pd.read_csv(tuning.folder / "tables" / "ranking.csv")
    assert ranking.Setting[0] == f"mine alpha={tuning.setting['alpha']}"
    best = tomllib.loads((tuning.folder / "best-setting.toml").read_text())
    names = [[one["name"] for one in best[key]] for key in ("instances", "test_instances")]
    assert names == [["tri-0", "tri-1"], ["tri-2", "tri-3"]]
    job = triangle_job(tmp_path, tuning.setting, seeds=[1])
    assert runners.run(job, tmp_path / "again").cost.tolist() == [2]
