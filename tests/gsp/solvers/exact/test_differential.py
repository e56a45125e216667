from tests.support.differential import compare
from tests.support.pipelines import TECHNIQUES


def test_proofs_equal_the_flow_model_and_reach_every_stage():
    # Every kind of need with every kind of cost.
    faults, reached, _ = zip(*map(compare, range(63)), strict=True)
    assert [line for lines in faults for line in lines] == []
    assert set().union(*reached) == TECHNIQUES
