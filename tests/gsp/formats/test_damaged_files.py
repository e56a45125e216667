import random
import warnings
from pathlib import Path

import numpy as np
import pytest

import gsp
from gsp.formats.tables.cells import sheets
from gsp.formats.text import stp_scan
from gsp.generators import generate
from tests.support.samples import cases
from tests.support.small_files import EDGES, GML, SNDLIB, STP, TABLE, TSP
from tests.support.workbooks import xlsx

CASES = Path(__file__).with_name("cases")
TEXTS = (".csv", ".txt", ".json", ".geojson", ".graphml", ".gr", ".mtx", ".edgelist")


def damage(data, rng):
    at, kind = rng.randrange(len(data)), rng.randrange(5)
    words = [
        b"-1",
        b"1e999",
        b"nan",
        b"9" * 25,
        b'"',
        b"\n",
        b"[",
        b"]",
        b"{}",
        b"null",
        b"\xff",
        b"\0",
        b",",
        b"<",
        b" ",
        b"[]",
    ]
    lines = data.splitlines(keepends=True)
    if kind == 0:
        return data[:at]
    if kind == 1:
        return b"".join(
            rng.choices(lines, k=len(lines))
            if rng.random() < 0.3
            else rng.sample(lines, len(lines))
        )
    if kind == 2:
        return b"".join(line for line in lines if rng.random() > 1 / len(lines))
    return data[:at] + rng.choice(words) + data[at + rng.randrange(4) :]


@pytest.mark.long
def test_a_damaged_file_gives_an_instance_or_a_clear_error(save, tmp_path, monkeypatch):
    samples = [
        TABLE,
        STP,
        GML,
        SNDLIB,
        TSP.format("GEO", "1 2", "3 4"),
        "3 2\n1 2 4\n2 3 5\n2\n1 3\n",
    ]
    samples += [
        path.read_text(encoding="utf-8") for path in sorted(CASES.iterdir()) if path.suffix in TEXTS
    ]
    samples += [
        '*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2 3\n',
        "from,to,cost\nA,B,$1\nB,C,$2\nTotal,,$3\n",
    ]
    samples.append(
        "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: "
        "FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 1\n1 0\n"
    )
    files = [(sample.encode(), None) for sample in samples] + [
        (xlsx(Links=[["from", "to", "cost"], *EDGES]), None)
    ]
    files += [
        (
            b"name,x,y,level\nZ\xc3\xbcrich,1,2,2\nM\xc3\xa1laga,3,4,2\nS\xc3\xa3o Paulo,5,6,\n",
            "nodes",
        )
    ]
    files += [
        (text.encode(), "requirements")
        for text in (",Zürich,Málaga\nZürich,0,2\nMálaga,2,0\n", "u,v,r\nZürich,Málaga,2\n")
    ]
    rng, links, outcomes = random.Random(0), save(TABLE, "links"), set()
    with warnings.catch_warnings(action="ignore", category=gsp.InputWarning):
        for ending in ("stp", "json", "graphml", "geojson"):
            gsp.write(generate("validation", 1, nodes=8), tmp_path / f"sample.{ending}")
            files.append(((tmp_path / f"sample.{ending}").read_bytes(), None))
        for data, option in files * cases(60):
            for module in (stp_scan, sheets):
                monkeypatch.setattr(module, "BULK_FROM", rng.choice([0, 10**9]))
            path = save(damage(data, rng))
            try:
                instance = gsp.read(links, **{option: path}) if option else gsp.read(path)
                outcomes.add(
                    bool(np.isfinite(instance.costs).all() and (instance.costs >= 0).all())
                )
            except gsp.InputError as error:
                outcomes.add("refused" if "input" in str(error) else str(error))
    assert outcomes == {True, "refused"}


@pytest.mark.filterwarnings("error::gsp.InputWarning")
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bytes(range(256)) * 4, "binary file"),
        (b"%PDF-1.7\n", "a PDF"),
        ("# one\n# two\none,two,three,four\n", "line 3"),
        ("3 3\n1 2 2\n2 3 3\n", "taken for OR-Library"),
        ("p sp 3 2\na 1 2 2\n", "2 links are declared.*taken for DIMACS"),
    ],
)
def test_a_refusal_says_what_the_file_was_taken_for(save, content, message):
    with pytest.raises(gsp.InputError, match=message):
        gsp.read(save(content))
