import numpy as np
import pandas as pd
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


@pytest.mark.filterwarnings("error::gsp.InputWarning")
def test_a_large_matrix_of_requirements_in_any_order(save):
    rng, size = np.random.default_rng(0), 120
    needs, order = np.triu(rng.integers(0, 3, (size, size)), 1), rng.permutation(size)
    frame = (
        pd.DataFrame(needs + needs.T)
        .add_prefix("s")
        .add_prefix("s", axis=0)
        .iloc[order, order[::-1]]
    )
    links = save("u,v,cost\n" + "".join(f"s{i},s{i + 1},1\n" for i in range(size - 1)))
    wanted = gsp.read(links, requirements=save(frame.to_csv(), "needs")).requirements
    assert (
        wanted.between(*np.triu_indices(size, 1)).tolist()
        == needs[np.triu_indices(size, 1)].tolist()
    )
