import json
import os
import pty
import signal
import subprocess
import sys

import pytest
from PIL import Image

import gsp
from gsp.generators import generate
from tests.support.commands import GSP, command

LINKS = "from,to,cost\nOslo,Bergen,4\nBergen,Bodø,9\nOslo,Bodø,10\nOslo,Lund,5\n"


@pytest.fixture
def links(tmp_path):
    (tmp_path / "links.csv").write_text(LINKS, encoding="utf-8")
    return tmp_path / "links.csv"


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *GSP[1:], "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "solve" in done.stdout
    assert not [name for name in ("numba", "pandas", "scipy") if name in done.stderr]


@pytest.mark.long
def test_solve_writes_a_design_that_verify_explains(links, tmp_path):
    options, design = ["--connectivity", 2, "--terminals", "Oslo", "Bodø"], tmp_path / "design.csv"
    printed = json.loads(
        command(
            "solve", links, *options, "--json", "--output", design, "--plot", tmp_path / "plot.png"
        ).stdout
    )
    assert [printed[key] for key in ("status", "cost", "lower_bound", "gap", "seed")] == [
        "optimal",
        23,
        23,
        0,
        0,
    ]
    assert printed["edges"] == [["Oslo", "Bergen", 4], ["Bergen", "Bodø", 9], ["Oslo", "Bodø", 10]]
    assert Image.open(tmp_path / "plot.png").width > 1000
    assert (
        "2: Oslo – Bergen – Bodø"
        in command("verify", links, design, *options, "--paths", "Oslo", "Bodø").stdout
    )
    assert (
        "Oslo–Lund needs 1 path, but no route joins them."
        in command("verify", links, design, expect=1).stdout
    )


@pytest.mark.long
def test_an_infeasible_instance_exits_with_1_and_names_its_cut(links):
    done = command("solve", links, "--connectivity", 2, "--json", expect=1)
    assert json.loads(done.stdout)["status"] == "infeasible"
    assert "all routes cross the link Oslo–Lund" in done.stderr
    facts = json.loads(command("info", links, "--connectivity", 2, "--json").stdout)
    assert [facts[key] for key in ("nodes", "links", "terminals", "feasible")] == [4, 4, 4, False]
    assert (
        "lowered the requirement of 3 pairs"
        in command("solve", links, "--connectivity", 2, "--relax").stderr
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--param", "beta"], "write NAME=VALUE"),
        (["--output", "design.doc"], "the ending chooses the format"),
        (["--output", "design.geojson"], "GeoJSON needs coordinates"),
        (["--output", "links.csv"], "which would be overwritten"),
        (["--plot", "plot.gif"], ".png, .svg, .pdf"),
        (["--terminals", "Olso"], 'Did you mean "Oslo"'),
        (["other.csv"], "one argument too many"),
    ],
)
@pytest.mark.long
def test_bad_usage_exits_with_2_before_solving(links, flags, message):
    done = command("solve", links, *flags, cwd=links.parent, expect=2)
    assert (message in done.stderr, done.stdout, links.read_text(encoding="utf-8")) == (
        True,
        "",
        LINKS,
    )


@pytest.mark.long
def test_restarts_give_the_best_seed_with_any_number_of_workers(tmp_path):
    command("generate", "ship", "--seed", 3, "--output", tmp_path / "ship.stp")
    best = min(
        (gsp.solve(generate("ship", 3), "agsp", seed=seed) for seed in range(5, 11)),
        key=lambda result: result.cost,
    )
    for workers in (1, 2):
        flags = [
            "--algorithm",
            "agsp",
            "--seed",
            5,
            "--restarts",
            6,
            "--workers",
            workers,
            "--json",
        ]
        printed = json.loads(command("solve", tmp_path / "ship.stp", *flags).stdout)
        assert (printed["seed"], list(map(tuple, printed["edges"]))) == (best.seed, best.edges)


def test_a_terminal_shows_the_gap_live_and_ctrl_c_gives_the_design(tmp_path):
    gsp.write(generate("geometric", 1, nodes=1500, mixed=True), tmp_path / "hard.stp")
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [*GSP, "solve", tmp_path / "hard.stp", "--json"], stdout=subprocess.PIPE, stderr=theirs
    )
    os.close(theirs)
    try:
        shown = b""
        while b"gap" not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        printed = json.loads(process.communicate(timeout=100)[0])
    finally:
        process.kill()
        os.close(ours)
    assert (process.returncode, printed["status"], printed["interrupted"]) == (0, "feasible", True)
    assert 0 < printed["lower_bound"] < printed["cost"]


@pytest.mark.parametrize(
    ("flags", "stages"),
    [
        (
            [],
            ["feasibility", "first design", "reductions", "annealing", "dual ascent", "relaxation"],
        ),
        (
            ["--algorithm", "lns", "--iterations", 50],
            ["feasibility", "first design", "reductions", "annealing", "pruning", "check"],
        ),
        (["--algorithm", "agsp"], ["feasibility", "ants", "check"]),
        (["--algorithm", "agsp", "--restarts", 2, "--workers", 1], ["seed 0", "seed 1"]),
    ],
)
@pytest.mark.long
def test_the_log_is_a_table_of_stages_that_leaves_the_result_alone(flags, stages):
    line = ["solve", "topohub:sndlib/germany50", "--connectivity", 2, "--json", *flags]
    plain, logged = command(*line), command(*line, "--log")
    head, *rows = [
        row for row in logged.stderr.splitlines() if "…" not in row and "Compiling" not in row
    ]
    assert head.split()[:7] == ["stage", "seconds", "total", "nodes", "links", "bound", "cost"]
    assert [row.split("  ")[0] for row in rows][: len(stages)] == stages
    assert json.loads(logged.stdout)["edges"] == json.loads(plain.stdout)["edges"]
    assert "--restarts" in flags or f"{json.loads(plain.stdout)['cost']:.10g}" in rows[-1]
