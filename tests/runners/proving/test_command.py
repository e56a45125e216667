"""`gsp prove` as a user runs it, with real processes that are killed."""

import json
import os
import pty
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest

import gsp
from gsp.errors import InputError
from gsp.model.requirements import Requirements
from runners.proving import coordinator
from runners.proving.status import Status
from tests.support.commands import GSP, ROOT, command, invoke, start, wait_for, with_faults
from tests.support.instances import listed_instance
from tests.support.samples import cases
from tests.support.soak.slices import LossyCrew, request

PROGRAMS = "Dreyfus-Wagner", "pruned DP", "treewidth DP", "node branching"
# By the pruned DP and Dreyfus-Wagner, which have nothing to do with the tree.
OPTIMA = {6: 2576, 5: 2049}
TRIANGLE = "from,to,cost\n1,2,1\n2,3,1\n1,3,5\n"


def write_cube(folder, dimension):
    """A Steiner tree on a hypercube, where the relaxation leaves some dozens of nodes."""
    nodes = range(2**dimension)
    ends = np.array([(u, u | 1 << at) for u in nodes for at in range(dimension) if not u >> at & 1])
    costs = np.random.default_rng(0).integers(100, 111, len(ends)).astype(float)
    terminals = [u for u in nodes if u.bit_count() % 2 == 0][:20]
    cube = listed_instance("cube", tuple(nodes), ends, costs, Requirements.build(terminals, 1))
    gsp.write(cube, folder / "cube.stp")
    return "prove", folder / "cube.stp", "--folder", folder / "proof", "--json"


def status(folder):
    with suppress(InputError):
        return Status.load(folder / "proof")


def split_since(folder, count, process):
    """Wait until a command has split further nodes, or has ended."""
    wait_for(
        lambda: process.poll() is not None or getattr(status(folder), "branch_nodes", 0) > count
    )


@pytest.mark.long
@pytest.mark.parametrize("seed", range(cases(3)))
def test_kills_at_random_moments_lose_no_node(tmp_path, seed):
    rng = np.random.default_rng(seed)
    line, environment = write_cube(tmp_path, 6), with_faults(without=PROGRAMS)
    bounds, count = [0], 0
    for number in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL):
        process = start(*line, "--workers", rng.integers(1, 4), env=environment)
        try:
            split_since(tmp_path, count, process)
            time.sleep(rng.uniform(0, 0.2))
            with suppress(psutil.NoSuchProcess, IndexError):
                children = psutil.Process(process.pid).children()
                children[0].kill()
            time.sleep(rng.uniform(0, 0.3))
            process.send_signal(number)
            assert "Traceback" not in process.communicate(timeout=300)[1]
        finally:
            process.kill()
        wait_for(lambda: not any(map(is_alive, children)))  # noqa: B023
        now = status(tmp_path)
        assert bounds[-1] <= now.lower_bound <= OPTIMA[6] <= now.cost
        assert now.status == "feasible" or now.cost == OPTIMA[6]
        bounds.append(now.lower_bound)
        count = now.branch_nodes
    assert bounds[1] < OPTIMA[6]
    result = json.loads(command(*line, env=environment).stdout)
    assert (result["status"], result["cost"], result["open_nodes"]) == ("optimal", OPTIMA[6], 0)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE


@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_one_certificate(tmp_path, cluster):
    flags, add_worker = cluster
    line, certificate = write_cube(tmp_path, 5), tmp_path / "proof.txt"
    doomed = add_worker()
    process = start(*line, *flags, "--certificate", certificate, env=with_faults(without=PROGRAMS))
    try:
        split_since(tmp_path, 0, process)
        add_worker()
        doomed.kill()
        printed, errors = process.communicate(timeout=600)
    finally:
        process.kill()
    assert process.returncode == 0, errors
    assert json.loads(printed)["cost"] == OPTIMA[5]
    design = tmp_path / "proof" / "design.json"
    checked = invoke(f"verify {tmp_path}/cube.stp {design} --certificate {certificate}")
    assert "Certified: no design is cheaper." in checked.out


@pytest.mark.long
def test_a_terminal_gets_one_line_and_ctrl_c_the_best_design(tmp_path):
    ours, theirs = pty.openpty()
    line = [*GSP, *map(str, write_cube(tmp_path, 6))]
    environment = with_faults(without=PROGRAMS)
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = ""
        while not re.search(r"cost \d+ +bound \d+ +\d+ open nodes +\d+ busy workers?", shown):
            shown += os.read(ours, 1000).decode()
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=300)[0])
    os.close(ours)
    assert (process.returncode, result["interrupted"], result["status"]) == (0, True, "feasible")


@pytest.mark.long
@pytest.mark.skipif(not os.environ.get("GSP_TEST_SLURM"), reason="no Slurm of the tests' own")
def test_the_batch_script_of_the_docs_runs_on_slurm(tmp_path):
    page = (ROOT / "docs" / "proofs.md").read_text(encoding="utf-8")
    (tmp_path / "prove.sbatch").write_text(re.search(r"(?s)prove.sbatch\n(.*?)```", page)[1])
    shutil.copy(ROOT / "jobs" / "instances" / "ship-1.stp", tmp_path / "city.stp")
    path = f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"
    line = ["sbatch", "--wait", "--cpus-per-task=1", "--time=10", "prove.sbatch"]
    subprocess.run(line, cwd=tmp_path, env=os.environ | {"PATH": path}, check=True, timeout=600)
    assert Status.load(tmp_path / "city-proof").status == "optimal"


def test_an_easy_instance_gets_what_solve_gives(tmp_path):
    ship = ROOT / "jobs" / "instances" / "ship-1.stp"
    solved = json.loads(invoke(f"solve {ship} --json").out)
    line = f"prove {ship} --folder {tmp_path}/proof --json --output {tmp_path}/design.csv"
    for _ in range(2):
        proven = json.loads(invoke(line).out)
        assert proven.keys() - solved.keys() == {"open_nodes"}
        differing = {key for key in solved if solved[key] != proven[key]}
        assert differing <= {"seconds", "trace"}
    assert gsp.verify(gsp.read(ship), tmp_path / "design.csv").cost == solved["cost"]
    with pytest.raises(InputError, match="holds a proof for ship-1, with other links"):
        invoke(f"{line} --connectivity 2")


def test_a_free_design_is_proven(tmp_path):
    (tmp_path / "links.csv").write_text("from,to,cost\n1,2,0\n2,3,0\n1,3,5\n")
    instance = gsp.read(tmp_path / "links.csv")
    asked = request(tmp_path / "proof", certify=True)
    result, now = coordinator.prove(instance, asked, LossyCrew(0, losses=0), lambda _: None)
    assert (result.status, result.cost, result.certified_bound, now.open_nodes) == (
        "optimal",
        0,
        0,
        0,
    )


@pytest.mark.long
def test_an_infeasible_instance_says_why(tmp_path):
    (tmp_path / "links.csv").write_text(TRIANGLE)
    line = "prove", tmp_path / "links.csv", "--folder", tmp_path / "proof", "--connectivity", 3
    assert "paths" in command(*line, expect=1).stderr
    assert (status(tmp_path).status, status(tmp_path).open_nodes) == ("infeasible", 0)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--folder links.csv", "is no folder"),
        ("--folder .", "has a design.json, but no tree.sqlite"),
        ("--folder p --certificate p/tree.sqlite", "are one file"),
        ("--folder p --output links.csv", "would be overwritten"),
        ("--folder p --time-limit -1", "--time-limit"),
        ("--folder p --scheduler tcp://127.0.0.1:1", "Add --backend dask"),
    ],
)
def test_bad_input_is_refused_and_loses_nothing(tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text(TRIANGLE)
    (tmp_path / "design.json").write_text("mine")
    with pytest.raises(InputError, match=cause):
        invoke(f"prove links.csv --connectivity 1 {words}")
    assert sorted(path.read_text() for path in tmp_path.iterdir()) == [TRIANGLE, "mine"]
