"""Sites with a choice of drops, against trying every choice."""

import itertools

import numpy as np
import pytest

import gsp
from gsp.model.requirements import Requirements
from gsp.model.rules.drops import OneDrop
from gsp.solvers.rewrites import drops as rewrite
from tests.support.instances import listed_instance
from tests.support.samples import cases


def town(seed):
    """Dear streets, and sites with cheap drops, so that short cuts are tempting. Many costs tie."""
    rng = np.random.default_rng(seed)
    corners, sites = int(rng.integers(4, 8)), 3
    ring = [(v, (v + 1) % corners) for v in range(corners - (seed % 3 == 0))]
    chords = [rng.choice(corners, 2, replace=False) for _ in range(seed % 4)]
    drops = [
        (corners + site, tap)
        for site in range(sites)
        for tap in rng.choice(corners, rng.integers(2, 4), replace=False)
    ]
    direct = [(corners, corners + 1)] * (seed % 5 < 2)
    ends = np.array([*drops, *ring, *chords, *direct])
    costs = np.append(
        rng.integers(0, 3, len(drops)), rng.choice([0, 1, 9, 60], len(ends) - len(drops))
    )
    levels = np.append(rng.integers(0, 3, corners), rng.integers(seed % 2, 2, sites))
    wanted = Requirements.build(np.flatnonzero(levels), levels[levels > 0], (), seed % 7 == 0)
    rule = OneDrop(ends[: len(drops), 0], np.arange(len(drops)))
    return listed_instance("town", tuple(range(1, corners + sites + 1)), ends, costs, wanted, rule)


def by_trying_all(instance):
    sites, links = instance.drops.sites, instance.drops.links
    others = np.arange(len(links), len(instance.costs))
    every = itertools.product(*(links[sites == site] for site in np.unique(sites)))
    plain = instance.without(OneDrop)
    costs = [gsp.solve(plain.with_links(np.append(kept, others))).cost for kept in every]
    return min((cost for cost in costs if cost is not None), default=None)


@pytest.mark.parametrize("is_lenient", [False, True])
@pytest.mark.long
def test_the_optimum_is_that_of_the_best_choice(monkeypatch, is_lenient):
    if is_lenient:  # any penalties are sound, and none at all make short cuts common
        monkeypatch.setattr(rewrite, "ways_round", lambda one, _: np.zeros(len(one.nodes)))
    repairs, repair = [], rewrite._repair
    monkeypatch.setattr(rewrite, "_repair", lambda *given: repairs.append(repair(*given)))
    proofs = 0
    for seed in range(cases(90)):
        instance = town(seed)
        result, best = gsp.solve(instance), by_trying_all(instance)
        assert (result.cost is None) == (best is None), seed
        if best is not None:
            assert all((point.lower_bound or 0) <= best for point in result.trace), seed
            assert (result.cost, result.status) == (best, "optimal"), seed
            proofs += 1
    assert (proofs >= 12, len(repairs) >= 2) == (True, True)


def test_the_drops_are_part_of_the_hash_and_of_stp(tmp_path):
    instance = town(1)
    gsp.write(instance, tmp_path / "a.stp")
    again = gsp.read(tmp_path / "a.stp")
    assert np.array_equal(again.drops.fingerprint().integers, instance.drops.fingerprint().integers)
    assert instance.without(OneDrop).digest != instance.digest
