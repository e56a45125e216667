"""Risks, limits, required links and hubs, against all sets of links of small graphs."""

from collections import Counter

import numpy as np
import pytest

import gsp
from gsp.formats.text.stp_writer import stored_text
from gsp.model.rules.survival import Survival
from gsp.solvers.exact.cuts.covering import COVERING_ROWS
from gsp.solvers.problem import Problem
from gsp.solvers.rewrites.decided import settled
from gsp.verification import checker
from gsp.verification.verdict import check_links
from tests.gsp.verification.test_lemmas import LEMMAS, columns_of, random_step, tight_row
from tests.support.samples import cases
from tests.support.soak.survival import (
    draw_ruled,
    faults_under_rules,
    ruled_designs,
    ruled_optimum,
)

pytestmark = pytest.mark.filterwarnings("ignore::gsp.errors.InputWarning")


def links_of(design):
    return np.flatnonzero(design >> np.arange(20) & 1)


def near_the_border(is_valid, rng, count):
    """Return minimal designs, each with one link less, and some others."""
    valid = np.flatnonzero(is_valid)
    minimal = valid[np.argsort(np.bitwise_count(valid) + 2 * rng.random(len(valid)))[:count]]
    fewer = [design ^ 1 << rng.choice(links_of(design)) for design in minimal if design]
    return [*minimal, *fewer, *rng.integers(len(is_valid), size=count)]


def test_the_check_and_the_solvers_test_know_the_valid_designs():
    verdicts = Counter()
    for seed in range(cases(240)):
        instance = draw_ruled(seed, links=10)
        is_valid = ruled_designs(instance)
        plain, _, there, _ = settled(instance)
        for design in near_the_border(is_valid, np.random.default_rng(seed), 3):
            links = links_of(design)
            verdict = check_links(instance, links)
            assert verdict.valid == is_valid[design], (seed, links)
            verdicts[bool(verdict.unmet), bool(verdict.breaches), bool(verdict.unavoidable)] += 1
            if instance.rule(Survival) and "required" not in str(verdict.breaches):
                chosen = np.isin(plain.all_links(), there(links))
                assert Problem.of(plain).is_met_by(chosen) == verdict.valid, (seed, links)
    assert min(verdicts[False, True, False], verdicts[False, False, True]) >= 5, verdicts


@pytest.mark.long
def test_proofs_and_certificates_reach_the_optimum():
    reached = set()
    for seed in range(cases(75)):
        faults, names = faults_under_rules(seed)
        assert not faults
        reached |= names
    assert COVERING_ROWS.name in reached


def test_lns_and_the_parts_give_valid_designs():
    for seed in range(cases(120)):
        instance = draw_ruled(seed, links=10)
        if (optimum := ruled_optimum(instance)) is None:
            continue
        is_valid = ruled_designs(instance)
        design = gsp.Design(instance).complete(seed=seed).prune()
        number = (1 << design.links).sum()
        assert design.is_valid
        assert is_valid[number], seed
        assert not is_valid[number ^ 1 << design.links].any(), seed
        assert optimum <= design.improve(300, seed).cost * (1 + 1e-12)


def test_stp_keeps_all_rules(tmp_path):
    for seed in range(cases(90)):
        instance = draw_ruled(seed, links=9)
        if instance.requirements.highest:
            gsp.write(instance, tmp_path / "a.stp")
            again = gsp.read(tmp_path / "a.stp", name=instance.name)
            assert (ruled_designs(again) == ruled_designs(instance)).all()
            (tmp_path / "a.stp").write_text(stored_text(instance))
            assert gsp.read(tmp_path / "a.stp").digest == instance.digest


def random_cover(model, rng):
    nodes, links = model.instance.nodes, len(model.links)
    failure = rng.integers(links + nodes + len(model.instance.risks), size=rng.integers(2))
    some = np.flatnonzero(rng.random(links) < rng.random())
    a, b = rng.integers(1, nodes + 1, 2).tolist()
    return int(rng.integers(3)), a, b, failure.tolist(), some.tolist()


def test_each_lemma_holds_for_all_designs_without_a_link_to_spare():
    tight = Counter()
    for seed in range(cases(360)):
        rng = np.random.default_rng(seed)
        instance = draw_ruled(seed, links=10)
        given = checker.Instance(stored_text(instance))
        if instance.has_decided or not given.has_survival:
            continue
        is_valid = ruled_designs(instance)
        groups = checker.Model(given, [], [], []).classes(1)
        roots = list({groups[v]: v for v in rng.permutation(list(groups)).tolist()}.values())
        try:
            model = checker.Model(given, [], [], roots * (seed % 3 > 0))
        except checker.Refusal:
            continue
        designs = [
            columns_of(model, design >> np.arange(10) & 1)
            for design in np.flatnonzero(is_valid)
            if not is_valid[design ^ 1 << links_of(design)].any()
        ]
        assert all(ones <= model.costs.keys() for ones in designs), seed
        for lemma in sorted(LEMMAS) * 10 + ["cover"] * 300:
            draw = random_cover(model, rng) if lemma == "cover" else random_step(model, lemma, rng)
            row = tight_row(model, lemma, draw, designs, seed)
            if lemma == "cover" and row:
                tight[draw[0], row.rhs] += 1
    assert tight.keys() == {(0, 1), (1, 1), (2, 1), (2, 2)}
