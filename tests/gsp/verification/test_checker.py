"""The checker is the one thing that must be right: no certificate may get a false bound past it."""

import ast
import gzip
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import gsp
from gsp.formats.text.stp_writer import stored_text
from gsp.model.distances import RULES
from gsp.model.places import Places
from gsp.model.requirements import Requirements
from gsp.verification import checker
from tests.support.instances import instance_on_places, with_costs
from tests.support.oracles import random_instance
from tests.support.samples import cases
from tests.support.soak.extreme_costs import draw_extreme, exact_optimum

TRIANGLE = """SECTION Graph
Nodes 3
Edges 3
E 1 2 3
E 2 3 4
E 1 3 9
END
SECTION Terminals
Terminals 2
T 1
T 3
END
EOF
"""
HEADER = "gsp-certificate 1\nbound 7\nscale 1\nsize 3 3\ncore\ntwins\nroots 1\n"
BY_HAND = HEADER + "reach 0 3 / 3 2 / 7 3\nbound / 0 / 1\nend\n"


def check(certificate, stp=TRIANGLE):
    return checker.check(checker.Instance(stp), certificate.encode())


def small_places(seed):
    rng = np.random.default_rng(seed)
    places = Places(("EUC_2D", "PLANE")[seed % 2], 30 * rng.random((5, 2)))
    return instance_on_places(places, Requirements.build(range(5), rng.integers(2, 4)))


def optimum_of(instance):
    return exact_optimum(instance.part(instance.all_links()))


def mutated_text(text, rng):
    """Claim far too much, and change, add or delete some numbers or lines."""
    lines = [line.split() for line in text.splitlines()]
    lines[1][1] = str(float(lines[1][1]) * rng.choice([1, 1.1, 3]) + rng.integers(2))
    for _ in range(rng.integers(4)):
        row = rng.integers(2, len(lines))
        words, kind = lines[row], rng.integers(7)
        at = rng.integers(len(words))
        if kind < 2 and words[at].isdigit():
            number = int(words[at])
            words[at] = str(max(0, number + int(rng.integers(-2, 3))) if kind else number * 2)
        elif kind == 2:
            words.insert(at + 1, str(rng.integers(12)))
        elif kind == 3 and at:
            del words[at]
        elif kind == 4:
            lines.insert(row, list(lines[rng.integers(len(lines))]))
        elif kind == 5 and words[0] == "bound" and "/" in words:
            first = len(words) - words[::-1].index("/")
            words[first:] = [str(int(int(y) * rng.uniform(0, 3))) for y in words[first:]]
        elif kind == 6 and row > 6:
            lines[row:row] = [["split", "0", "/", str(rng.integers(30))], ["end"]]
    return "\n".join(map(" ".join, lines)).encode()


def mutated_instance(instance, rng):
    """Make some links cheaper, or lower some requirements, or let paths share nodes."""
    wanted = instance.requirements
    kind = rng.integers(5)
    if kind == 0 and instance.places:
        places = replace(instance.places, points=instance.places.points * rng.random((5, 1)))
        return instance_on_places(places, wanted)
    if kind == 0:
        return with_costs(
            instance, instance.costs * rng.choice([0, 0.5, 1, 1], len(instance.costs))
        )
    levels = np.maximum(
        wanted.levels - (kind == 1) * rng.integers(2, size=len(wanted.levels)),
        bool(instance.optional),
    )
    pairs = wanted.pairs.tolist()
    if kind == 2 and not instance.optional:
        pairs = [
            (*pair, 0) for pair in combinations(wanted.terminals, 2) if rng.random() < 0.4
        ] + pairs
    lowered = Requirements.build(
        wanted.terminals, levels, pairs, wanted.node_disjoint and kind != 3
    )
    return replace(instance, requirements=lowered, rules=() if kind == 4 else instance.rules)


@pytest.mark.parametrize("draw", [random_instance, draw_extreme, small_places])
@pytest.mark.filterwarnings("ignore::gsp.InputWarning")
@pytest.mark.long
def test_no_change_gets_a_bound_above_the_optimum_accepted(draw):
    accepted = weakened = refused = 0
    for seed in range(cases(60)):
        instance, rng = draw(seed), np.random.default_rng(seed)
        certificate = gsp.solve(instance, "lns", iterations=20, certify=True).certificate
        for changed in [instance, *(mutated_instance(instance, rng) for _ in range(3))]:
            given, optimum = checker.Instance(stored_text(changed)), optimum_of(changed)
            for _ in range(25 if certificate and optimum is not None else 0):
                try:
                    stated, proven = checker.reached(given, mutated_text(certificate.decode(), rng))
                except checker.Refusal:
                    refused += 1
                    continue
                assert proven <= optimum * (1 + Fraction(1, 10**14)), seed
                accepted += proven == stated > 0
                weakened += 0 < proven < stated
    assert min(accepted, weakened, refused) > 25


def test_any_splits_and_rounded_sums_of_any_rows_give_a_true_bound():
    """The best multipliers come from a linear program, so a false row would show."""

    def bound_step(proof, lines):
        columns = list(proof.costs)
        matrix = [[row.terms.get(column, 0) for column in columns] for row in proof.rows]
        slack = -np.ones((len(matrix), 1)) * 10
        costs = [*proof.costs.values(), 1e7]
        rhs = [-row.rhs for row in proof.rows]
        duals = linprog(costs, np.hstack([-np.array(matrix), slack]), rhs, bounds=(0, 1)).ineqlin
        multipliers = " ".join(str(int(-y)) for y in duals.marginals)
        take(proof, lines, f"bound / {' '.join(map(str, range(len(rhs))))} / {multipliers}")

    def take(proof, lines, line):
        proof.take(line)
        lines.append(line)

    def branch(proof, lines, rng, depth):
        for _ in range(15):
            rows, lowered = (
                rng.integers(len(proof.rows), size=3),
                rng.integers(12, size=rng.integers(2)),
            )
            take(
                proof,
                lines,
                f"half / {' '.join(map(str, rows))} / {' '.join(map(str, 3 * lowered + 2))}",
            )
        if proof.costs:
            bound_step(proof, lines)
        if not depth:
            return take(proof, lines, "end")
        take(
            proof,
            lines,
            f"split {rng.integers(2)} / {3 * rng.integers(12) + 2} {3 * rng.integers(12) + 2}",
        )
        branch(proof, lines, rng, depth - 1)
        branch(proof, lines, rng, depth - 1)

    closed = 0
    for seed in range(cases(60)):
        rng = np.random.default_rng(seed)
        instance = random_instance(7 * seed, 6, 12)  # whole costs
        given, optimum = checker.Instance(stored_text(instance)), optimum_of(instance)
        proof = checker.Proof(given, [], [], [])
        proof.start(optimum + 1, Fraction(1000))
        lines = []
        for _ in range(60):
            a, b = rng.integers(1, given.nodes + 1, 2).tolist()
            inside = {a, *rng.integers(1, given.nodes + 1, 2).tolist()} - {b}
            if proof.need(a, b):
                take(proof, lines, f"cut 0 {a} {b} / {' '.join(map(str, inside))} /")
        if lines:
            branch(proof, lines, rng, 2)
            assert proof.reached <= 1000 * optimum
            closed += proof.reached > 1000 * (optimum - 1)
    assert closed > cases(60) / 3


def test_a_certificate_that_was_written_from_the_docs_is_accepted():
    assert check(BY_HAND) == 7
    assert check("\ufeff" + BY_HAND.replace("\n", "\r\n") + "\r\n") == 7


@pytest.mark.parametrize(
    ("certificate", "cause"),
    [
        ("", "does not begin"),
        (BY_HAND.replace("certificate 1", "certificate 2"), "does not begin"),
        (BY_HAND.replace("bound 7", "bound 8"), "do not reach"),
        (BY_HAND.replace("bound 7", "bound 1e999999999"), "not a number"),
        (BY_HAND.replace("scale 1", "scale 0"), "damaged"),
        (BY_HAND.replace("size 3 3", "size 3 4"), "line 4: it is for another instance"),
        (BY_HAND.replace("twins\n", ""), "its header"),
        (BY_HAND.replace("/ 0 / 1", "/ 0 / -1"), "line 9: it is damaged"),
        (BY_HAND.replace("/ 0 / 1", "/ 1 / 1"), "line 9: .* does not exist"),
        (BY_HAND.replace("/ 0 / 1", "/ 0 / " + "9" * 5000), "line 9: it is damaged"),
        (BY_HAND.replace("3 2 /", "3 1 /"), "line 8: it joins no terminal"),
        (BY_HAND.replace("reach", "spend"), "line 8: there is no such step"),
        (BY_HAND.removesuffix("end\n"), "cut short"),
        (BY_HAND + "end\nsplit 0 / 1\n", "line 11: there is no such step"),
        (HEADER + "leave 0 2\n" * 1_000_000 + "end\n", "more than"),
        (
            BY_HAND[:-4] + "".join(f"half / {f'{row} ' * 999}/\n" for row in range(99)) + "end\n",
            "numbers are too large",
        ),
    ],
    ids=lambda value: value[:40],
)
def test_a_damaged_certificate_is_refused_with_the_cause(certificate, cause):
    with pytest.raises(checker.Refusal, match=cause):
        check(certificate)


@pytest.mark.parametrize(("limit", "cause"), [("MOST_WORK", "more work"), ("MOST_HELD", "memory")])
def test_a_certificate_gets_only_so_much_work_and_memory(monkeypatch, limit, cause):
    monkeypatch.setattr(checker, limit, 10_000)
    with pytest.raises(checker.Refusal, match=cause):
        check(HEADER + "split 0 / 1\n" * 1000 + "end\n" * 1001)


@pytest.mark.parametrize("rule", [name for name in RULES if RULES[name].embed])
def test_links_between_places_cost_what_the_solver_takes(rule):
    points = np.random.default_rng(0).uniform(-80, 80, (30, RULES[rule].size))
    points[:10] = points[0] + points[:10] / 1000
    instance = instance_on_places(Places(rule, points), Requirements.build(range(30)))
    given = checker.Instance(stored_text(instance))
    costs = [given.distance(*pair) for pair in combinations(given.places.values(), 2)]
    assert costs == pytest.approx(np.asarray(instance.costs), rel=1e-10)
    assert all(Fraction(cost) % given.unit == 0 for cost in costs)


@pytest.mark.parametrize(
    "terminals",
    [
        "",
        "SECTION Terminals\nTerminals 4\nTP 1 2\nTP 2 3\nEND\n",
        "SECTION Terminals\nTerminals 2\nTP 1 2.5\nTP 3 40\nEND\n",
        "section terminals\nterminals 2\nRootP 2\ntp 3 4 # a prize\nend\n",
        "SECTION Terminals\nT 1\nT 2\nT 3\nEND\n"
        "SECTION Requirements\nDisjoint Node\nDefault 0\nL 1 2\nL 3 2\nR 1 2 1\nEND\n",
    ],
)
def test_the_checker_reads_a_users_file_as_gsp_does(tmp_path, terminals):
    text = TRIANGLE[: TRIANGLE.index("SECTION Terminals")] + terminals + "EOF\n"
    (tmp_path / "own.stp").write_text(text)
    result = gsp.solve(gsp.read(tmp_path / "own.stp"), certify=True)
    assert check(result.certificate.decode(), text) == result.cost > 0


def test_the_file_runs_alone_on_the_standard_library(tmp_path):
    source = Path(shutil.copy(checker.__file__, tmp_path)).read_text(encoding="utf-8")
    imported = re.findall(r"(?m)^\s*(?:import|from) (\w+)", ast.unparse(ast.parse(source).body[1:]))
    assert set(imported) <= sys.stdlib_module_names
    (tmp_path / "a.stp.gz").write_bytes(gzip.compress(TRIANGLE.encode()))
    (tmp_path / "proof").write_text(BY_HAND)

    def run(*files):
        words = [sys.executable, "-I", "-S", "checker.py", *files]
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=60)
        return done.returncode, (done.stdout + done.stderr).strip()

    assert run("a.stp.gz", "proof") == (0, "Certified: no design costs less than 7.")
    assert run("a.stp.gz", "/dev/zero")[1].startswith("/dev/zero is refused: it has more than")
    assert run("proof", "proof")[1].startswith("proof cannot be read as STP")
