import pytest

from tests.support.pipelines import TECHNIQUES
from tests.support.soak.differential import compare


@pytest.mark.parametrize("seed", [0, 2, 3, 4])
def test_proofs_equal_the_flow_model(seed):
    assert compare(seed)[0] == []


@pytest.mark.parametrize(
    "seeds",
    [
        pytest.param([0, *range(2, 23), 33, 55], marks=pytest.mark.long, id="few"),
        pytest.param(range(77), marks=pytest.mark.soak, id="every need with every cost"),
    ],
)
def test_proofs_are_right_and_reach_every_technique(seeds):
    faults, reached, _ = zip(*map(compare, seeds), strict=True)
    assert [line for lines in faults for line in lines] == []
    assert set().union(*reached) == TECHNIQUES
