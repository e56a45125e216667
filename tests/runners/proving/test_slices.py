"""Proofs in slices, with lost workers and killed commands, against independent optima."""

import json
import math
import shutil
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import gsp
from gsp.errors import InputError, SolverError
from gsp.model.places import Places
from gsp.model.requirements import Requirements
from gsp.solvers.slices.prover import Prover
from gsp.verification import checker
from runners.proving import coordinator, dealer
from runners.store.proofs import ProofStore
from tests.support.commands import invoke
from tests.support.instances import instance_on_places
from tests.support.soak import prize_cases
from tests.support.soak.differential import draw_case
from tests.support.soak.flow_model import cheapest_links
from tests.support.soak.slices import LossyCrew, proof_in_slices, request, weak_roots
from tests.support.soak.survival import draw_ruled, ruled_optimum

SAMPLE = Path(__file__).parents[1] / "format-6"
OPTIMUM = 279  # of the sample, by the flow model
pytestmark = pytest.mark.filterwarnings("ignore::gsp.InputWarning")


def assert_proven_by_trees(instance, optimum, seed):
    faults, steps = proof_in_slices(instance, optimum, seed, rounds=0)
    assert faults == []
    assert {"branch", "join"} <= set(steps)


def flow_optimum(case):
    instance, need, prices = case
    is_node = instance.disjoint == "node"
    links, proven = cheapest_links(len(instance.nodes), instance.ends, prices, need, is_node)
    assert proven
    return math.fsum(instance.costs[links])


@pytest.mark.parametrize("seed", [26, 27, 49, 56, pytest.param(40, marks=pytest.mark.soak)])
def test_any_requirements_get_the_optimum_of_the_flow_model(seed):
    case = draw_case(seed)
    assert_proven_by_trees(case.instance, flow_optimum(case), seed)


@pytest.mark.parametrize("seed", [0, 17, 34, 178])
def test_risks_limits_hubs_and_required_links_get_that_of_brute_force(seed):
    instance = draw_ruled(seed)
    assert_proven_by_trees(instance, ruled_optimum(instance), seed)


@pytest.mark.long
def test_prizes_have_a_tree_for_their_certificate():
    instance, _, prices = draw_case(74)
    instance = prize_cases.with_prizes(instance, 74)
    assert_proven_by_trees(instance, prize_cases.optimum(instance, prices, cheapest_links), 0)


@pytest.mark.long
@pytest.mark.parametrize("rule", ["EUC_2D", "PLANE"])
def test_unlisted_places_get_the_optimum_of_their_listed_links(rule):
    places = Places(rule, 600 * np.random.default_rng(1).random((40, 2)))
    instance = instance_on_places(places, Requirements.build(range(40), 2))
    assert_proven_by_trees(instance, gsp.solve(instance.part(instance.all_links())).cost, 0)


@pytest.fixture
def folder(tmp_path):
    """A proof of format 6, in which both trees are open and the design is not the best."""
    return shutil.copytree(SAMPLE, tmp_path / "proof")


def go_on(folder, crew=None, **asked):
    instance = gsp.read(folder / "instance.stp")
    crew = crew or LossyCrew(0, losses=0)
    return coordinator.prove(instance, request(folder, **asked), crew, lambda _: None)[0]


def test_a_stored_proof_goes_on_from_its_open_nodes(folder):
    before = json.loads(invoke(f"status {folder} --json").out)
    assert min(before["open_nodes"], before["certificate_nodes"]) > 1
    assert before["lower_bound"] < OPTIMUM < before["cost"]
    crew = LossyCrew(0, losses=0)
    result = go_on(folder, crew, certify=True)
    assert (result.status, result.cost, result.certified_bound) == ("optimal", OPTIMUM, OPTIMUM)
    assert set(crew.steps) == {"branch", "join"}
    assert result.branch_nodes > before["branch_nodes"]
    given = checker.Instance((folder / "instance.stp").read_text())
    assert checker.check(given, result.certificate) == OPTIMUM
    assert gsp.verify(result.instance, folder / "design.json").cost == OPTIMUM
    assert "0 open nodes, 0 busy workers" in invoke(f"status {folder}").out

    crew = LossyCrew(0, losses=0)
    assert go_on(folder, crew, certify=True).certificate == result.certificate
    assert crew.steps == []


def test_open_nodes_give_a_certificate_for_their_least_bound(folder):
    result = go_on(folder, certify=True, time_limit=1e-6)
    given = checker.Instance((folder / "instance.stp").read_text())
    assert 0 < checker.check(given, result.certificate) == result.certified_bound < OPTIMUM


def test_a_tree_beyond_the_checker_gives_a_lower_bound_and_a_warning(folder):
    whole = go_on(shutil.copytree(folder, folder.with_name("other")), certify=True).certificate
    with mock.patch.object(checker, "MOST_BYTES", len(whole) // 2):
        result = go_on(folder, certify=True)
    assert 0 < result.certified_bound < OPTIMUM
    assert "has refused" in result.message


def test_a_plain_tree_stops_when_its_pieces_outgrow_the_checker(folder):
    go_on(folder)
    crew = LossyCrew(0, losses=0)
    with mock.patch.object(dealer, "MOST_BYTES", 0):
        go_on(folder, crew, certify=True)
    assert crew.steps == ["join"]


def test_an_invalid_design_is_neither_stored_nor_trusted(folder):
    before = (folder / "design.json").read_text()
    branch = Prover.branch

    def cheating(*arguments, **keywords):
        return branch(*arguments, **keywords)._replace(links=np.arange(2), nodes=[])

    cheating.__qualname__, cheating.__module__ = branch.__qualname__, branch.__module__
    with mock.patch.object(Prover, "branch", cheating), pytest.raises(SolverError, match="invalid"):
        go_on(folder)
    assert (folder / "design.json").read_text() == before
    assert go_on(folder).cost == OPTIMUM


def test_a_full_disk_loses_only_the_slice(folder):
    replace = ProofStore.replace

    def failing(store, tree, old, new):
        ids = replace(store, tree, old, new)
        if old:
            raise sqlite3.OperationalError("database or disk is full")
        return ids

    nodes = coordinator.Status.load(folder).open_nodes
    with mock.patch.object(ProofStore, "replace", failing), pytest.raises(InputError, match="full"):
        go_on(folder)
    assert coordinator.Status.load(folder).open_nodes == nodes
    assert go_on(folder).cost == OPTIMUM


def test_a_design_from_a_lost_answer_comes_with_the_next(folder):
    crew = LossyCrew(0)
    crew.rng = mock.Mock(random=partial(next, iter([0.12]), 1), integers=int)
    assert go_on(folder, crew).cost == OPTIMUM


def test_workers_that_always_die_end_the_command_and_close_nothing(folder):
    crew = LossyCrew(0)
    crew.rng = mock.Mock(random=lambda: 0.1, integers=int)
    with pytest.raises(SolverError, match="was killed"):
        go_on(folder, crew)
    assert coordinator.Status.load(folder).status == "feasible"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("DELETE FROM nodes", "is damaged .it has 0 of its"),
        ("UPDATE nodes SET content = substr(content, 1, 99)", "is damaged"),
        ("UPDATE state SET value = 7 WHERE key = 'format'", "this is format 7"),
        ("UPDATE state SET value = 'other' WHERE key = 'instance_hash'", "with other links"),
        (None, "is damaged"),
    ],
)
def test_a_folder_that_cannot_be_trusted_is_refused(folder, change, cause):
    path = folder / "tree.sqlite"
    if change:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(change)
    else:
        path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match=cause):
        go_on(folder)


def test_a_root_that_the_clock_cuts_short_leaves_its_design_and_no_tree(tmp_path, capsys):
    instance = gsp.read(SAMPLE / "instance.stp")
    crew = LossyCrew(0, losses=0)
    with weak_roots():
        asked = request(tmp_path, time_limit=1e-6)
        result, status = coordinator.prove(instance, asked, crew, lambda _: None)
    assert (result.status, status.open_nodes, crew.steps) == ("feasible", 1, ["root"])
    assert "no tree" in capsys.readouterr().err
    assert go_on(tmp_path).cost == OPTIMUM
