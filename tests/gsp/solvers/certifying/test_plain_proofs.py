"""The plain proof certifies known optima, and says how far it got where it cannot."""

from collections import Counter

import numpy as np
import pytest

import gsp
from gsp.formats.text.stp_writer import stored_text
from gsp.generators import generate
from gsp.model.places import Places
from gsp.model.requirements import Requirements
from gsp.verification import checker
from tests.support.instances import instance_on_places
from tests.support.oracles import brute_force, random_instance
from tests.support.samples import cases
from tests.support.soak.differential import draw_case
from tests.support.soak.extreme_costs import draw_extreme, exact_optimum
from tests.support.soak.survival import draw_ruled

pytestmark = pytest.mark.filterwarnings("ignore::gsp.InputWarning")


def certified(instance, algorithm="auto", **limits):
    result = gsp.solve(instance, algorithm, certify=True, **limits)
    bound = checker.check(checker.Instance(stored_text(instance)), result.certificate)
    assert result.certified_bound == pytest.approx(float(bound), rel=1e-14)
    assert result.certified_bound <= result.lower_bound
    return result


def steps_of(result):
    return Counter(line.split()[0] for line in result.certificate.decode().splitlines()[7:])


def test_optima_by_brute_force_are_certified_and_whole_ones_exactly():
    for seed in range(cases(300)):
        instance = random_instance(seed)
        optimum, bound = brute_force(instance), certified(instance).certified_bound
        assert bound == (optimum if seed % 7 < 2 else pytest.approx(optimum, rel=1e-9)), seed


@pytest.mark.long
def test_optima_with_prizes_drops_and_extreme_costs_are_certified():
    for seed in range(cases(90)):
        instance = draw_extreme(seed)
        if (optimum := exact_optimum(instance)) is not None:
            bound = certified(instance, "lns", iterations=200).certified_bound
            assert bound == pytest.approx(optimum, rel=1e-9), seed


@pytest.mark.long
def test_each_kind_of_step_gets_into_certificates_that_close():
    steps = Counter()
    instances = [draw_case(seed).instance for seed in range(44)]
    instances += [draw_extreme(seed) for seed in (2, 3, 6, 7, 8, 12, 13)]
    instances += [draw_ruled(seed) for seed in range(12)]
    instances += [
        generate("complete", seed, disjoint="node", nodes=30, connectivity=3) for seed in range(3)
    ]
    for instance in instances:
        result = gsp.solve(instance, certify=True)
        if result.cost is not None:
            assert result.certified_bound == pytest.approx(result.cost, rel=1e-9), instance
            steps += steps_of(result)
    assert steps.keys() >= set(" ".join(checker.STEPS).split()) - {"parts"}


@pytest.mark.parametrize("rule", ["EUC_2D", "PLANE", "SPHERE"])
def test_unlisted_places_get_the_optimum_of_their_listed_links(rule):
    places = Places(rule, 60 * np.random.default_rng(1).random((40, 2)))
    instance = instance_on_places(places, Requirements.build(range(40), 2))
    optimum = gsp.solve(instance.part(instance.all_links())).cost
    result = certified(instance)
    assert result.certified_bound == pytest.approx(optimum, rel=1e-9)
    assert result.certificate.splitlines()[4].count(b" ") < len(instance.costs)  # half are left


def test_a_poor_design_gives_way_to_the_one_that_the_proof_finds():
    instance = generate("validation", 3)
    optimum = gsp.solve(instance).cost
    assert gsp.solve(instance, "agsp").cost > optimum
    result = certified(instance, "agsp")
    assert (result.status, result.cost, result.certified_bound) == ("optimal", optimum, optimum)


def test_a_proof_that_is_cut_short_certifies_the_bound_that_it_has_reached():
    instance = generate("complete", 1, nodes=60, connectivity=3)
    optimum = gsp.solve(instance).cost
    assert 0.98 * optimum < certified(instance, "lns", iterations=0).certified_bound <= optimum
    assert certified(instance, "lns", time_limit=1e-3).certified_bound < optimum


@pytest.mark.soak
def test_a_certificate_that_the_checker_would_find_too_long_gives_a_lower_bound(monkeypatch):
    instance = generate("geometric", 1, nodes=120, terminals=30, connectivity=2)
    full = certified(instance)
    monkeypatch.setattr(checker, "MOST_BYTES", len(full.certificate) - 1000)
    assert certified(instance).certified_bound < full.certified_bound == full.cost
