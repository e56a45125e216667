"""What the clock counts, what a seed fixes, and what a row records."""

import json
import random
import shutil

import pandas as pd
import psutil
import pytest
from pyarrow import parquet

import gsp
import runners
from gsp.formats.designs import read_design
from gsp.verification.verdict import match_links
from runners.plugins.matching import Matcher
from tests.support.commands import command, triangle_job, write_files

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::gsp.InputWarning")]
FUNCTIONS = """
import multiprocessing, os, subprocess, time
import numpy as np
import runners
CHEAP, DEAR = [(1, 2), (2, 3)], [(1, 3)]

def honest(instance, **_):
    return DEAR

def late(instance, **_):
    time.sleep(1.5)
    return CHEAP

def slow(instance, **_):
    yield DEAR
    time.sleep(600)

def compiles(instance, *, seed, time_limit):
    import numba
    start = time.monotonic()
    yield DEAR
    slow_to_compile(1)
    if time.monotonic() - start < time_limit:
        yield CHEAP

def _define():
    import numba
    from numba.extending import overload
    def stub(x): pass
    @overload(stub)
    def _(x):
        time.sleep(1.5)
        return lambda x: x
    return numba.njit(lambda x: stub(x))
slow_to_compile = _define()

def records(instance, *, seed, time_limit, threads=1):
    import numba
    print("hello", seed)
    runners.record(moves=1, Moves=5)
    runners.record(moves=np.int64(12), order=hash("text") % 1000, draw=np.random.random())
    runners.record(omp=int(os.environ["OMP_NUM_THREADS"]), numba=numba.config.NUMBA_NUM_THREADS)
    np.ones(2**25 if seed == 0 else 1)
    return DEAR

def forks(instance, **_):
    table = np.ones(2**25)
    with multiprocessing.get_context("fork").Pool(6) as pool:
        pool.map(time.sleep, [0.3] * 6)
    return DEAR

def litters(instance, *, seed, time_limit):
    if seed:
        runners.record(alive=os.path.exists(f"/proc/{open('pid').read()}"))
    else:
        open("pid", "w").write(str(subprocess.Popen(["sleep", "600"], start_new_session=True).pid))
    return DEAR
"""


@pytest.fixture
def run(tmp_path):
    write_files(tmp_path, {"mine.py": FUNCTIONS})

    def run(*entries, out="out", **keys):
        named = [
            {"function": f"mine.py:{one['name']}"} | one if "command" not in one else one
            for one in entries
        ]
        return runners.run(triangle_job(tmp_path, *named, **keys), tmp_path / out, workers=1)

    return run


def script(folder, text, *before, **keys):
    write_files(folder, {"solver.sh": f"#!/bin/bash\n{text}"})
    return {"name": "rival", "command": [*before, "./solver.sh"], **keys}


def test_a_late_design_stays_in_its_row_and_counts_nowhere(run, tmp_path):
    text = "trap '' TERM; printf 'VALUE 5\\n1 3\\n'; sleep 1.5; printf 'VALUE 2\\n1 2\\n2 3\\n'"
    entries = {"name": "honest"}, {"name": "late"}, script(tmp_path, text)
    table = run(*(one | {"time_limit": 0.5} for one in entries))
    assert (table.cost.tolist(), table.overran.tolist()) == ([5, 2, 2], [False, True, True])
    for part in (tmp_path / "out" / "parts").iterdir():  # as an earlier release stored them
        parquet.write_table(parquet.read_table(part).drop_columns("overran"), part)
    assert runners.load(tmp_path / "out").overran.tolist() == [False, True, True]
    assert "2 runs overran" in runners.report(tmp_path / "out").read_text()
    flat = pd.read_excel(tmp_path / "out" / "tables" / "single-runs.xlsx", engine="openpyxl")
    assert flat.cost_by_limit.fillna(-1).tolist() == [5, -1, 5]
    assert pd.read_csv(tmp_path / "out" / "tables" / "ranking.csv").Setting.iloc[-1] == "late"


def test_the_hard_limit_makes_an_error_of_a_function_that_has_yielded(run):
    table = run({"name": "slow", "time_limit": [0.1, 10]}, hard_time_limit=0.5, retries=0)
    assert table.status.tolist() == ["feasible", "error"]
    assert "hard time limit" in table.message[1]


def test_compiling_is_off_our_clock_and_off_the_functions_own(run):
    table = run({"name": "compiles", "time_limit": 1}, seeds=2)
    assert (table.cost.tolist(), table.overran.any()) == ([2, 2], False)


def test_a_commands_designs_are_timed_as_they_arrive(run, tmp_path):
    text = (
        "printf 'VALUE 9\\nVALUE 5\\n1 3\\nMETRIC moves 3\\n'; sleep 0.3; echo 'c better' >&2\n"
        "printf 'VALUE 2\\n1 2\\n2 3\\n'; sleep 1; printf 'VALUE 2\\n1 2\\n2 3\\nMETRIC moves 4\\n'"
    )
    (row,) = run(script(tmp_path, text)).itertuples()
    assert [point["cost"] for point in row.trace] == [5, 2]
    assert row.trace[0]["seconds"] < row.trace[1]["seconds"] < row.seconds - 0.5
    assert (row.metric_moves, row.message, "c better" in row.printed) == (4, "", True)


def test_a_row_has_measures_and_output_and_repeats_with_its_seed(run, tmp_path, monkeypatch):
    tables = []
    for outer in "12":
        monkeypatch.setenv("PYTHONHASHSEED", outer)
        tables.append(run({"name": "records", "threads": [1, 2]}, seeds=2, out=outer))
    table = tables[0]
    assert table.metrics.equals(tables[1].metrics)
    assert json.loads(table.metrics[0])["moves"] == 12
    assert table.metric_omp.tolist() == table.metric_numba.tolist() == [1, 1, 2, 2]
    assert len({name.casefold() for name in table.columns}) == len(table.columns)
    assert table.printed.tolist() == ["hello 0\n", "hello 1\n"] * 2
    assert (table.peak_mb[0] > table.peak_mb[1] + 200, table.cpu_seconds.min() > 0) == (True, True)
    shutil.rmtree(tmp_path / "1" / "parts")
    assert run({"name": "records", "threads": [1, 2]}, seeds=2, out="1").equals(table)
    runners.report(tmp_path / "1")
    assert pd.read_csv(tmp_path / "1" / "tables" / "measures.csv").moves.tolist() == [12, 12]


def test_memory_that_forked_helpers_share_counts_once(run):
    assert run({"name": "forks"}, memory_limit="1500M").status.tolist() == ["feasible"]


def test_no_process_outlives_the_run_of_a_function(run):
    assert run({"name": "litters"}, seeds=2).metric_alive[1] == 0


@pytest.mark.skipif(not shutil.which("setsid"), reason="not Linux")
def test_a_program_under_a_wrapper_is_asked_to_stop_and_leaves_nothing(run, tmp_path):
    text = (
        "trap 'printf \"VALUE 5\\n1 3\\n\"; exit' TERM\n"
        "(trap '' TERM; setsid sleep 600 >/dev/null 2>&1 & echo $! > pid)\n"
        "while true; do sleep 0.1; done"
    )
    table = run(script(tmp_path, text, "timeout", "600", time_limit=1))
    assert table.cost.tolist() == [5]
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


@pytest.mark.parametrize("retries", [1, 0])
def test_no_retry_hides_an_invalid_design(run, tmp_path, retries):
    text = "test -e tried && printf 'VALUE 5\\n1 3\\n' || printf 'VALUE 1\\n1 2\\n'; touch tried"
    for _ in range(2):
        table = run(script(tmp_path, text), retries=retries)
    assert (table.cost[0], "design is not valid" in table.message[0]) == (5, True)
    assert "1 × The design is not valid" in command("status", tmp_path / "out").stdout


def test_the_quick_match_of_links_agrees_with_the_checkers():
    rng = random.Random(0)
    links = [(*rng.sample("abcde", 2), rng.randint(0, 2)) for _ in range(12)]
    instance = gsp.Instance.from_pandas(pd.DataFrame(links, columns=["from", "to", "cost"]))
    matcher = Matcher(instance)
    for _ in range(500):
        pool = [*instance.edges, ("a", "z", 1), ("e", "a", 7), rng.choice(instance.edges)]
        size = rng.choice([2, 3])
        design = [edge[:size] for edge in rng.sample(pool, rng.randint(0, 5))]
        found, foreign = matcher.match(design)
        wanted = match_links(instance, read_design(instance, design).edges)
        assert (found.tolist(), foreign) == (wanted[0].tolist(), wanted[1])
