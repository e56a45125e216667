"""The tables that go into a paper."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import runners
from gsp.errors import InputError
from runners.reporting.content import Table
from runners.reporting.export import LONG_TABLE, to_latex
from runners.store import snapshots
from runners.store.shapes import with_shapes
from tests.support.commands import invoke, triangle_job, write_files
from tests.support.maps import layer

FUNCTION = """
def run(instance, *, seed, time_limit, good):
    dear = instance.edges[2][2]
    is_good = {"all": True, "none": False, "some": dear > 6 and seed}[good]
    return [(1, 2), (2, 3)] if is_good else [(1, 3)]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_files(folder, {"mine.py": FUNCTION})
    entries = [
        {"name": name, "function": "mine.py:run", "good": good, "time_limit": 30}
        for name, good in (("=a_&b", "all"), ("base", "none"), ("other", ["some", "none"]))
    ]
    runners.run(triangle_job(folder, *entries, instances=8, seeds=np.arange(2)), folder / "out")
    return folder / "out"


@pytest.mark.long
def test_a_baseline_and_the_table_of_a_paper(folder):
    invoke(f"report {folder} --baseline base --only =a_&b 'other good=some'")
    table = pd.read_csv(folder / "tables" / "baseline.csv")
    assert table[["Wins", "Ties", "Losses"]].to_numpy().tolist() == [[8, 0, 0], [6, 2, 0]]
    assert table["p (Holm)"].tolist() == pytest.approx([2 * 2 / 2**8, 2 / 2**6])
    table = pd.read_csv(folder / "tables" / "comparison.csv", index_col=0)
    figures = table.loc["tri-7", [f"other good=some: {one}" for one in ("Best", "Mean", "SD")]]
    assert (table.shape, figures.tolist()) == ((8, 12), pytest.approx([2, 7, 50**0.5]))
    latex = (folder / "tables" / "comparison.tex").read_text()
    last = next(line for line in latex.splitlines() if line.startswith("tri-7")).split(" & ")
    assert [at for at, cell in enumerate(last) if "textbf" in cell] == [1, 2, 9]
    assert "Limits: 30 s." in latex
    flat = pd.read_excel(folder / "tables" / "single-runs.xlsx", engine="openpyxl")
    assert (len(flat), flat.algorithm[0]) == (48, "'=a_&b")


@pytest.mark.parametrize(("name", "message"), [("other", "several settings"), ("bsae", '"base"')])
def test_a_baseline_must_be_one_setting(folder, name, message):
    with pytest.raises(InputError, match=message):
        runners.report(folder, baseline=name)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no LaTeX")
@pytest.mark.parametrize("rows", [2, LONG_TABLE + 60])
def test_the_latex_compiles(tmp_path, rows):
    groups = ["α_1 & 100%", "[b]", "c", "d"]
    columns = {"Instance": ""} | {f"{one}: {name}": ".1f" for one in groups for name in "xy"}
    cells = [["[Köln] #1", *range(7), None]] * rows
    table = Table("t", "5 % “of” –", columns, cells, None, {(0, 1)}, {}, {(1, 2)}, groups)
    head = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{head}\n{to_latex(table)}\\end{{document}}")
    words = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.long
def test_a_map_is_drawn_in_its_real_shapes(tmp_path):
    layer([[(0, 0), (50, 80), (100, 0)]]).to_file(tmp_path / "bent.gpkg")
    layer([(0, -5), (100, -5)]).to_file(tmp_path / "sites.gpkg")
    entry = {"path": tmp_path / "bent.gpkg", "sites": tmp_path / "sites.gpkg"}
    out = tmp_path / "out"
    table = runners.run({"instances": [entry], "algorithms": [{"name": "auto"}]}, out)
    digest = table.instance_hash[0]
    stored = with_shapes(snapshots.decode(snapshots.content_of(out, digest), digest, "bent"), out)
    assert [50, 80] in stored.presentation.shapes.lines.points.tolist()
    runners.report(out)
    assert "trench" in (out / "figures" / "design-1-bent.svg").read_text()
