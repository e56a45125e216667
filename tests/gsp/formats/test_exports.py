"""What NetworkX, pandas, NumPy, SciPy and igraph write by default is read as it is."""

import io
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io as scipy_io
from scipy import sparse

import gsp

pytestmark = pytest.mark.filterwarnings("error::gsp.InputWarning")


def written(write, *arguments, **options):
    content = io.BytesIO()
    write(content, *arguments, **options)
    return content.getvalue()


def exports():
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 2.0), (1, 2, 3.0), (0, 2, 9.0), (2, 3, 4.0), (3, 4, 1.0)])
    frame, matrix = nx.to_pandas_edgelist(graph), nx.to_numpy_array(graph)
    for writer in ("edgelist", "weighted_edgelist", "gml", "graphml", "gexf", "pajek"):
        yield written(lambda file, writer=writer: getattr(nx, f"write_{writer}")(graph, file))
    for layout in (nx.node_link_data, nx.adjacency_data, nx.cytoscape_data):
        yield json.dumps(layout(graph))
    for table in (
        frame,
        frame.set_index(["source", "target"]),
        nx.to_pandas_adjacency(graph),
        pd.DataFrame(frame.values),
    ):
        yield from (table.to_csv(), written(table.to_excel))
    yield from (frame.to_json(orient=orient) for orient in ("columns", "records", "split", "table"))
    yield frame.set_index(["source", "target"]).to_parquet()
    yield from (
        written(save, array)
        for save in (np.savetxt, np.save)
        for array in (matrix, frame.to_numpy())
    )
    yield written(np.savetxt, frame.to_numpy(), delimiter=",", header="u,v,cost")
    yield written(scipy_io.mmwrite, sparse.coo_array(matrix))
    yield "*Vertices 5\n*Edges\n1 2 2\n2 3 3\n1 3 9\n3 4 4\n4 5 1\n"  # as igraph writes it


def test_the_default_exports_of_other_tools(save):
    for content in exports():
        instance = gsp.read(save(content))
        assert (len(instance.nodes), sorted(instance.costs.tolist())) == (5, [1, 2, 3, 4, 9]), (
            content
        )
    listed = gsp.read(
        save(written(lambda file: nx.write_adjlist(nx.star_graph(2), file))), cost="hops"
    )
    assert listed.edges == [(0, 1, 1), (0, 2, 1)]
