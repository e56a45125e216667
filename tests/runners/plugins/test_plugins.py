"""Users' own functions and commands in a campaign."""

import json
import signal
import sys
from contextlib import suppress

import pandas as pd
import psutil
import pytest

import runners
from gsp.errors import InputError
from runners import campaign
from tests.support.commands import ROOT, command, start, wait_for, write_job

FUNCTIONS = """
import os, pathlib, time
import helper
pathlib.Path("imported").touch()
CHEAP, DEAR = [("A", "B"), ("B", "C")], [("A", "B"), ("A", "C")]

def run(instance, *, seed, time_limit, how="plain", beta=0, steps=0):
    print("about to be", how)
    if how == "raises": raise KeyError("lost")
    if how == "crashes": os.abort()
    if how == "exits": raise SystemExit(3)
    if how == "hangs": time.sleep(600)
    if how == "yields": return ever_better()
    if how == "cheats": return iter([DEAR, CHEAP[:1]])
    answers = {"plain": CHEAP, "links": iter(DEAR), "short": CHEAP[:1], "foreign": [("A", "Z")]}
    return (answers | {"garbage": 7}).get(how)

def ever_better():
    yield DEAR
    time.sleep(0.05)
    yield CHEAP
    time.sleep(600)
"""
PROGRAM = """
import os, signal, subprocess, sys, time
how = sys.argv[2]
print("about to be", how, file=sys.stderr, flush=True)
assert open(sys.argv[1]).read() == sys.stdin.read() and "E 1 2 10" in open(sys.argv[1]).read()
def answer(*_):
    print("VALUE", 1 if how == "boasts" else 30, "\\n1 2\\n2 3", flush=True)
    os._exit(4 if how == "fails" else 0)
if how in ("stops", "deaf", "waits"):
    signal.signal(signal.SIGTERM, signal.SIG_IGN if how == "deaf" else answer)
    deaf = "import signal, time; signal.signal(15, 1); time.sleep(600)"
    child = subprocess.Popen([sys.executable, "-c", deaf])
    open(how + ".new", "w").write(f"{os.getpid()} {child.pid}")
    os.rename(how + ".new", how + ".pids")
    time.sleep(600)
while how == "floods": print("x" * 9999)
if how == "garbage": sys.exit(print("VALUE 30\\none two"))
if how == "short": sys.exit(print("VALUE 10\\n1 2"))
answer()
"""


@pytest.fixture
def job(tmp_path):
    for name, text in (
        ("tri.csv", "from,to,cost\nA,B,10\nB,C,20\nA,C,25\n"),
        ("mine.py", FUNCTIONS),
        ("rival.py", PROGRAM),
        ("helper.py", ""),
    ):
        (tmp_path / name).write_text(text)

    def job(entry, top=""):
        entry = entry.replace(
            "RIVAL",
            f'command = [{json.dumps(sys.executable)}, "rival.py", "{{instance}}", "{{how}}"]',
        )
        (tmp_path / "job.toml").write_text(
            f'instances = ["tri.csv"]\nretries = 0\n{top}\n[[algorithms]]\nname = "own"\n{entry}'
        )
        return tmp_path / "job.toml"

    return job


def are_gone(path):
    def is_running(pid):
        with suppress(psutil.NoSuchProcess):
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE

    return not any(is_running(int(pid)) for pid in path.read_text().split())


@pytest.mark.long
def test_whatever_a_function_does_becomes_a_true_row(job, tmp_path):
    costs = {"plain": 30, "links": 35, "yields": 30}
    errors = {
        "raises": "raised KeyError: 'lost'",
        "crashes": "ended by SIGABRT",
        "exits": "exited with status 3",
        "hangs": "hard time limit of 4 s",
        "cheats": "not valid. A–C needs 1 path",
        "short": "not valid. A–C needs 1 path",
        "foreign": "A–Z is not a candidate link",
        "garbage": "gave no design",
        "nothing": "returned None",
    }
    path = job(
        f'function = "mine.py:run"\ntime_limit = 1.5\nhow = {[*costs, *errors]}',
        "hard_time_limit = 4",
    )
    table = runners.run(path, tmp_path / "out").set_index("how")
    assert table.cost.dropna().to_dict() == costs
    assert set(table.status) == {"feasible", "error"}
    assert [point["cost"] for point in table.trace["yields"]] == [35, 30]
    for how, cause in errors.items():
        assert cause in table.message[how]
        assert how == "crashes" or f"about to be {how}" in table.message[how]


@pytest.mark.long
def test_whatever_a_command_does_becomes_a_true_row(job, tmp_path):
    errors = {
        "fails": "exited with status 4",
        "deaf": "no line VALUE within 2 s",
        "floods": "more than the limit",
        "garbage": '"one two", and not the two nodes',
        "short": "not valid. 1–3 needs 1 path",
    }
    good = ["boasts", "stops", "a b; touch $(echo hacked) {seed}"]
    table = runners.run(
        job(f"RIVAL\ntime_limit = 2\nhow = {[*good, *errors]}"), tmp_path / "out"
    ).set_index("how")
    assert table.cost.dropna().to_dict() == dict.fromkeys(good, 30)
    assert (table.message["boasts"], table.status["boasts"]) == (
        "The command claimed the cost 1.",
        "feasible",
    )
    assert [(edge["u"], edge["v"]) for edge in table.edges["stops"]] == [("A", "B"), ("B", "C")]
    for how, cause in errors.items():
        assert (cause in table.message[how], table.message[how].endswith(f"about to be {how}")) == (
            True,
            True,
        )
    wait_for(lambda: are_gone(tmp_path / "stops.pids") and are_gone(tmp_path / "deaf.pids"))
    assert not (tmp_path / "hacked").exists()


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.long
def test_a_commands_processes_end_with_the_campaign(job, tmp_path, ending):
    running = start("run", job('RIVAL\nhow = "waits"'), "--output", tmp_path / "out")
    wait_for((tmp_path / "waits.pids").exists)
    running.send_signal(ending)
    running.communicate()
    wait_for(lambda: are_gone(tmp_path / "waits.pids"))
    assert runners.load(tmp_path / "out").empty


@pytest.mark.long
def test_edited_code_gets_new_rows_and_only_a_run_or_the_flag_starts_it(job, tmp_path):
    path, out = (
        job('function = "mine:run"\nbeta = [1, 2]\nsteps = 5', "seeds = 2"),
        tmp_path / "out",
    )
    table = runners.run(path, out)
    assert (table.beta.tolist(), table.parameter_steps.tolist()) == ([1, 1, 2, 2], [5] * 4)
    pd.testing.assert_frame_equal(runners.load(out / "results.parquet"), table)
    (tmp_path / "imported").unlink()
    assert "of which 0 to do" in command("run", path, "--output", out, "--dry-run").stdout
    assert "--run-code" in command("replay", out, table.run_id[0], expect=2).stderr
    for name in ("status", "report"):
        command(name, out)
    assert not (tmp_path / "imported").exists()
    assert "is the same" in command("replay", out, table.run_id[0], "--run-code").stdout
    assert runners.run(out / "best-setting.toml", tmp_path / "best").cost.tolist() == [30] * 30
    (tmp_path / "helper.py").write_text("EDITED = True")
    assert "of which 4 to do" in command("run", path, "--output", out, "--dry-run").stdout
    assert "is the same" in command("replay", out, table.run_id[0], "--run-code").stdout


@pytest.mark.long
def test_dask_runs_a_users_code(job, tmp_path):
    path = job('function = "mine.py:run"\n[[algorithms]]\nname = "rival"\nRIVAL\nhow = "plain"')
    assert runners.run(path, tmp_path / "out", backend="dask").cost.tolist() == [30, 30]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ('function = "mine.py"', 'line 6: function is "mine.py"'),
        ('function = "gone.py:run"', '"gone.py" was not found'),
        ('function = "mine.py:run"\ngreed = 1', 'takes no "greed"'),
        ('function = "mine.py:run"\nhow = [[1]]', "line 7: how must be text"),
        ('function = "mine.py:run"\nbeta = { low = 1, high = 2 }', "only gsp tune"),
        ('command = "./rival {instance}"', "give a list of words"),
        ('command = ["./rival.py"]', "chmod"),
        ('command = ["sh", "{sed}"]', 'Did you mean "seed"'),
        ('function = "mine.py:rnu"', 'has no function "rnu". Did you mean "run"'),
        ('function = "mine.gone:run"', '"mine.gone" was not found'),
        ('command = ["python3", "gone.py"]', '"gone.py" was not found'),
        ('function = "mine.py:run"\ncode = ["lib/*.py"]', "line 7: .* matches no file"),
        ("", "add a function or a command"),
    ],
)
def test_a_wrong_entry_is_refused_before_any_run(job, entry, message):
    with pytest.raises(InputError, match=message):
        campaign.prepare(job(entry), None)


@pytest.mark.soak
def test_the_example_gives_a_ranked_report(tmp_path):
    command("run", ROOT / "jobs" / "own-algorithms.toml", "--output", tmp_path)
    assert pd.read_csv(tmp_path / "tables" / "ranking.csv").Setting.iloc[[0, -1]].tolist() == [
        "lns",
        "spanning",
    ]


def test_no_two_columns_differ_only_in_case(tmp_path):
    (tmp_path / "mine.py").write_text("def run(instance, **_):\n    return instance.edges\n")
    entry = 'name = "mine"\nfunction = "mine.py:run"\nQ = 7\nsize = 1\nSize = 2'
    table = runners.run(
        write_job(tmp_path, seeds=1, instances=1, algorithms=entry), tmp_path / "out"
    )
    assert len({name.casefold() for name in table.columns}) == len(table.columns)
    assert table.parameter_Q.tolist() == [7]
