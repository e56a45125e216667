"""The flows of a finished design, as a witness for its check."""

import numpy as np

from gsp.arrays import Array
from gsp.model.instance import Instance
from gsp.solvers.kernels.compiling import entry, wide
from gsp.solvers.kernels.graph import Design, Graph, make_design, make_graph
from gsp.solvers.kernels.paths import TRAIL_SIZE, Demands, Flow, count_paths, goal_of, make_flow
from gsp.verification.witness import Questions, Witness

SMALL = 20_000  # links of the design times flows, up to which SciPy answers in a few milliseconds


def witness_for(instance: Instance, links: Array) -> Witness | None:
    """Return what finds paths in a design of ascending link ids, if that speeds up its check."""
    wanted = instance.requirements
    if len(links) * wanted.highest * (len(wanted.terminals) + len(wanted.pairs)) <= SMALL:
        return None
    graph = make_graph(len(instance.nodes), instance.ends[links], instance.costs[links])
    design = make_design(graph, np.ones(len(links), dtype=bool))
    flow = make_flow(graph)

    def route(questions: Questions) -> Array:
        source, target, need, rank = (column.astype(np.int32) for column in questions)
        demands = Demands(source, target, need, rank, wanted.node_disjoint)
        blocks = []
        done = 0
        while done < len(need):
            rows = np.empty((4 * len(links) + 100_000, 2), np.int64)
            done, count = _list_flows(graph, design, demands, flow, done, rows)
            blocks.append(rows[:count])
        return np.concatenate(blocks)

    return route


@entry
def _list_flows(
    graph: Graph, design: Design, demands: Demands, flow: Flow, first: int, rows: Array
) -> tuple[int, int]:
    """Write rows (demand, arc) while there is room.

    Return the demand to go on with, and the number of rows.
    """
    count = 0
    for demand in range(first, len(demands.need)):
        if count + len(graph.cost) > len(rows):
            return demand, count
        count_paths(
            graph,
            design,
            demands,
            flow,
            goal_of(demands, demand),
            wide(0),
            wide(demands.need[demand]),
        )
        for at in range(flow.counters[TRAIL_SIZE]):
            for arc in range(2 * flow.trail[at], 2 * flow.trail[at] + 2):
                if flow.on[arc]:
                    rows[count, 0] = demand
                    rows[count, 1] = arc
                    count += 1
    return len(demands.need), count
