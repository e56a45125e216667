import pytest

import gsp
from tests.support.small_files import EDGES, TABLE


@pytest.mark.parametrize(
    "content",
    [
        "from,to,paths\nZürich,Málaga,2\nSão Paulo,Zürich,1\nMálaga,São Paulo,1\n",
        "Needs\nnode;level\nzürich;2\nMálaga;2\nSão Paulo;1\n",
        ",Zürich,Málaga,São Paulo\nZürich,-,2,1\nMálaga,2,-,1\nSão Paulo,1,1,-\n",
        "r,Zürich,Málaga,São Paulo\nZürich,,2,1\nMálaga,,,1\nSão Paulo,,,\n",
        "0 2 1\n2 0 1\n1 1 0\n",
    ],
)
def test_requirements_as_pairs_levels_or_a_matrix(save, content):
    instance = gsp.read(save(TABLE), requirements=save(content, "needs"))
    assert [instance.requirement(u, v) for u, v, _ in EDGES] == [2, 1, 1]


def test_an_asymmetric_matrix_is_a_conflict(save):
    with pytest.raises(
        gsp.InputError, match="line 3: the requirement 1 of Málaga–Zürich conflicts with 2"
    ):
        gsp.read(
            save(TABLE), requirements=save(",Zürich,Málaga\nZürich,0,2\nMálaga,1,0\n", "needs")
        )
