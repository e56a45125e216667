import errno
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from gsp.solvers.kernels import cache
from tests.support.commands import ROOT

# Runs the feasibility kernels.
CODE = "from gsp.generators import generate; print(len(generate('ship', 1).costs))"


def start(**environment):
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", CODE], env=inherited | environment, **pipes)


@pytest.mark.long
def test_simultaneous_processes_compile_once_and_survive_a_damaged_cache(tmp_path):
    processes = [start(XDG_CACHE_HOME=str(tmp_path), NUMBA_DEBUG_CACHE="1") for _ in range(3)]
    printed, errors = zip(*(process.communicate() for process in processes), strict=True)
    assert [out.splitlines()[-1] for out in printed] == ["138"] * 3
    assert "".join(printed).count("data saved") == len(list(tmp_path.rglob("*.nbc"))) > 0
    assert "Compiling" in "".join(errors)
    assert start(XDG_CACHE_HOME=str(tmp_path)).communicate() == ("138\n", "")
    for path in tmp_path.rglob("*serve*.nb?"):
        path.write_bytes(b"damaged")
    assert start(XDG_CACHE_HOME=str(tmp_path)).communicate()[0] == "138\n"


@pytest.mark.long
def test_without_a_writable_home_the_cache_goes_to_the_temporary_folder(tmp_path):
    (tmp_path / "file").touch()
    assert (
        start(XDG_CACHE_HOME=str(tmp_path / "file" / "cache"), TMPDIR=str(tmp_path)).communicate()[
            0
        ]
        == "138\n"
    )
    assert list(tmp_path.glob("gsp-solver-*/_serve-*/done"))


@pytest.mark.long
def test_an_edit_in_another_folder_is_compiled_in_and_outdates_the_old_code(tmp_path):
    shutil.copytree(ROOT / "gsp", tmp_path / "gsp", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "gsp/solvers/lns/trial.py").write_text(TRIAL)
    base = tmp_path / "cache" / "gsp-solver"
    (base / "lns-0123456789abcdef").mkdir(parents=True)
    os.utime(base / "lns-0123456789abcdef", (0, 0))

    def total(named, dotted, fields):
        constants = f"NAMED = {named}\nDOTTED = {dotted}\nPair = namedtuple('Pair', {fields!r})\n"
        (tmp_path / "gsp/constants.py").write_text(
            "from collections import namedtuple\n" + constants
        )
        line = [sys.executable, "-B", "-m", "gsp.solvers.lns.trial"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(base.parent)}
        done = subprocess.run(
            line, env=environment, cwd=tmp_path, capture_output=True, text=True, check=True
        )
        return int(done.stdout), "Compiling" in done.stderr

    assert total(1, 10, "a b") == (111, True)
    assert total(1, 10, "a b") == (111, False)
    assert total(2, 10, "a b") == (112, True)
    assert total(2, 20, "a b") == (122, True)
    assert total(2, 20, "b a") == (222, True)
    assert len(list(base.iterdir())) == 1


TRIAL = """
from gsp import constants
from gsp.constants import NAMED
from gsp.solvers.kernels.compiling import entry, kernel

@kernel
def inner():
    return NAMED + constants.DOTTED

@entry
def outer(pair):
    return inner() + pair.a

print(outer(constants.Pair(100, 200)))
"""


SOLVE_ELSEWHERE = """
import os, signal, subprocess, sys
import numba.core.cpu, numba.core.dispatcher, typer
sys.modules["fcntl"] = None
del os.getuid, os.geteuid, os.fork, os.killpg, signal.SIGHUP, signal.SIGKILL
delattr(next(one for one in numba.core.cpu.CPUTargetOptions.mro() if '_nrt' in vars(one)), '_nrt')
del numba.core.dispatcher._DispatcherBase.disable_compile
from runners.cli import main
sys.argv = ["gsp", "solve", "topohub:sndlib/polska", "--algorithm", "agsp"]
main()
"""


@pytest.mark.long
def test_a_solve_needs_neither_posix_nor_private_names_of_numba(tmp_path):
    line, environment = (
        [sys.executable, "-c", SOLVE_ELSEWHERE],
        os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
    )
    done = subprocess.run(line, env=environment, capture_output=True, text=True, check=False)
    assert "verified" in done.stdout, done.stderr


def test_a_home_whose_quota_is_full_is_passed_over(tmp_path, monkeypatch):
    make = tempfile.mkdtemp

    def over_quota(**options):
        if "home" in Path(options["dir"]).parts[-2:]:
            raise OSError(errno.EDQUOT, "Disk quota exceeded")
        return make(**options)

    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(tempfile, "mkdtemp", over_quota)
    assert cache._base.__wrapped__().parent == tmp_path
