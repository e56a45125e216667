import shutil

import pandas as pd
import pyarrow as pa
import pytest

import runners
from runners import campaign, machine
from runners.store import faults
from runners.store.parts import PartWriter, list_parts, write_tables
from runners.store.schema import SCHEMA
from tests.support.commands import ROOT, command

GRAPH = "SECTION Graph\nNodes 4\nEdges 4\nE 1 2 {0}\nE 2 3 {1}\nE 1 3 {1}\nE 3 4 1\nEND\n"
GRAPH += "SECTION Terminals\nT 1\nT 2\nT 3\nEND\n{2}EOF\n"
FILES = {
    "plain": GRAPH.format(1, 2, ""),
    "pairs": GRAPH.format(1, 2, "SECTION Requirements\nDisjoint node\nR 1 2 2\nEND\n"),
    "ties": GRAPH.format(10**10, 10**10 + 1, ""),
    "fixed": GRAPH.format(1, 3, ""),
}


@pytest.fixture
def old_folder(tmp_path):
    """Rows as 0.1.0 could have stored them.

    Of `plain`, seed 1 has a stray link and seed 2 ran too long.
    """
    for name, text in FILES.items():
        (tmp_path / f"{name}.stp").write_text(text)
    (tmp_path / "job.toml").write_text(
        'instances = ["*.stp"]\nseeds = 3\nalgorithms = [{ name = "auto", time_limit = 9 }]'
    )
    prepared = campaign.prepare(tmp_path / "job.toml", tmp_path / "out")
    campaign.open_folder(prepared)
    plan, writer = prepared.plan, PartWriter(tmp_path / "out")
    for run in range(plan.size):
        entry, setting, seed = plan.run(run)
        links = [("1", "2", 1.0), ("2", "3", 2.0)] + [("3", "4", 1.0)] * (
            entry.name == "plain" and seed == 1
        )
        cost = 2e10 if entry.name == "ties" else 3.0
        outcome = {
            "status": "optimal",
            "cost": cost,
            "lower_bound": cost,
            "edges": tuple(zip(*links, strict=True)),
        }
        stamps = {
            "run_id": f"{plan.ids[run]:016x}",
            "seed": seed,
            "finished": run + 1,
            "version": "0.1.0",
        }
        seconds = 12.0 if (entry.name, seed) == ("plain", 2) else 1.0
        writer.add(
            machine.provenance()
            | setting
            | outcome
            | stamps
            | {"seconds": seconds, "message": "", "trace": ([1.0], [cost], [cost])}
        )
    writer.save()
    return tmp_path / "job.toml", tmp_path / "out"


@pytest.mark.long
def test_a_report_names_the_rows_in_doubt(old_folder):
    job, out = old_folder
    (job.parent / "fixed.stp").write_text(GRAPH.format(1, 3, "SECTION Presolve\nFixed 9\nEND\n"))
    assert "can have touched 11 stored rows" in command("report", out).stderr
    listed = pd.read_csv(out / "tables" / "suspects.csv")
    reasons = (
        [faults.MISREAD] * 3
        + [faults.REWRITTEN] * 3
        + [faults.STRAY, faults.OVERRUN]
        + [faults.NEAR_TIES] * 3
    )
    assert listed.Reason.tolist() == reasons
    assert "gsp withdraw" in (out / "report.html").read_text()


@pytest.mark.filterwarnings("ignore:.*more than one version")
@pytest.mark.long
def test_rows_in_doubt_change_only_when_asked(old_folder):
    job, out = old_folder
    before, stored = runners.load(out), {path: path.read_bytes() for path in list_parts(out)}
    assert "can have touched 8 stored rows" in command("run", job, "--output", out).stderr
    ids = [line.split()[0] for line in command("withdraw", out, "--dry-run").stdout.splitlines()]
    assert {path: path.read_bytes() for path in list_parts(out)} == stored
    command("withdraw", out)
    assert sorted(pd.read_parquet(out / "withdrawn").run_id) == sorted(ids)
    assert len(pd.read_parquet(out / "results.parquet")) == 4
    after = runners.run(job, out)
    assert after.run_id.tolist() == before.run_id.tolist()
    assert after.run_id[after.version != "0.1.0"].tolist() == ids
    assert "No stored row is in doubt" in command("withdraw", out).stderr


def test_the_stored_sample_resumes_without_a_doubt(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "runners" / "format-1", tmp_path / "out")
    assert "can have touched" not in command("run", folder / "job.toml", "--output", folder).stderr


@pytest.mark.filterwarnings("ignore::gsp.InputWarning")
@pytest.mark.long
def test_rows_that_the_penalties_of_release_5_can_have_touched_are_withdrawn(tmp_path):
    cases = ROOT / "tests" / "gsp" / "solvers" / "cases"
    (tmp_path / "mild.stp").write_text((cases / "twin.stp").read_text().replace("0" * 15, ""))
    job = {
        "instances": [f"{cases}/*.stp", tmp_path / "mild.stp"],
        "algorithms": [{"name": "exact"}],
    }
    out = tmp_path / "out"
    runners.run(job, out, workers=1)
    (out / "results.parquet").unlink()
    for path in list_parts(out):
        rows = pd.read_parquet(path).assign(version="0.5.0")
        rows.status = rows.status.replace("infeasible", "no_solution")
        write_tables(path, [pa.Table.from_pandas(rows, SCHEMA)])
    assert "can have touched 4 stored rows" in command("report", out).stderr
    named = [line.split("\t")[1:] for line in command("withdraw", out).stdout.splitlines()]
    touched = [[name, faults.PENALTIES] for name in ("near-ties", "rise", "twin")]
    assert named == [["all-free", faults.NO_CHOICE], *touched]
    table = runners.run(job, out)
    assert table.instance[table.version == "0.5.0"].tolist() == ["one-place", "mild"]


@pytest.mark.long
def test_bounds_of_release_5_on_two_tied_rings_are_in_doubt(tmp_path):
    links = "".join(f"E {u} {v} {u + v}\n" for v in range(2, 7) for u in range(1, v))
    for name, between in {"apart": 0, "tied": 1, "one-ring": 2}.items():
        (tmp_path / f"{name}.stp").write_text(
            f"SECTION Graph\nNodes 6\nEdges 15\n{links}END\nSECTION Terminals\nT 1\nT 2\nT 3\nT 4\n"
            f"END\nSECTION Requirements\nDefault 0\nR 1 2 2\nR 3 4 2\nR 1 3 {between}\nEND\nEOF\n"
        )
    job = {"instances": [f"{tmp_path}/*.stp"], "algorithms": [{"name": "exact"}]}
    out = tmp_path / "out"
    runners.run(job, out, workers=1)
    (out / "results.parquet").unlink()
    for path in list_parts(out):
        rows = pd.read_parquet(path).assign(version="0.5.0")
        write_tables(path, [pa.Table.from_pandas(rows, SCHEMA)])
    named = [line.split("\t")[1:] for line in command("withdraw", out).stdout.splitlines()]
    assert named == [["tied", faults.BRIDGE]]
