import copy
import pickle

import numpy as np
import pytest

import gsp
from gsp.model.requirements import Requirements
from gsp.model.rules.drops import OneDrop
from gsp.solvers.lns import annealing
from tests.support.instances import listed_instance
from tests.support.oracles import random_instance, unmet, valid_designs
from tests.support.samples import cases


def square(*rules, paths=1):
    """The terminals 0 and 2, with a way over 1 for 2 and one over 3 for 6."""
    ends = [(0, 1), (1, 2), (0, 3), (3, 2)]
    wanted = Requirements.build([0, 2], paths)
    return listed_instance("square", (0, 1, 2, 3), ends, [1, 1, 3, 3], wanted, *rules)


@pytest.mark.parametrize("seed", range(cases(150)))
def test_each_step_against_all_valid_designs(seed):
    instance = random_instance(seed)
    rng = np.random.default_rng(seed)
    count = len(instance.edges)
    valid = {tuple(np.flatnonzero(design)) for design in valid_designs(instance)}
    start = rng.random(count) < 0.4
    design = gsp.Design(instance, start)
    assert design.is_valid == (tuple(design.links) in valid) == (not design.unmet())
    design.complete(rng.integers(0, 4, count), seed)
    assert tuple(design.links) in valid
    assert set(np.flatnonzero(start)) <= set(design.links)
    for pruned in (design.copy().prune(rng.permutation(count)), design.prune()):
        links = tuple(pruned.links)
        assert links in valid
        assert not valid & {links[:at] + links[at + 1 :] for at in range(len(links))}
    cost = design.cost
    assert tuple(design.improve(50, seed).links) in valid
    assert design.cost == gsp.verify(instance, design).cost <= cost


def test_prices_and_order_decide():
    instance = square()
    assert gsp.Design(instance).complete().links.tolist() == [0, 1]
    for seed in range(20):
        design = gsp.Design(instance).complete([1, 1.001, 1, 1], seed)
        assert (design.links.tolist(), design.cost) == ([2, 3], 6)
    assert gsp.Design(instance, 0).complete([np.inf, 5, 3, 3]).links.tolist() == [0, 1]
    assert gsp.Design(instance, range(4)).prune().links.tolist() == [0, 1]
    assert gsp.Design(instance, range(4)).prune([1]).links.tolist() == [2, 3]


def test_a_change_after_complete_is_seen_by_prune():
    design = gsp.Design(square()).complete().add([2, 3]).remove(0)
    assert design.prune().links.tolist() == [2, 3]


def test_a_full_pool_of_routes_keeps_no_spare_link(monkeypatch):
    monkeypatch.setattr(annealing, "ROOM_PER_NODE", 0)
    ends = [(0, 40), *((node, node + 1) for node in range(40))]
    wanted = Requirements.build([0, 40])
    instance = listed_instance("ring", tuple(range(41)), ends, [99] + [1] * 40, wanted)
    assert gsp.Design(instance, range(41)).prune().cost == 40


def test_copies_are_apart():
    design = gsp.Design(square()).complete()
    others = design.copy(), copy.copy(design), copy.deepcopy(design)
    for other in (*others, pickle.loads(pickle.dumps(design))):
        assert other.remove(np.array([0])).links.tolist() == [1]
    design.links[:] = 3
    assert design.edges == [(0, 1, 1), (1, 2, 1)]


@pytest.mark.long
def test_the_same_seed_gives_the_same_design_and_improve_gains():
    instance = gsp.generate("grid", 1)
    first, again, other = (gsp.Design(instance).complete(seed=seed).prune() for seed in (1, 1, 2))
    assert first.links.tolist() == again.links.tolist() != other.links.tolist()
    assert first.improve(500).cost == again.improve(500).cost < other.cost
    assert not unmet(instance, first.edges)


def test_a_design_is_taken_wherever_designs_are(tmp_path):
    instance = square()
    design = gsp.Design(instance, [2, 3])
    gsp.write(design, tmp_path / "design.json")
    assert gsp.verify(instance, tmp_path / "design.json").cost == 6
    assert gsp.solve(instance, "agsp", start=design, iterations=0).cost == 6


def test_a_site_keeps_to_one_drop():
    instance = square(OneDrop.build(np.array([0, 0]), np.array([0, 2])))
    design = gsp.Design(instance, 2).complete()
    assert (design.links.tolist(), design.is_valid) == ([2, 3], True)
    assert design.improve(100).cost == 2
    with pytest.raises(gsp.InputError, match="No further link"):
        design.add(2).complete()


def test_prizes_count_in_the_cost():
    instance = gsp.read("topohub:sndlib/polska", hub="Warsaw", prizes={"Gdansk": 5000})
    design = gsp.Design(instance)
    assert (design.is_valid, design.cost) == (True, 5000)
    assert design.improve(100).cost == gsp.solve(instance).cost < 5000
    with pytest.raises(gsp.InputError, match="has prizes"):
        design.prune()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: gsp.Design("square.stp"), "needs an Instance"),
        (lambda one: one.add(4), "has no link 4"),
        (lambda one: one.remove([-1]), "has no link -1"),
        (lambda one: one.add([(0, 1)]), "positions in"),
        (lambda one: one.add([0.5]), "positions in"),
        (lambda one: one.add(None), "positions in"),
        (lambda one: one.add("01"), "positions in"),
        (lambda one: one.add([True, False]), "each of the 4 links"),
        (lambda one: one.add(2**70), "positions in"),
        (lambda one: one.complete([1, 2]), r"shape \(2,\)"),
        (lambda one: one.complete([[1], [2, 3]]), "a number for each"),
        (lambda one: one.complete({0: 1}), "a number for each"),
        (lambda one: one.complete([1, -1, 1, 1]), "price of link 1 is -1"),
        (lambda one: one.complete([1, 1, np.nan, 1]), "price of link 2 is nan"),
        (lambda one: one.complete([np.inf, 1, np.inf, 1]), "infinite price"),
        (lambda one: one.complete(seed=-1), "seed must be"),
        (lambda one: one.prune(), "0–2 needs 1 path"),
        (lambda one: one.complete().prune([9]), "has no link 9"),
        (lambda one: one.improve(10), "Call complete first"),
        (lambda one: one.complete().improve(1.5), "steps must be"),
        (lambda _: gsp.Design(square(paths=3)).complete(), "has no design"),
        (lambda _: gsp.generate("gird"), '"grid"'),
        (lambda _: gsp.generate("grid", nodes=9), "does not take nodes"),
        (lambda _: gsp.generate("geometric", node=9), '"nodes"'),
        (lambda _: gsp.generate("geometric", nodes=2), "nodes must be"),
        (lambda _: gsp.generate("geometric", -1), "seed must be"),
        (lambda _: gsp.generate("geometric", terminals=500), "too few for 500"),
        (lambda _: gsp.generate("complete", mixed=True, connectivity=2), "Keep one"),
        (lambda _: gsp.generate("ship", disjoint="arc"), "disjoint"),
    ],
)
def test_a_wrong_call_is_an_input_error(call, message):
    with pytest.raises(gsp.InputError, match=message):
        call(gsp.Design(square()))
