"""Certificates from the command line, in campaigns and in reports."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pytest
from pyarrow import parquet

import gsp
import runners
from gsp.generators import generate
from runners import campaign
from runners.checking import check_folder
from tests.support.commands import ROOT, command, invoke

SAMPLE = ROOT / "tests" / "runners" / "format-4"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "out")


def edit(folder, files="**/*.parquet", **cells):
    """Change the stored row of auto, as a forger would."""
    for path in folder.glob(files):
        table = parquet.read_table(path)
        rows = [row | cells if row["algorithm"] == "auto" else row for row in table.to_pylist()]
        parquet.write_table(pa.Table.from_pylist(rows, table.schema), path)


def test_solve_writes_a_certificate_and_verify_checks_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    gsp.write(generate("validation", 1), "a.stp")
    solved = invoke("solve a.stp --output d.csv --certificate proof.txt").out
    assert "Certified: no design is cheaper." in solved
    answer = json.loads(invoke("verify a.stp d.csv --certificate proof.txt --json").out)
    assert answer["certified_bound"] == answer["cost"]
    assert "certified_bound" not in json.loads(invoke("verify a.stp d.csv --json").out)

    refused = invoke("verify a.stp d.csv --certificate proof.txt --connectivity 1 --json").out
    assert json.loads(refused)["certified_bound"] is None
    assert "proof.txt is refused" in capsys.readouterr().err
    gsp.write(gsp.solve(gsp.read("a.stp"), "agsp"), "dear.csv")
    assert "Certified to within" in invoke("verify a.stp dear.csv --certificate proof.txt").out
    for line, cause in [
        ("solve a.stp --certificate a.stp", "would be overwritten"),
        ("solve a.stp --certificate d.csv --output d.csv", "are one file"),
        ("verify a.stp d.csv --certificate none.txt", "cannot be read"),
        ("verify a.stp", "is no folder"),
        ("verify . --connectivity 2", "as it is stored"),
    ]:
        with pytest.raises(gsp.InputError, match=cause):
            invoke(line)


def test_a_stored_folder_of_format_4_opens_whole_and_holds(folder):
    table = runners.load(folder)
    assert table.certified_bound.dropna().tolist() == [table.cost.min()]
    plan = campaign.prepare(folder / "job.toml", folder).plan
    assert [f"{one:016x}" for one in plan.ids[plan.chosen]] == table.run_id.tolist()
    assert (table.label.tolist(), table.seed.tolist()) == (["proof", "agsp"], [0, 3])
    assert check_folder(folder) == (2, 2, 1, 1, [])


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_folders_of_earlier_formats_hold(number):
    findings = check_folder(SAMPLE.with_name(f"format-{number}"))
    assert findings.designs and not findings.faults


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ({"cost": 5.0, "lower_bound": 5.0}, "not 5"),
        ({"edges": []}, "not valid"),
        ({"lower_bound": 1.0}, "has the bound 1"),
        ({"certified_bound": 1e6}, "Its certificate proves"),
        ({"certificate": None}, "but no certificate"),
        ({"certificate": "../../etc/passwd"}, "lacks the certificate"),
        ({"instance_hash": "0" * 64}, "another instance"),
        ({"status": "infeasible", "cost": None}, "is infeasible, but a design costs"),
    ],
)
def test_an_edited_row_fails_even_if_only_the_gathered_table_has_it(folder, cells, fault):
    edit(folder, "results.parquet", **cells)
    assert [fault in one for one in check_folder(folder).faults] == [True]


def test_an_edited_certificate_or_instance_fails(folder):
    (certificate,) = (folder / "certificates").iterdir()
    certificate.write_text(certificate.read_text().removesuffix("end\n"))
    assert "is refused: it is cut short" in check_folder(folder).faults[0]
    (instance,) = (folder / "instances").iterdir()
    instance.write_text(instance.read_text().replace("Default 2", "Default 1"))
    assert all("was altered" in fault for fault in check_folder(folder).faults)


@pytest.mark.long
def test_a_report_says_what_is_certified_and_takes_no_false_row_as_its_base(folder):
    assert "proven optimum, certified" in runners.report(folder).read_text()
    assert ",certified," in (folder / "tables" / "certificates.csv").read_text()
    edit(folder, cost=5.0, lower_bound=5.0)
    page = runners.report(folder).read_text()
    assert "No. The check of 1 stored row has failed" in page
    assert "reference (1)" in page
    assert "proven optimum" not in (folder / "tables" / "instances.csv").read_text()


@pytest.mark.long
def test_a_campaign_stores_certificates_and_their_check_runs_none_of_its_code(tmp_path):
    paths = [tmp_path / f"{seed}.stp" for seed in range(2)]
    for seed, path in enumerate(paths):
        gsp.write(generate("validation", seed), path)
    job = {
        "instances": paths,
        "algorithms": [{"name": "lns", "iterations": 5, "certify": [True, False]}],
    }
    folder = tmp_path / "out"
    table = runners.run(job, folder, workers=1)
    assert table.certificate.notna().tolist() == [True, False] * 2
    assert json.loads((folder / "plan.json").read_text())["format"] == 4
    for name in ("joblib", "numpy", "sitecustomize"):
        (folder / f"{name}.py").write_text("open('ran', 'w')")
    script = Path(sys.executable).with_name("gsp")  # python -m would put the folder on the path
    done = subprocess.run([script, "verify", "."], cwd=folder, capture_output=True, text=True)
    assert "all hold. The optimum of 2 instances is certified." in done.stdout
    assert not (folder / "ran").exists()
    shutil.rmtree(folder / "certificates")
    assert "lacks the certificate" in command("verify", folder, expect=1).stdout
