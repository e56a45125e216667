"""A user's files run where they are, and their copies keep to themselves."""

import hashlib
import json
import shutil

import pytest

import runners
from gsp.errors import InputWarning
from runners import campaign
from runners.execution.backend import Backend
from runners.jobs import planning
from runners.usercode import copies
from runners.usercode.finding import Finder
from tests.support.commands import triangle_job, write_files

pytestmark = pytest.mark.long
FUNCTION = {"name": "mine", "function": "mine.py:run"}
CHECKPOINTS = """
import json, os
from pathlib import Path
HERE = Path(__file__).parent
def run(instance, *, seed, time_limit):
    state = json.loads((HERE / "state.json").read_text())
    (HERE / "state.tmp").write_text(json.dumps([*state, str(HERE)]))
    os.replace(HERE / "state.tmp", HERE / "state.json")
    return [(1, 3)]
"""


def test_a_checkpoint_is_written_where_the_code_lies(tmp_path):
    write_files(tmp_path, {"mine.py": CHECKPOINTS, "state.json": "[]"})
    runners.run(triangle_job(tmp_path, FUNCTION, seeds=3), tmp_path / "out", workers=1)
    assert [path.name for path in tmp_path.glob("state*")] == ["state.json"]
    assert json.loads((tmp_path / "state.json").read_text()) == [str(tmp_path)] * 3


def test_after_an_edit_the_copy_finds_its_data_and_its_files_are_kept(tmp_path):
    write_files(tmp_path, {"mine.py": CHECKPOINTS, "state.json": "[7]"})
    prepared = campaign.prepare(triangle_job(tmp_path, FUNCTION), tmp_path / "out")
    write_files(tmp_path, {"mine.py": "?"})
    with pytest.warns(InputWarning, match="What it wrote beside that copy is in"):
        campaign.run(prepared, Backend.choose("local", 1))
    (left,) = (path for path in tmp_path.glob("out/gsp-code-*/**/*") if not path.is_dir())
    assert (left.name, json.loads(left.read_text())[0]) == ("state.json", 7)


def test_a_copy_is_no_more_readable_than_its_original(tmp_path):
    files = {"mine.py": "def run(instance, **_): return [(1, 3)]", "key.py": "", "shut/b.py": ""}
    write_files(tmp_path, files)
    (tmp_path / "key.py").chmod(0o600)
    (tmp_path / "shut").chmod(0o700)
    job = triangle_job(tmp_path, FUNCTION | {"code": ["key.py", "shut"]})
    for _ in range(2):  # the second time, the copies are as open as 0.5.0 left them
        campaign.open_folder(campaign.prepare(job, tmp_path / "out"))
        stored = sorted(tmp_path.glob("out/code/*/**/*.py"), key=lambda path: path.name)
        assert [path.stat().st_mode & 0o077 > 0 for path in stored] == [False, False, True]
        for path in stored:
            path.chmod(0o644)


JOB = """
instances = ["tri-0.csv"]
algorithms = [{ name = "mine", function = "mine.py:run", code = ["."] }]
"""


@pytest.fixture
def project(tmp_path):
    write_files(tmp_path / "project", {"job.toml": JOB, "mine.py": "def run(a, **_):\n  pass\n"})
    triangle_job(tmp_path / "project")
    return tmp_path / "project"


def code_hash(project, out):
    prepared = campaign.prepare(project / "job.toml", out)
    campaign.open_folder(prepared)
    return prepared.plan.settings[0]["code_hash"]


def to_windows(path):
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))


def test_neither_line_ends_nor_the_job_file_make_another_algorithm(project, tmp_path):
    first = code_hash(project, tmp_path / "one")
    to_windows(project / "mine.py")
    (project / "job.toml").write_text(f"seeds = 2{JOB}")
    assert code_hash(project, tmp_path / "two") == first


def test_rows_stay_done_whose_hash_had_line_ends_and_the_job_file(project, tmp_path, monkeypatch):
    write_files(project, {"mine.py": "import helper\ndef run(a, **_): pass\n", "../helper.py": ""})
    monkeypatch.syspath_prepend(tmp_path)
    to_windows(project / "mine.py")
    with monkeypatch.context() as patch:  # as 0.5.0 did it
        patch.setattr(copies, "_code_digest", lambda content: hashlib.sha256(content).hexdigest())
        patch.setattr("runners.jobs.spaces.take_copy", lambda *given: copies.take_copy(*given[:2]))
        patch.setattr(planning, "provenance", lambda: {"version": "0.5.0", "libraries": ""})
        patch.setattr(Finder, "follow", lambda _: None)  # it found other files
        stored = code_hash(project, tmp_path / "out")
    shutil.copytree(tmp_path / "out", tmp_path / "twin")
    (project / "job.toml").write_text(f"seeds = 2{JOB}")
    assert code_hash(project, tmp_path / "out") == stored != code_hash(project, tmp_path / "new")
    assert code_hash(project, tmp_path / "out") == stored
    (tmp_path / "helper.py").write_text("edited = True")
    assert code_hash(project, tmp_path / "out") != stored
    (project / "mine.py").write_text("def run(b, **_): pass")
    assert code_hash(project, tmp_path / "twin") != stored
