"""Which files belong to a user's algorithm."""

import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from gsp.errors import InputWarning
from runners.usercode import copies
from runners.usercode.first_hash import first_hash
from tests.support.commands import write_files

RUN = "def run(instance, **_): pass\n"
PROGRAM = "#!/bin/sh\n"


def code_of(folder, entry):
    kind = {"function": entry} if isinstance(entry, str) else {"command": shlex.join(entry)}
    return kind | {"code_folder": str(folder)}


def names(folder, entry, patterns=()):
    return set(copies.take_copy(code_of(folder, entry), list(patterns)).manifest.names)


LAYOUTS = {
    "sys.path": ("a.py:run", {"a.py": "sys.path.insert(0, 'lib')\nimport b", "lib/b.py": ""}),
    "beside __file__": (
        "src/a.py:run",
        {
            "src/a.py": "TOP = Path(__file__).resolve().parents[1]\n"
            "sys.path.append(str(TOP / 'lib'))\nfrom b import c",
            "lib/b/c.py": "from . import d",
            "lib/b/d.py": "",
        },
    ),
    "a helper sets sys.path": (
        "a.py:run",
        {
            "a.py": "import paths, b",
            "paths.py": "sys.path += [os.path.join(os.path.dirname(__file__), 'lib')]",
            "lib/b.py": "",
        },
    ),
    "no __init__.py": (
        "algos.a:run",
        {"algos/a.py": "from algos.b import x\nimport top", "algos/b.py": "", "top.py": ""},
    ),
    "a package": (
        "p.q.a:run",
        {"p/__init__.py": "from . import b", "p/b.py": "", "p/q/__init__.py": "", "p/q/a.py": ""},
    ),
    "a path in parts": (
        "src/a.py:run",
        {
            "src/a.py": "HERE = Path(__file__).parent\n"
            "run([HERE.parent / 'build' / 'my release' / 'solver', f'{HERE}/tool'])",
            "build/my release/solver": PROGRAM,
            "src/tool": PROGRAM,
        },
    ),
    "import_module": ("a.py:run", {"a.py": "importlib.import_module('b')", "b.py": ""}),
    "ctypes": ("a.py:run", {"a.py": "CDLL('./build/libx.so')", "build/libx.so": "\0"}),
    "subprocess": ("a.py:run", {"a.py": "os.system('./solver -v')", "solver": PROGRAM}),
    "wrappers": (
        ["timeout", "9", "./run.sh", "{instance}"],
        {
            "run.sh": f'{PROGRAM}cd "$(dirname "$0")/bin" && exec ./next >> log.txt # ./other',
            "bin/next": f'{PROGRAM}python3 "$HERE/tool.py"',
            "bin/tool.py": "import b",
            "bin/b.py": "",
        },
    ),
    "sh -c": (["sh", "-c", "./solver < {instance}"], {"solver": PROGRAM}),
    "python -m": (["python3", "-m", "p"], {"p/__main__.py": "import b", "b.py": ""}),
    "java": (
        ["sh", "-c", "java -cp cls:jars/* my.Main"],
        {"cls/my/Main.class": "\0", "cls/my/Move.class": "\0", "jars/x.jar": "\0"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_all_of_the_code_is_found_and_nothing_else(tmp_path, layout):
    entry, files = LAYOUTS[layout]
    write_files(tmp_path, files | {"unused.py": "", "other": PROGRAM, "bin/log.txt": "output"})
    assert names(tmp_path, entry) == set(files)


@pytest.mark.skipif(not shutil.which("gcc"), reason="no C compiler")
@pytest.mark.parametrize(("tags", "fixed"), [("enable", []), ("disable", ["libx.so"])])
def test_the_libraries_of_a_program_are_found(tmp_path, tags, fixed):
    """A RUNPATH gives way to LD_LIBRARY_PATH, which can name the copy. An RPATH does not."""
    write_files(tmp_path, {"lib/x.c": "int x() {}", "main.c": "int x(); int main() { x(); }"})
    build = (
        "gcc -shared -fPIC lib/x.c -o lib/libx.so; gcc main.c -Llib -lx '-Wl,-rpath,$ORIGIN/lib'"
    )
    build += f" -Wl,--{tags}-new-dtags"
    subprocess.run(build, shell=True, cwd=tmp_path, check=True)
    manifest = copies.take_copy(code_of(tmp_path, ["./a.out"]), []).manifest
    assert set(manifest.names) == {"a.out", "lib/libx.so"}
    assert [Path(path).name for path in manifest.fixed] == fixed


def test_environments_and_outputs_are_never_copied(tmp_path):
    foreign = (
        "env/pyvenv.cfg",
        "env/lib/b.py",
        "out/plan.json",
        "out/instances/x",
        "out/code/b.py",
    )
    write_files(tmp_path, {"a.py": RUN, "data/t.txt": ""} | dict.fromkeys(foreign, ""))
    assert names(tmp_path, "a.py:run", ["**/*.py", "data"]) == {"a.py", "data/t.txt"}


def test_a_job_that_writes_into_its_own_folder_does_not_copy_its_copies(tmp_path):
    outputs = ("plan.json", "instances/x", "code/0123456789abcdef/a.py")
    write_files(tmp_path, {"a.py": RUN, "code/b.py": ""} | dict.fromkeys(outputs, ""))
    assert names(tmp_path, "a.py:run", ["**/*.py"]) == {"a.py", "code/b.py"}


def test_what_is_too_large_is_hashed_but_stays_in_place(tmp_path, monkeypatch):
    monkeypatch.setattr(copies, "MOST_BYTES", 100)
    write_files(tmp_path, {"a.py": RUN, "table.bin": "x" * 200})
    with pytest.warns(InputWarning, match=r"table\.bin in place"):
        manifest = copies.take_copy(code_of(tmp_path, "a.py:run"), ["*.bin"]).manifest
    assert (list(manifest.copied), list(manifest.fixed)) == (
        [str(tmp_path / "a.py")],
        [str(tmp_path / "table.bin")],
    )


@pytest.mark.parametrize("entry", ["a.py:run", "a:run", ["python3", "a.py"], ["./solver", "a.py"]])
def test_code_that_format_2_saw_whole_keeps_its_hash(tmp_path, entry):
    write_files(tmp_path, {"a.py": "import c, b", "b.py": "#b", "c.py": "#c", "solver": PROGRAM})
    code = code_of(tmp_path, entry)
    assert copies.take_copy(code, []).manifest.content_hash == first_hash(code)
