import pytest

from tests.support.pipelines import TECHNIQUES
from tests.support.soak.differential import compare


@pytest.mark.parametrize("seed", range(11))
def test_proofs_equal_the_flow_model(seed):
    assert compare(seed)[0] == []


@pytest.mark.long
def test_every_kind_of_need_and_cost_is_proven_rightly_and_every_technique_is_reached():
    faults, reached, _ = zip(*map(compare, range(77)), strict=True)
    assert [line for lines in faults for line in lines] == []
    assert set().union(*reached) == TECHNIQUES
