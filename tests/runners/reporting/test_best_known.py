import shutil

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import gsp
import runners
from runners.jobs.reference import Reference
from runners.reporting.best_known import update
from tests.support.commands import command

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The folder `ants` has dear designs of a.stp and b.stp, and `proofs` has certified optima."""
    folder = tmp_path_factory.mktemp("best")
    for seed, name in enumerate("ab"):
        gsp.write(gsp.generate("ship", seed), folder / f"{name}.stp")
    costs = {}
    for name, entry in {
        "ants": {"name": "agsp"},
        "proofs": {"name": "auto", "certify": True},
    }.items():
        job = {"instances": [folder / "?.stp"], "algorithms": [entry]}
        costs[name] = runners.run(job, folder / name, workers=1).cost.tolist()
    return folder, costs


def test_a_table_is_made_improved_and_never_made_worse(study, tmp_path):
    folder, costs = study
    path = tmp_path / "best.csv"
    command("best", folder / "ants", "--reference", path)
    table = pd.read_csv(path)
    assert (table.best.tolist(), table.proven.any()) == (costs["ants"], False)
    assert not update([folder / "proofs", folder / "ants"], path)[1]
    improved = path.read_bytes()
    for name in ("ants", "proofs"):
        assert update([folder / name], path)[0] == [f"{path}: 0 changed, and 2 instances not."]
    assert path.read_bytes() == improved
    table = pd.read_csv(path)
    assert table.best.tolist() == table.certified_bound.tolist() == costs["proofs"]
    files = tmp_path / table.design[0], "--certificate", tmp_path / table.certificate[0]
    assert "no design is cheaper" in command("verify", folder / "a.stp", *files).stdout
    known = Reference(path).find(None, "renamed", table.instance_hash[1])
    assert known == (costs["proofs"][1], True, None)
    assert Reference(path).find(None, "b", "0" * 64) is None


def test_all_else_in_the_table_stays(study):
    folder, costs = study
    path = folder / "typed.csv"
    head = "Best costs\r\n# by hand\r\nFile;Best;Remark\r\n"
    path.write_bytes(f'{head}a.stp;1.999,5;"Müller;\n2020"\r\nother.stp;1,25\r\n'.encode("cp1252"))
    with pytest.warns(gsp.InputWarning):
        update([folder / "ants"], path)
    assert path.read_bytes().decode("utf-8-sig").startswith(head[:-2])
    table = pd.read_csv(path, sep=";", decimal=",", skiprows=2)
    assert table.File.tolist() == ["a.stp", "other.stp", "b.stp"]
    assert table.Best.tolist() == [costs["ants"][0], 1.25, costs["ants"][1]]
    assert table.Remark[0] == "Müller;\r\n2020"


def test_a_row_of_a_file_is_not_that_of_the_file_with_options(study, tmp_path):
    folder, _ = study
    (path := tmp_path / "best.csv").write_text(f"file,best\n{folder}/a.stp,999\n")
    entry = {"path": folder / "a.stp", "connectivity": 1}
    job = {"instances": [entry], "algorithms": [{"name": "auto"}]}
    cost = runners.run(job, tmp_path / "tree", workers=1).cost[0]
    update([tmp_path / "tree"], path)
    assert pd.read_csv(path).best.tolist() == [999, cost]


@pytest.mark.parametrize(
    ("cost", "message"), [(1, "above the table's"), (999, "below the table's")]
)
def test_a_contradiction_changes_nothing(study, tmp_path, cost, message):
    folder, costs = study
    (path := tmp_path / "best.csv").write_text(f"instance,optimum\na,{cost}\n")
    assert message in command("best", folder / "proofs", "--reference", path, expect=1).stderr
    table = pd.read_csv(path)
    assert (table.optimum.tolist(), table.proven.all()) == ([cost, costs["proofs"][1]], True)


def test_an_edited_row_is_not_entered(study, tmp_path):
    edited = shutil.copytree(study[0] / "ants", tmp_path / "edited")
    shutil.rmtree(edited / "parts")
    rows = parquet.read_table(edited / "results.parquet")
    at = rows.column_names.index("cost")
    rows = rows.set_column(at, "cost", pa.array([5.0, rows["cost"][1].as_py()]))
    parquet.write_table(rows, edited / "results.parquet")
    _, faults = update([edited], tmp_path / "best.csv")
    assert ["not 5" in fault for fault in faults] == [True]
    assert pd.read_csv(tmp_path / "best.csv").instance.tolist() == ["b"]


def test_a_workbook_is_not_overwritten(study, tmp_path):
    pd.DataFrame({"instance": ["a"], "best": [999]}).to_excel(tmp_path / "best.xlsx", index=False)
    with pytest.raises(gsp.InputError, match="Save it as"):
        update([study[0] / "ants"], tmp_path / "best.xlsx")
