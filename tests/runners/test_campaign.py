import io
import json
import shutil
import threading

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import gsp
import runners
from gsp.generators import generate
from runners import machine
from tests.support.commands import ROOT, command, designs, write_job

ALL_ALGORITHMS = """name = "agsp"
beta = [2, 10]
[[algorithms]]
name = "lns"
iterations = 200
[[algorithms]]
name = "auto"
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    done = command(
        "run",
        write_job(folder, algorithms=ALL_ALGORITHMS),
        "--output",
        folder / "out",
        "--workers",
        2,
    )
    return folder, pd.read_parquet(folder / "out" / "results.parquet"), done


def test_a_job_gives_a_typed_and_verified_row_for_each_run(finished):
    folder, table, done = finished
    schema = parquet.read_schema(folder / "out" / "results.parquet")
    assert len(table) == table.run_id.nunique() == 2 * 4 * 3
    assert [schema.field(name).type for name in ("beta", "max_sol", "link_reuse")] == [
        pa.float64(),
        pa.int64(),
        pa.bool_(),
    ]
    assert schema.metadata[b"gsp.format"] == b"1"
    assert set(table.status[table.algorithm == "auto"]) == {"optimal"}
    for row in table.itertuples():
        verdict = gsp.verify(
            gsp.read(folder / f"{row.instance}.stp"), [tuple(edge.values()) for edge in row.edges]
        )
        assert (verdict.valid, verdict.cost, row.trace[-1]["cost"]) == (True, row.cost, row.cost)
    assert "agsp beta=10" in done.stdout
    assert "24 of 24 runs" in done.stderr
    assert "\r" not in done.stderr
    assert (folder / "out" / "job.toml").read_text() == (folder / "job.toml").read_text()


@pytest.mark.long
def test_designs_do_not_depend_on_workers_or_shards(finished, tmp_path):
    folder, table, _ = finished
    assert designs(runners.run(folder / "job.toml", tmp_path / "one", workers=1)) == designs(table)
    counts = []
    for shard in ("2/3", "3/3", "1/3"):
        command("run", folder / "job.toml", "--output", tmp_path / "shards", "--shard", shard)
        counts.append(len(runners.load(tmp_path / "shards")))
    assert counts == [8, 16, 24]
    assert designs(pd.read_parquet(tmp_path / "shards" / "results.parquet")) == designs(table)


def test_no_thread_of_pyarrow_reads_a_part(finished, monkeypatch):
    """One that outlives the interpreter aborts a command whose work is done."""
    readers = set()

    class Watched(io.FileIO):
        def read(self, *size):
            readers.add(threading.get_ident())
            return super().read(*size)

    monkeypatch.setattr("runners.store.parts.open", Watched, raising=False)
    runners.load(finished[0] / "out")
    assert readers == {threading.get_ident()}


def test_solve_reproduces_a_row(finished):
    folder, table, _ = finished
    row = table.query("beta == 2 and seed == 2").iloc[1]
    flags = ["--algorithm", "agsp", "--seed", 2, "--param", "beta=2", "--json"]
    printed = json.loads(command("solve", folder / f"{row.instance}.stp", *flags).stdout)
    assert [[str(u), str(v), cost] for u, v, cost in printed["edges"]] == [
        list(edge.values()) for edge in row.edges
    ]
    assert (printed["na"], printed["nf"]) == (row.na, row.nf)


@pytest.mark.long
def test_replay_needs_only_the_moved_folder(finished, tmp_path):
    folder, table, _ = finished
    moved = shutil.copytree(folder / "out", tmp_path / "moved")
    assert "The design is the same" in command("replay", moved, table.run_id[7][:10]).stdout
    assert "no finished run" in command("replay", moved, "nonsense", expect=2).stderr
    for copy in (moved / "instances").iterdir():
        copy.write_text(copy.read_text().replace("Disjoint edge", "Disjoint node"))
    assert "was altered" in command("replay", moved, table.run_id[7], expect=2).stderr


@pytest.mark.long
def test_a_wider_job_makes_only_the_missing_runs(tmp_path):
    first = runners.run(write_job(tmp_path, seeds=2), tmp_path / "out")
    job = write_job(tmp_path, seeds=3, algorithms='name = "agsp"\nbeta = [10.0, 5, 2]')
    assert (
        "of which 10 to do" in command("run", job, "--output", tmp_path / "out", "--dry-run").stdout
    )
    wider = runners.run(job, tmp_path / "out").set_index("run_id")
    assert len(wider) == 18
    assert wider.finished[first.run_id].tolist() == first.finished.tolist()
    shutil.rmtree(tmp_path / "out" / "parts")
    # Earlier damage must not keep the parts from being restored.
    (tmp_path / "out" / "damaged").mkdir()
    assert len(runners.load(tmp_path / "out")) == 18
    assert runners.run(job, tmp_path / "out").finished.tolist() == wider.finished.tolist()


@pytest.mark.long
def test_an_edited_instance_never_mixes_with_its_old_results(tmp_path):
    job = write_job(tmp_path)
    before = runners.run(job, tmp_path / "out")
    gsp.write(generate("validation", 9), tmp_path / "small-0.stp")
    with pytest.warns(gsp.InputWarning, match="6 stored rows"):
        after = runners.run(job, tmp_path / "out")
    assert len(after) == 12
    assert set(after.instance_hash[after.instance == "small-0"]) == {
        gsp.read(tmp_path / "small-0.stp").digest
    }
    assert len(set(before.run_id) & set(after.run_id)) == 6


@pytest.mark.filterwarnings("ignore:.*more than one version")
@pytest.mark.long
def test_results_of_another_version_are_flagged(tmp_path, monkeypatch):
    monkeypatch.setitem(machine.provenance(), "version", "0.0.1")
    runners.run(write_job(tmp_path, seeds=1), tmp_path / "out")
    assert (
        "more than one version (0.0.1, "
        in command("run", write_job(tmp_path, seeds=2), "--output", tmp_path / "out").stderr
    )
    assert len(json.loads(command("status", tmp_path / "out", "--json").stdout)["versions"]) == 2


def test_a_stored_folder_of_format_1_opens_whole_and_keeps_its_run_ids(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "runners" / "format-1", tmp_path / "out")
    table = runners.load(folder)
    assert table.cost.tolist() == [12.5] * 4
    assert table.edges[0][0] == {"u": "Oslo", "v": "Bergen", "cost": 4.5}
    assert (
        "of which 0 to do"
        in command("run", folder / "job.toml", "--output", folder, "--dry-run").stdout
    )
    assert "The design is the same" in command("replay", folder, table.run_id[3]).stdout


@pytest.mark.long
def test_a_stored_folder_of_format_2_opens_whole_and_keeps_its_run_ids(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "runners" / "format-2", tmp_path / "out")
    table = runners.load(folder)
    assert (len(table), set(table.cost), set(table.spare)) == (20, {3, 12}, {True, False})
    assert "20 done, 0 failed, 0 left" in command("status", folder).stdout
    command("report", folder)
    assert "spare = false" in (folder / "best-setting.toml").read_text()


def test_a_later_format_is_refused(finished, tmp_path):
    folder = shutil.copytree(finished[0] / "out", tmp_path / "out")
    (folder / "plan.json").write_text(
        (folder / "plan.json").read_text().replace('"format": 1', '"format": 99')
    )
    with pytest.raises(gsp.InputError, match="Upgrade gsp-solver"):
        runners.load(folder)


def test_the_default_worker_count_follows_slurm(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert machine.available_cores() == 1


@pytest.mark.long
def test_a_campaign_replaces_no_file_that_it_did_not_make(tmp_path):
    job = write_job(tmp_path, seeds=1, instances=1, algorithms='name = "agsp"', top="report = true")
    for name in ("plan.json", "tables/runs.csv"):
        path = tmp_path / "mine" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text("my own")
        assert (
            "would be overwritten"
            in command("run", job, "--output", tmp_path / "mine", expect=2).stderr
        )
        assert path.read_text() == "my own"
        path.unlink()
