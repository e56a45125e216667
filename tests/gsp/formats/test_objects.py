import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import gsp


def test_objects_keep_names_parallel_links_and_free_links():
    edges = [((0, 0), "b", 0), ((0, 0), "b", 2), ("b", 7, 3)]
    graph = nx.MultiGraph([(u, v, {"weight": cost}) for u, v, cost in edges])
    assert gsp.Instance.from_networkx(graph).edges == edges
    assert (
        gsp.Instance.from_pandas(pd.DataFrame(edges, columns=["source", "target", "length"])).edges
        == edges
    )
    design = gsp.solve(
        gsp.Instance.from_networkx(graph, requirements={((0, 0), "b"): 2})
    ).to_networkx()
    assert (design.is_multigraph(), design.size("cost")) == (True, 2)
    matrix = sparse.csr_array(([0.0, 0.0, 4.0, 4.0], ([0, 1, 1, 2], [1, 0, 2, 1])))
    assert gsp.Instance.from_scipy(matrix).edges == [(0, 1, 0), (1, 2, 4)]
    with pytest.raises(gsp.InputError, match="directed"):
        gsp.Instance.from_scipy(np.array([[0, 1], [2, 0]]))
