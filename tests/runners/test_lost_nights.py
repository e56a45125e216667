"""A job that cannot work says so early."""

import pytest

import runners
from gsp.errors import InputError
from runners.execution.giving_up import Failures
from runners.tuning.session import TuningFailed
from tests.support.commands import command, invoke, triangle_job, write_files, write_job

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::gsp.InputWarning")]
ANSWER = "printf 'VALUE 5\\n1 3\\n'"


def shell(line, **keys):
    return {"name": "own", "command": ["sh", "-c", line]} | keys


def test_a_setting_that_always_fails_is_told_at_once_and_given_up(tmp_path, capsys):
    job = triangle_job(tmp_path, shell("echo no licence >&2; exit 3"), instances=8, seeds=20)
    table = runners.run(job, tmp_path / "out", workers=1)
    assert set(table.status) == {"error"}
    assert 5 <= (table.attempts > 0).sum() <= 12
    printed = capsys.readouterr().err
    assert printed.index("no licence") < printed.index("Given up") < printed.index("160 of 160")
    tried = runners.run(job, tmp_path / "out", workers=1).attempts > 0
    assert (tried & (table.attempts == 0)).sum() >= 5  # a second command tries others first


def test_only_failures_of_one_kind_from_the_start_give_a_setting_up():
    failures = Failures(working=[0])
    for run in range(5):
        failures.add(0, 0, "status 3")
        failures.add(1, 0, f"line {run}")
        failures.add(2, 0, "abcde"[run])
    assert [failures.is_hopeless(setting, 0) for setting in range(3)] == [False, True, False]
    assert not failures.is_hopeless(1, 1)
    failures.add(1, 1, None)
    assert not failures.is_hopeless(1, 0)


def test_a_check_tries_each_algorithm_and_stores_nothing(tmp_path):
    write_files(tmp_path, {"mine.py": "import no_such_module\ndef run(instance, **_): pass"})
    good = 'name = "agsp"\nbeta = [1, 2]\n[[algorithms]]\nname = "slow"\ntime_limit = 3600\n'
    good += 'command = ["sleep", "600"]\n'
    out = tmp_path / "out"
    printed = command(
        "run", write_job(tmp_path, algorithms=good), "--check", "--output", out
    ).stdout
    assert (printed.count("works"), printed.count("no design when the trial ended")) == (1, 1)
    job = write_job(tmp_path, algorithms='name = "mine"\nfunction = "mine.py:run"')
    assert "no_such_module" in command("run", job, "--check", "--output", out, expect=1).stdout
    assert not out.exists()


@pytest.mark.parametrize(
    ("top", "warning"),
    [
        ("hard_time_limit = 60", "below a time_limit of 600 s"),
        ("memory_limit = 4", "memory_limit is 4 MB"),
        ('[slurm]\ntime = "5:00"', "gives a task 5 min"),
        ('[slurm]\ntime = "0-0:25"', "ask for 30 min"),
        ('memory_limit = "2G"\n[slurm]\ncpus = 2\nmemory = "3G"', "4096 MB at once"),
        ('hard_time_limit = 700\n[slurm]\ntime = "1:00:00"', None),
    ],
)
def test_a_dry_run_warns_of_limits_that_contradict_each_other(tmp_path, top, warning):
    job = write_job(tmp_path, top=top, algorithms='name = "lns"\ntime_limit = 600')
    printed = invoke(f"submit {job} --dry-run --tasks 2 --output {tmp_path}/out")
    assert [warning in one for one in printed.warnings] == [True] * bool(warning)
    assert "--check" in printed.out


def test_a_syntax_error_and_a_misplaced_limit_are_refused(tmp_path):
    write_files(tmp_path, {"mine.py": "\ndef run(instance)"})
    with pytest.raises(InputError, match=r"mine\.py, line 2"):
        runners.run(triangle_job(tmp_path, {"name": "mine", "function": "mine.py:run"}))
    with pytest.raises(InputError, match="Put it in each entry of algorithms"):
        runners.run(triangle_job(tmp_path, {"name": "lns"}, time_limit=1))


def test_a_tuning_that_mostly_fails_names_no_winner(tmp_path):
    entry = shell(f"test $(({{seed}} % 4)) = 0 && {ANSWER} # {{x}}", x=[1, 2])
    job = triangle_job(tmp_path, entry, retries=0)
    with pytest.raises(TuningFailed, match="exited with status 1"):
        runners.tune(job, tmp_path / "out", budget=40, workers=1)
    assert not (tmp_path / "out" / "best-setting.toml").exists()
