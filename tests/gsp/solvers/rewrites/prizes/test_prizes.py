"""Prizes against trying all designs, and priced by NetworkX."""

import math

import networkx as nx
import numpy as np
import pytest

import gsp
from gsp.model.requirements import Requirements
from gsp.model.rules.drops import OneDrop
from gsp.model.rules.prizes import Prizes
from gsp.solvers.algorithms.proving import run_auto
from gsp.solvers.rewrites.prizes import improving
from gsp.solvers.rewrites.prizes.ascents import Ascents
from gsp.solvers.rewrites.prizes.designs import offer_first_design
from gsp.solvers.rewrites.prizes.part import Part
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run
from tests.support.instances import listed_instance
from tests.support.oracles import valid_designs

AMOUNTS = (
    lambda rng, count: rng.integers(1, 10, count),
    lambda rng, count: rng.integers(0, 3, count),
    lambda rng, count: np.ones(count),
    lambda rng, count: rng.random(count),
    lambda rng, count: rng.integers(1, 30, count) / 10,
)
REQUIRED = ([], [], [1], [1, 1], [1, 1, 1], [2, 2], [2, 2, 1])


def draw(seed):
    """A ring with chords, or any links; at times with a site that may use one of its drops."""
    rng = np.random.default_rng(seed)
    levels = REQUIRED[seed % len(REQUIRED)]
    count = int(rng.integers(5, 8))
    pairs = np.column_stack(np.triu_indices(count, 1))
    ends = pairs[rng.integers(0, len(pairs), rng.integers(3, 6))]
    if len(levels) > 1 or rng.random() < 0.6:
        ends = np.concatenate([ends, np.column_stack([range(count), np.roll(range(count), 1)])])[
            :11
        ]
        ends[-1] = 0, count - 1
    nodes = rng.permutation(count)
    required, optional = nodes[: len(levels)], nodes[len(levels) :][: rng.integers(1, count)]
    rule = None
    if seed % 3 == 0:
        drops = np.column_stack([[count] * 2, rng.choice(count, 2, replace=False)])
        rule = OneDrop(np.full(2, count), len(ends) + np.arange(2))
        ends = np.concatenate([ends, drops])
        if levels and seed % 2:
            required, levels = np.append(required, count), [*levels, 1]
        else:
            optional = np.append(optional, count)
        count += 1
    amounts = AMOUNTS[seed % len(AMOUNTS)]
    prizes = amounts(rng, len(optional)) * rng.choice([1, 1, 2, 5])
    return listed_instance(
        f"prizes-{seed}",
        tuple(range(count)),
        ends,
        amounts(rng, len(ends)),
        Requirements.build(required, levels, (), bool(seed % 2)),
        rule,
        Prizes.build(optional, prizes),
    )


def price(instance, links):
    """Return the cost of a design and whom it serves, or infinity unless it is one tree."""
    graph = nx.Graph(instance.ends[links].tolist())
    prizes = instance.prizes
    if instance.terminals:
        graph.add_node(instance.terminals[0])
        reached = nx.node_connected_component(graph, instance.terminals[0])
    elif graph and not nx.is_connected(graph):
        return math.inf, set()
    else:
        reached = set(graph) or {max(prizes, key=prizes.get)}
    missed = [prize for node, prize in prizes.items() if node not in reached]
    return math.fsum([*instance.costs[links], *missed]), reached & prizes.keys()


def cheapest(instance):
    designs = valid_designs(instance)
    best = math.inf
    for design in designs[np.argsort(designs @ instance.costs)]:
        links = np.flatnonzero(design)
        if instance.costs[links].sum() > best:
            break
        if not instance.drops or design[instance.drops.links].sum() <= 1:
            best = min(best, price(instance, links)[0])
    return best


def check(seed, algorithm):
    instance = draw(seed)
    best = cheapest(instance)
    limits = {"iterations": 300} if algorithm == "lns" else {}
    result = gsp.solve(instance, algorithm, seed=seed, **limits)
    if best == math.inf:
        assert result.cost is None, seed
        return
    cost, served = price(instance, result.links)
    assert (result.cost, set(result.served)) == (pytest.approx(cost, rel=1e-12), served), seed
    assert result.link_cost + result.missed_prizes == result.cost, seed
    assert max(point.lower_bound or 0 for point in result.trace) <= best * (1 + 1e-12), seed
    if algorithm != "lns" or result.status == "optimal":
        assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=1e-12)), seed


@pytest.mark.parametrize("algorithm", ["auto", "exact", "lns"])
@pytest.mark.parametrize(
    "seeds", [range(35), pytest.param(range(35, 245), marks=pytest.mark.soak)], ids=["few", "more"]
)
def test_optima_are_those_of_all_designs(algorithm, seeds):
    for seed in seeds:
        check(seed, algorithm)


def test_twins_alone_give_the_optimum(monkeypatch):
    monkeypatch.setattr(Ascents, "with_root", lambda self, part: part)
    for seed in range(300, 370):
        check(seed, "exact")


def test_subproblems_lead_to_no_false_proof(monkeypatch):
    monkeypatch.setattr(improving, "MANY_TWINS", 0)
    monkeypatch.setattr(improving, "WINDOW_TWINS", 1)
    for seed in range(400, 470):
        check(seed, "exact")


def test_the_check_prices_any_design_as_networkx_does():
    for seed in range(35):
        instance = draw(seed).without(OneDrop)
        rng = np.random.default_rng(seed)
        for design in rng.permutation(valid_designs(instance))[:5]:
            links = np.flatnonzero(design)
            verdict = gsp.verify(instance, instance.describe(links))
            cost, served = price(instance, links)
            assert verdict.valid == (cost < math.inf)
            if verdict:
                assert (verdict.cost, set(verdict.served)) == (pytest.approx(cost), served)


def site_between(streets, drops, required, prizes):
    """Node 0 may use one of its drops. Links are (u, v, cost)."""
    links = np.array([*drops, *streets])
    return listed_instance(
        "site",
        tuple(range(int(links[:, :2].max()) + 1)),
        links[:, :2].astype(int),
        links[:, 2],
        Requirements.build(required, 1),
        OneDrop(np.zeros(len(drops), int), np.arange(len(drops))),
        Prizes.build(list(prizes), list(prizes.values())),
    )


def test_a_hub_with_drops_serves_those_worth_less_than_its_penalty(monkeypatch):
    monkeypatch.setattr(Ascents, "with_root", lambda self, part: part)
    instance = site_between([(1, 2, 50), (2, 3, 1)], [(0, 1, 1), (0, 2, 2)], [0], {3: 5})
    result = gsp.solve(instance)
    assert (result.status, result.cost, result.served) == ("optimal", 3, [3])


@pytest.mark.filterwarnings("error")
def test_streets_that_only_a_site_joins_give_no_design():
    instance = site_between([(2, 3, 1)], [(0, 1, 1), (0, 2, 2)], [1, 3], {0: 9, 2: 9})
    assert gsp.solve(instance).cost is None


def test_a_tree_may_be_one_node():
    graph = nx.Graph([("a", "b", {"cost": 10}), ("b", "c", {"cost": 10})])
    result = gsp.solve(gsp.Instance.from_networkx(graph, prizes={"a": 3, "b": 7, "c": 1}))
    assert (result.status, result.cost, result.edges, result.served) == ("optimal", 4, [], ["b"])


def test_agsp_refuses_prizes():
    with pytest.raises(gsp.InputError, match="has prizes, and agsp is the article's algorithm"):
        gsp.solve(draw(2), "agsp")


@pytest.mark.parametrize("is_tight", [True, False], ids=["tight links", "windows"])
def test_subproblems_improve_a_design_and_claim_no_bound(monkeypatch, is_tight):
    rng = np.random.default_rng(1)
    ends = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20)).edges)
    optional = Prizes.build(np.arange(1, 400, 3), rng.integers(0, 250, 133))
    costs = rng.integers(40, 100, len(ends))
    instance = listed_instance(
        "grid", tuple(range(400)), ends, costs, Requirements.build([210]), optional
    )
    run = Run.start(instance, 0)
    part = whole = Part.of(instance)
    offer_first_design(run, whole)
    if is_tight:
        part = Ascents(run, Proof(run.best, 1)).with_root(whole)
        monkeypatch.setattr(improving, "WINDOWS_ABOVE", 1)
    first = run.best.cost
    best = gsp.solve(instance).cost

    monkeypatch.setattr(improving, "MANY_TWINS", 0)
    monkeypatch.setattr(improving, "WINDOW_TWINS", 30)
    assert improving.improve(run, whole, part, lambda plain: run_auto(plain, None))
    assert (
        best
        <= gsp.verify(instance, instance.describe(run.best.links)).cost
        == run.best.cost
        < first
    )
    assert not run.best.bound
