"""Shared file systems, little memory, closed pipes and very large jobs."""

import errno
import fcntl
import os
import subprocess
import sys

import pytest

import gsp
import runners
from gsp.generators import generate
from runners import cli
from runners.plan import Plan
from runners.store import parts, results
from tests.support.commands import GSP, command, designs, write_job

pytestmark = pytest.mark.long


@pytest.fixture
def campaign(tmp_path):
    job, out = write_job(tmp_path), tmp_path / "out"
    return job, out, runners.run(job, out)


@pytest.mark.parametrize("merged", [True, False])
def test_a_part_that_turns_stale_while_it_is_read_loses_no_row(campaign, monkeypatch, merged):
    _, out, before = campaign
    batches, victims = parts._batches, parts.list_parts(out)

    def stale_once(path, columns):
        for batch in batches(path, columns):
            yield batch
            if path in victims:
                victims.remove(path)
                if merged:
                    path.rename(path.with_name(f"merged-{path.name}"))
                raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))

    monkeypatch.setattr(parts, "BATCH_ROWS", 1)
    monkeypatch.setattr(parts, "_batches", stale_once)
    assert designs(runners.load(out)) == designs(before)
    assert not victims


def test_without_flock_a_file_left_behind_holds_up_no_command(campaign, monkeypatch):
    job, out, before = campaign

    def no_flock(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    monkeypatch.setattr(fcntl, "flock", no_flock)
    (out / ".lock").write_text("1\nanother-host\n")
    assert designs(runners.run(job, out)) == designs(before)


def test_rows_are_put_in_order_without_one_array_for_a_column(tmp_path, monkeypatch):
    runners.run(write_job(tmp_path, "[2, 4]"), tmp_path / "out")
    job = write_job(tmp_path, 5)
    whole = runners.run(job, tmp_path / "out")
    monkeypatch.setattr(results, "SORTED_BYTES", 3000)
    assert results.read_table(tmp_path / "out")["edges"].num_chunks > 3
    assert designs(runners.load(tmp_path / "out")) == designs(whole)
    assert whole.seed.tolist() == [0, 1, 2, 3, 4] * 4


def test_running_out_of_memory_is_one_line_and_condemns_no_part(campaign, monkeypatch, capsys):
    job, out, _ = campaign

    def full(*_):
        raise parts.pa.ArrowMemoryError("malloc failed")

    monkeypatch.setattr(parts, "conform", full)
    monkeypatch.setattr(sys, "argv", ["gsp", "run", str(job), "--output", str(out)])
    for name in ("gc.freeze", "gc.set_threshold"):
        monkeypatch.setattr(name, lambda *_: None)
    capsys.readouterr()
    with pytest.raises(SystemExit, match="1"):
        cli.main()
    # After what was read of two instances.
    assert capsys.readouterr().err.splitlines()[2:] == [cli.OUT_OF_MEMORY]
    assert not (out / "damaged").exists()


@pytest.mark.parametrize(
    "text",
    ["instances = " + "[" * 600 + "]" * 600, "name" + ".a" * 900 + " = 1"],
    ids=["lists", "keys"],
)
def test_a_deeply_nested_job_is_one_line(tmp_path, text):
    (tmp_path / "job.toml").write_text(text)
    assert command("run", tmp_path / "job.toml", "--dry-run", expect=2).stderr.count("\n") == 1


def test_a_dry_run_counts_without_listing_the_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.delattr(Plan, "ids")
    monkeypatch.delattr("runners.campaign.Ledger")
    job = write_job(tmp_path, 20_000_000, algorithms='name = "lns"', instances=1)
    cli.campaigns.run(job, tmp_path / "out", dry_run=True)
    assert "of which 20,000,000 to do" in capsys.readouterr().out


def test_files_are_written_although_nobody_reads_the_output(tmp_path):
    gsp.write(generate("ship", 1), tmp_path / "ship.stp")
    job, (reader, writer) = write_job(tmp_path, 1, "report = true", instances=1), os.pipe()
    os.close(reader)
    for line in (
        ["solve", "ship.stp", "--output", "d.csv", "--plot", "d.png"],
        ["run", job, "--output", "out"],
    ):
        options = {
            "stdout": writer,
            "stderr": writer,
            "env": os.environ | {"PYTHONUNBUFFERED": "1"},
        }
        subprocess.run([*GSP, *line], cwd=tmp_path, check=False, **options)
    os.close(writer)
    assert [(tmp_path / name).exists() for name in ("d.csv", "d.png", "out/report.html")] == [
        True
    ] * 3
