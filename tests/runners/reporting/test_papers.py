"""The tables that go into a paper."""

import base64
import re
import shutil
import subprocess
import tomllib

import numpy as np
import pandas as pd
import pytest

import runners
from gsp.errors import InputError
from runners.reporting.content import Table
from runners.reporting.latex import LONG_TABLE, to_latex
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
    assert figures.tolist() == pytest.approx([2, 7, 50**0.5])
    assert table.loc["tri-7", "other good=some: Mean gap"] == 250
    latex = (folder / "tables" / "comparison.tex").read_text()
    rows = {}
    for name, *cells in (line.split(" & ") for line in latex.splitlines()):
        rows.setdefault(name, [name]).extend(cells)  # the table may go on in a second one
    assert rows["tri-7"][1:5] == ["3", "3", "2", "2"]
    assert [at for at, cell in enumerate(rows["tri-7"]) if "textbf" in cell] == [6, 7, 12]
    assert rows["Mean"][10] == "325.00"
    assert "Limits: 30 s." in latex
    assert r"\label{tab:out-comparison}" in latex
    flat = pd.read_excel(folder / "tables" / "single-runs.xlsx", engine="openpyxl")
    assert (len(flat), flat.algorithm[0]) == (48, "'=a_&b")


@pytest.mark.parametrize(("name", "message"), [("other", "several settings"), ("bsae", '"base"')])
def test_a_baseline_must_be_one_setting(folder, name, message):
    with pytest.raises(InputError, match=message):
        runners.report(folder, baseline=name)


@pytest.mark.long
def test_families_and_optima_in_a_report_of_its_own(folder, tmp_path):
    job = triangle_job(tmp_path, {"name": "auto", "label": "proof"}, instances=8)
    runners.run(job, tmp_path / "proofs", workers=1)
    flags = f"--only base --group 'tri-([01])' --output {tmp_path}/paper"
    invoke(f"report {tmp_path}/proofs {folder} {flags}")
    assert not (tmp_path / "proofs" / "report.html").exists()
    table = pd.read_csv(tmp_path / "paper" / "tables" / "families.csv")
    figures = table[["Family", "Count", "base: Mean gap"]].to_numpy().tolist()
    assert figures == [["0", 1, 150], ["1", 1, 200], ["others", 6, 375]]
    assert set(pd.read_csv(tmp_path / "paper" / "tables" / "comparison.csv")["Opt."]) == {2}
    page = runners.report([tmp_path / "proofs", folder], baseline="base").read_text()
    assert "“proof” proves the optimum of 8 of 8 instances." in page
    assert "4 settings used only a small part of the time limit" in page
    figures = {path.stem for path in (tmp_path / "proofs" / "figures").iterdir()}
    assert {"critical-difference", "scatter", "convergence-1-tri-0"} <= figures
    best = runners.report(tmp_path / "proofs").with_name("best-setting.toml")
    assert tomllib.loads(best.read_text())["seeds"] == [1]


@pytest.mark.parametrize(("pattern", "message"), [("(", "no regular"), ("grid", "finds nothing")])
def test_a_group_must_find_something(folder, pattern, message):
    with pytest.raises(InputError, match=message):
        runners.report(folder, group=pattern)


def odd_tables(rows):
    """Yield tables that are too wide in each way."""
    names = ["α_1 & 100%", "[b]", "c", "MAX-MIN with a very long name, most_trail=3.5 " * 2]
    columns = {"Instance": ""} | {f"{one}: {name}": ".1f" for one in names for name in "xy"}
    cells = [["[Köln] #1", *(12345 * number for number in range(7)), None]] * rows
    groups = ["", *np.repeat(names, 2).tolist()]
    footer = ["Mean", *range(8)]
    yield Table("t", "5 % “of” –", columns, cells, None, {(0, 1)}, {}, {(1, 2)}, groups, footer)
    columns = {"Name": "", "Hash": "", "Cause": ""} | {f"Mean of {n} %": "d" for n in range(20)}
    cells = [["WM" * 40, "0a" * 32, "[It] *failed*. " * 12, *range(20)]] * rows
    yield Table("u", "", columns, cells)


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no LaTeX")
@pytest.mark.parametrize("size", [10, 11])
def test_the_latex_fits_an_article(folder, tmp_path, size):
    runners.report(folder, baseline="base", group="tri", output=tmp_path)
    texts = [path.read_text() for path in (tmp_path / "tables").glob("*.tex")]
    texts += [to_latex(one, str(rows)) for rows in (2, LONG_TABLE + 60) for one in odd_tables(rows)]
    head = rf"\documentclass[{size}pt]{{article}}\usepackage{{booktabs,longtable}}"
    body = "\\clearpage\n".join(texts)
    (tmp_path / "paper.tex").write_text(f"{head}\\begin{{document}}\n{body}\\end{{document}}")
    words = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert not re.findall("Overfull.*|Float too large.*", done.stdout)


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


def test_charts_of_single_instances_keep_to_their_room_on_the_page(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("runners.reporting.convergence.PAGE_BYTES", 12_000)
    page = runners.report(folder, output=tmp_path).read_text()
    (chart,) = re.findall(r"data:image/png;base64,([^\"]+)", page)
    assert len(base64.b64decode(chart)) <= 12_000
    assert (tmp_path / "figures" / "convergence-1-tri-0.svg").stat().st_size > 12_000
