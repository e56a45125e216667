"""A technique is off under any rule that it does not name."""

import numpy as np
import pytest

import gsp
from gsp.generators import generate
from gsp.model.rules.rule import Fingerprint, Rule
from gsp.solvers.algorithms import Setting
from gsp.solvers.algorithms.pipelines import Pipelines
from gsp.solvers.algorithms.proving import EXACT
from gsp.solvers.exact.cuts.point import Point
from gsp.solvers.exact.cuts.separate import separate
from gsp.solvers.rules import SURVIVAL
from gsp.solvers.solving import begin, carry_out
from tests.support.pipelines import CUT_KINDS, attempt_on


class Unheard(Rule):
    name = "unheard of"

    def within(self, links):
        return self

    def fingerprint(self):
        return Fingerprint(header=[self.name])


def test_every_technique_says_where_it_holds():
    techniques = [one for each in Pipelines() for one in (*each.reductions, *each.stages())]
    assert all(one.holds_under <= SURVIVAL for one in (*techniques, *CUT_KINDS))


@pytest.mark.parametrize("paths", [1, 2])
def test_a_new_rule_switches_off_all_reductions_and_stages(paths):
    instance = generate("geometric", 0, nodes=60, connectivity=paths).under(Unheard())
    setting = Setting.parse("auto", {})
    run = begin(instance, setting, 0)
    result = carry_out(run, setting, 0)
    stages = {entry.stage for entry in run.log.entries if entry.stage != "pruning"}
    assert stages == {"feasibility", "first design", "reductions", "check"}
    assert not any(entry.gains for entry in run.log.entries)
    assert (result.status, result.lower_bound) == ("feasible", 0)


def test_a_new_rule_switches_off_all_cuts():
    def cut_count(instance):
        attempt = attempt_on(instance)
        model, run = attempt.formulation, attempt.run
        values = np.zeros(len(model.costs))
        return len(
            separate(Point(model, run, EXACT.separation, values, model.demands(run.rng), 0)).rhs
        )

    ship = generate("ship", 1)
    assert cut_count(ship) > 0 == cut_count(ship.under(Unheard()))


def test_a_rule_stays_in_the_hash_and_in_a_part():
    plain = generate("ship", 1)
    ruled = plain.under(Unheard())
    assert ruled.digest != plain.digest == ruled.without(Unheard).digest
    assert ruled.part(np.arange(9)).rule(Unheard) is ruled.with_links(np.arange(9)).rules[0]
    assert gsp.verify(ruled, ruled.edges)
