"""Run the examples of the docs.

A block whose fence ends in a file name is saved, and "…" in an output is any text.
"""

import doctest
import os
import re
import subprocess
import sys
from dataclasses import fields

import pytest

from gsp.solvers.algorithms import ALGORITHMS
from runners.store.schema import SCHEMA
from tests.support.commands import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?ms)^```(\w+) ?([\w.-]*)\n(.*?)^```")
LINK = re.compile(r"\]\(([\w./-]*)#?([\w-]*)\)")


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/certificates.md",
        "docs/formats.md",
        "docs/maps.md",
        "docs/prizes.md",
        "docs/proofs.md",
        "docs/python.md",
        "docs/survival.md",
        "docs/own-algorithms.md",
        pytest.param("docs/tutorial.md", marks=pytest.mark.soak),
    ],
)
@pytest.mark.long
def test_examples_give_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    environment, names, ran = (
        os.environ | {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"},
        {},
        0,
    )
    for language, file, text in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if file:
            (tmp_path / file).write_text(text, encoding="utf-8")
        if language == "pycon":
            example = doctest.DocTestParser().get_doctest(text, names, page, None, 0)
            failed, attempted = doctest.DocTestRunner().run(example, clear_globs=False)
            assert not failed
            names, ran = example.globs, ran + attempted
        for line, shown in (
            re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", text) if language == "console" else ()
        ):
            done = subprocess.run(
                line, shell=True, env=environment, capture_output=True, text=True, check=False
            )
            assert done.returncode == 0 or shown, done.stderr
            assert re.search(
                re.escape(shown).replace("…", ".*"), done.stdout + done.stderr, re.DOTALL
            ), done
            ran += 1
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in LINK.findall(page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_every_parameter_and_column_is_documented():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    names = {
        spec.name for algorithm in ALGORITHMS.values() for spec in fields(algorithm.parameters)
    } | {*SCHEMA.names}
    assert [name for name in sorted(names) if f"`{name}`" not in text] == []
