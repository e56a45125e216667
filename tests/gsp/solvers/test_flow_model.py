import highspy
import numpy as np
import pytest

import gsp
from gsp.model.rules.drops import OneDrop
from gsp.solvers import flow_model
from tests.support.commands import invoke
from tests.support.instances import with_costs
from tests.support.oracles import brute_force, random_instance
from tests.support.samples import cases
from tests.support.soak.prize_cases import with_prizes


def solved(path):
    """Return the optimum of a file, and the links that its columns name."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(path))
    highs.run()
    columns = zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)
    links = [int(name[2:]) for name, value in columns if name[0] == "x" and value > 0.5]
    return highs.getObjectiveValue(), links


@pytest.mark.parametrize("seed", range(cases(120)))
def test_the_model_has_the_optimum(seed, tmp_path):
    instance = random_instance(seed)
    instance = with_costs(instance, np.random.default_rng(seed).random(len(instance.costs)))
    path = tmp_path / ("model.mps", "model.LP")[seed % 2]
    gsp.write(instance, path)
    cost, links = solved(path.rename(path.with_suffix(path.suffix.lower())))
    assert cost == pytest.approx(brute_force(instance))
    assert gsp.Design(instance, links).is_valid


@pytest.mark.parametrize("seed", range(12))
def test_prizes_and_drops_are_in_the_model(seed, tmp_path):
    instance = gsp.generate("validation", seed, nodes=12, connectivity=1 + seed % 2)
    site = np.setdiff1d(range(12), instance.requirements.terminals)[0]
    at_site = np.flatnonzero((instance.ends == site).any(axis=1))
    drops = OneDrop.build(np.full(len(at_site), site), at_site)
    for one in (instance.under(drops), with_prizes(instance, seed)):
        if (optimum := gsp.solve(one).cost) is not None:
            gsp.write(one, tmp_path / "model.lp")
            assert solved(tmp_path / "model.lp")[0] == pytest.approx(optimum)


def test_convert_writes_it_within_a_size(tmp_path, monkeypatch):
    line = f"convert topohub:sndlib/polska {tmp_path}/polska.mps --connectivity 2"
    invoke(line)
    assert solved(tmp_path / "polska.mps")[0] == pytest.approx(2203.76)
    monkeypatch.setattr(flow_model, "MOST_COLUMNS", 400)
    with pytest.raises(gsp.InputError, match="11 pairs on 18 links take 414 columns"):
        invoke(line)
