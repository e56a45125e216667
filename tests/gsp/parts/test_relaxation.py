import highspy
import numpy as np
import pytest

import gsp
from tests.support.oracles import random_instance, valid_designs
from tests.support.samples import cases


@pytest.mark.parametrize("seed", range(cases(180)))
def test_no_design_undercuts_the_bound_and_a_reduced_cost(seed):
    instance = random_instance(seed)
    bound, values, reduced = gsp.relaxation(instance)
    designs = valid_designs(instance)
    totals = designs @ instance.costs
    assert (bound + (designs * reduced).max(axis=1) <= totals * (1 + 1e-9)).all()
    assert (reduced >= 0).all()
    assert values @ instance.costs == pytest.approx(bound, rel=1e-5, abs=1e-6 * totals.min())


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("ship", {}),
        ("matrix", {"disjoint": "node"}),
        ("geometric", {"nodes": 60, "connectivity": 1}),
        ("complete", {"nodes": 20, "mixed": True}),
    ],
)
def test_the_values_carry_all_flows(family, options, tmp_path):
    instance = gsp.generate(family, 1, **options)
    bound, values, reduced = gsp.relaxation(instance)
    gsp.write(instance, tmp_path / "model.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solve_relaxation", True)
    highs.readModel(str(tmp_path / "model.mps"))
    highs.changeColsBounds(len(values), np.arange(len(values)), 0 * values, values + 1e-4)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    optimum = gsp.solve(instance).cost
    assert 0.95 * optimum < bound <= optimum
    assert (reduced > 0).mean() > 0.2


def test_a_short_limit_still_gives_a_bound():
    instance = gsp.generate("geometric", 1, nodes=2000)
    bound, values, _ = gsp.relaxation(instance, time_limit=0.3)
    assert 0 <= bound < gsp.Design(instance).complete().cost
    assert values.shape == (len(instance.edges),)
