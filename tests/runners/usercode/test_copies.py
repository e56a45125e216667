"""A campaign runs its own copy of a user's code."""

import json
import shutil
import warnings

import pytest

import runners
from gsp.errors import InputError, InputWarning
from runners import campaign
from runners.execution.backend import Backend
from runners.usercode.first_hash import first_hash
from tests.support.commands import ROOT, command, triangle_job, write_files

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::gsp.InputWarning")]
CHEAP, DEAR = "LINKS = [(1, 2), (2, 3)]\n", "LINKS = [(1, 3)]\n"
FILES = {
    "mine.py": "import sys\nsys.path.insert(0, 'lib')\n"
    "def run(instance, **_):\n    from deep import LINKS\n    return LINKS\n",
    "lib/deep.py": DEAR,
    "run.sh": "#!/bin/sh\nexec ./solver\n",
    "solver": "#!/bin/sh\nprintf 'VALUE 5\\n1 3\\n'\n",
}
FUNCTION = {"name": "mine", "function": "mine.py:run"}
COMMAND = {"name": "rival", "command": ["./run.sh"]}


@pytest.fixture
def project(tmp_path):
    write_files(tmp_path / "project", FILES)
    return tmp_path / "project"


@pytest.mark.parametrize("backend", ["local", "dask"])
@pytest.mark.parametrize("change", ["edit", "delete"])
def test_what_happens_to_the_original_after_the_start_harms_nothing(project, backend, change):
    out = project.parent / "out"
    prepared = campaign.prepare(triangle_job(project, FUNCTION, COMMAND), out)
    write_files(project, {"lib/deep.py": CHEAP, "mine.py": "?", "solver": "#!/bin/sh\nexit 3"})
    if change == "delete":
        shutil.rmtree(project)
    campaign.run(prepared, Backend.choose(backend, 1))
    assert runners.load(out).cost.tolist() == [5, 5]


def test_a_run_that_may_have_met_an_edit_is_made_again_from_the_copy(project):
    edit = "cat better > solver"  # stands for a user who builds at that moment
    better = "#!/bin/sh\nprintf 'VALUE 2\\n1 2\\n2 3\\n'\n"
    wrapper = f"#!/bin/sh\ntest -e edited || {{ touch edited; {edit}; }}\nexec ./solver"
    write_files(
        project, {"run.sh": wrapper.replace("edited", f"{project}/edited"), "better": better}
    )
    table = runners.run(triangle_job(project, COMMAND), project.parent / "out")
    assert (table.cost.tolist(), (project / "solver").read_text()) == ([5], better)


def test_data_is_found_and_outputs_land_where_they_would_without_a_copy(project):
    source = (
        "from pathlib import Path\nHERE = Path(__file__).parent\ndef run(instance, **_):\n"
        "    Path('one.txt').write_text((HERE / 'data.txt').read_text())\n"
        "    (HERE / 'two.txt').write_text(Path('data.txt').read_text())\n    return [(1, 3)]"
    )
    write_files(project, {"mine.py": source, "data.txt": "7"})
    runners.run(triangle_job(project, FUNCTION), project / "out")
    assert [(project / name).read_text() for name in ("one.txt", "two.txt")] == ["7", "7"]


def test_an_import_that_cannot_be_foreseen_is_reported(project):
    source = "def run(instance, **_):\n    return __import__('xy'[1:]).LINKS"
    write_files(project, {"mine.py": source, "y.py": DEAR})
    with pytest.warns(InputWarning, match=r"not hashed or copied: .*/y\.py"):
        runners.run(triangle_job(project, FUNCTION), project / "out")
    job = triangle_job(project, FUNCTION | {"code": "y.py"})
    assert runners.run(job, project / "out").message.tolist() == [""]


def test_a_moved_folder_replays_and_goes_on_from_itself(project, tmp_path):
    table = runners.run(triangle_job(project, COMMAND), project / "out")
    page = runners.report(project / "out")
    assert table.code_hash[0] in page.read_text()
    moved = shutil.move(project / "out", tmp_path / "moved")
    shutil.rmtree(project)
    assert "is the same" in command("replay", moved, table.run_id[0], "--run-code").stdout
    again = runners.run(tmp_path / "moved" / "best-setting.toml", tmp_path / "again")
    assert (set(again.cost), set(again.code_hash)) == ({5}, {table.code_hash[0]})
    next((tmp_path / "moved").glob("code/*/solver")).write_text("#!/bin/sh\nexit 3")
    assert "altered" in command("replay", moved, table.run_id[0], "--run-code", expect=1).stdout


def test_keep_and_redo_overrule_the_hash(project):
    job, out = triangle_job(project, FUNCTION, COMMAND, seeds=2), project / "out"
    first = runners.run(job, out)
    write_files(project, {"lib/deep.py": DEAR + "# a comment"})
    assert runners.run(job, out, keep="mine").finished.equals(first.finished)
    more = runners.run(job | {"seeds": 3}, out)  # the choice is remembered
    assert more.finished.isin(first.finished).tolist() == [True, True, False] * 2
    redone = runners.run(job, out, redo="rival")
    assert redone.finished.isin(first.finished).tolist() == [True, True, False, False]
    assert list((out / "withdrawn").iterdir())
    write_files(project, {"lib/deep.py": CHEAP})
    assert runners.run(job, out).cost.tolist() == [2, 2, 5, 5]
    assert runners.run(job, out, keep="mine").cost.tolist() == [2, 2, 5, 5]  # nothing is missing
    with pytest.raises(InputError, match='Did you mean "mine"'):
        runners.run(job, out, redo="mien")


def test_rows_of_format_2_stay_done_until_any_file_is_edited(project):
    job, out = triangle_job(project, COMMAND), project / "out"
    plan = json.loads(campaign.prepare(job, out).plan.to_json()) | {"format": 2}
    (setting,) = plan["settings"]
    del setting["code_copy"]
    setting["code_hash"] = first_hash(setting)
    write_files(out, {"plan.json": json.dumps(plan)})
    with pytest.warns(InputWarning, match="did not hash all"):
        assert runners.run(job, out).code_hash[0] == setting["code_hash"]
    assert campaign.prepare(job, out).plan.settings[0]["code_hash"] == setting["code_hash"]
    write_files(project, {"solver": "#!/bin/sh\n"})
    assert campaign.prepare(job, out).plan.settings[0]["code_hash"] != setting["code_hash"]


def test_a_stored_folder_of_format_3_opens_whole_and_replays(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "runners" / "format-3", tmp_path / "out")
    table = runners.load(folder)
    assert (table.cost.tolist(), table.metric_moves.tolist()) == ([3, 3], [0, 1])
    assert "is the same" in command("replay", folder, table.run_id[0], "--run-code").stdout
    plan = campaign.prepare(folder / "job.toml", folder).plan
    assert [f"{one:016x}" for one in plan.ids] == table.run_id.tolist()


def test_code_stays_a_parameter_for_an_algorithm_that_takes_one(project):
    write_files(project, {"mine.py": "def run(instance, *, seed, time_limit, code): pass"})
    with warnings.catch_warnings(action="error"):
        plan = campaign.prepare(triangle_job(project, FUNCTION | {"code": ["a.b"]}), None).plan
    assert plan.settings[0]["code"] == "a.b"
