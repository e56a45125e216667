"""Switching techniques off, and the size of a proof."""

import pytest

import gsp
from gsp.solvers.algorithms import Setting
from gsp.solvers.algorithms.techniques import OPTIONAL
from gsp.solvers.solving import begin, carry_out
from tests.support.oracles import brute_force, random_instance


def logged(instance, **values):
    """Return the result of `auto`, and the names in its log."""
    setting = Setting.parse("auto", values)
    run = begin(instance, setting, 0)
    result = carry_out(run, setting, 0)
    return result, {name for entry in run.log.entries for name in (entry.stage, *entry.gains)}


@pytest.mark.parametrize("family", ["ship", "matrix"])
def test_each_technique_can_be_left_out(family):
    instance = gsp.generate(family, 2)
    usual, names = logged(instance)
    for name in names & OPTIONAL - {"reductions", "branching"}:
        result, others = logged(instance, without=[name.upper()])
        assert (name in others, result.status, result.cost) == (False, "optimal", usual.cost)


def test_one_name_stands_for_all_reductions():
    instance = gsp.generate("geometric", connectivity=1)
    names = logged(instance)[1] - logged(instance, without="reductions")[1]
    assert {"chains", "distance tests"} <= names


@pytest.mark.parametrize("seed", range(30))
def test_branching_alone_is_right(seed):
    instance = random_instance(seed)
    result = gsp.solve(instance, without=OPTIONAL - {"branching"})
    assert (result.status, result.cost) == ("optimal", pytest.approx(brute_force(instance)))


@pytest.mark.parametrize(("name", "hint"), [("zero half cut", "zero-half cuts"), ("link cuts", "")])
def test_another_name_is_only_a_warning(name, hint):
    with pytest.warns(gsp.InputWarning, match=f'no technique "{name}".*{hint}'):
        assert gsp.solve(gsp.generate("validation"), without=[name]).status == "optimal"


def test_the_order_and_the_form_of_the_names_do_not_matter():
    forms = ["Fork rows", "blocks"], "blocks,fork  rows", ("blocks", "blocks", "fork rows")
    values = [Setting.parse("auto", {"without": form}).values() for form in forms]
    assert {one["without"] for one in values} == {"blocks, fork rows"}
    assert "without" not in Setting.parse("auto", {"without": []}).values()
    with pytest.raises(gsp.InputError, match="list of names"):
        Setting.parse("auto", {"without": [1]})


def test_the_root_bound_is_the_one_before_branching():
    instance = gsp.generate("matrix", 1)
    weak = ["zero-half cuts", "partition cuts", "series-parallel cuts"]
    whole, root = (gsp.solve(instance, without=weak, iterations=nodes) for nodes in (10**6, 0))
    assert whole.branch_nodes > root.branch_nodes == 0
    assert root.root_bound == root.lower_bound <= whole.root_bound < whole.lower_bound
    assert whole.to_dict()["root_bound"] == whole.root_bound
    assert "root_bound" not in gsp.solve(instance, "lns", iterations=0).to_dict()
