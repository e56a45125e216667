"""A row that the parts or results.parquet hold is never lost, and a withdrawal is whole or none."""

import json
import os
import shutil

import pandas as pd
import pytest

import runners
from runners.store import parts
from tests.support.commands import invoke, triangle_job

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::gsp.InputWarning")]
OWN = {"name": "own", "command": ["sh", "-c", "printf 'VALUE 5\\n1 3\\n'"], "code": []}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A job of 6 runs, and its folder with three parts."""
    home = tmp_path_factory.mktemp("finished")
    for seeds in (2, 4, 6):
        runners.run(job := triangle_job(home, OWN, seeds=seeds), home / "out", workers=1)
    return job, home / "out"


@pytest.fixture
def campaign(finished, tmp_path):
    job, out = finished
    return job, shutil.copytree(out, tmp_path / "out"), runners.load(out).finished.tolist()


HARMS = {
    "some parts gone": lambda paths: [path.unlink() for path in paths[:-1]],
    "some parts empty": lambda paths: [path.write_bytes(b"") for path in paths[:-1]],
    "all parts gone": lambda paths: shutil.rmtree(paths[0].parent),
    "results cut short": lambda paths: (paths[0].parents[1] / "results.parquet").write_bytes(b"P"),
}


@pytest.mark.parametrize("harm", HARMS)
def test_every_command_sees_the_rows_that_either_place_holds(campaign, harm):
    job, out, before = campaign
    HARMS[harm](parts.list_parts(out))
    table = runners.load(out)
    assert table.finished.tolist() == before
    assert json.loads(invoke(f"status {out} --json").out)["done"] == 6
    assert "is the same" in invoke(f"replay {out} {table.run_id[0]} --run-code").out
    assert "6 runs" in runners.report(out).read_text()
    assert runners.run(job, out).finished.tolist() == before
    assert pd.read_parquet(out / "results.parquet").finished.tolist() == before


def test_rows_that_leave_the_table_are_first_put_back_into_the_parts(campaign):
    job, out, before = campaign
    HARMS["some parts gone"](parts.list_parts(out))
    assert len(runners.run(job | {"seeds": 1}, out)) == 1
    assert runners.run(job, out).finished.tolist() == before


def test_a_redo_that_is_stopped_after_any_file_leaves_all_rows_or_none(campaign, monkeypatch):
    job, whole, before = campaign
    parts.list_parts(whole)[0].unlink()
    replace = os.replace
    outcomes = set()
    for last in range(6):
        out = shutil.copytree(whole, whole.with_name(f"stopped-{last}"))
        written = []

        def stop_at_last(draft, path, written=written, last=last):
            if len(written) == last:
                raise KeyboardInterrupt
            written.append(replace(draft, path))

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(os, "replace", stop_at_last)
            runners.run(job, out, redo="own")
        old_rows = len(runners.load(out))
        assert runners.run(job, out, workers=1).finished.isin(before).sum() == old_rows
        outcomes.add(old_rows)
    assert outcomes == {0, 6}
    assert sorted(pd.read_parquet(out / "withdrawn").finished) == sorted(before)
