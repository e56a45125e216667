"""The ants and their moves (article, sections 3.2 and 3.4 to 3.6).

Ants walk the residual graph of the pair's current flow, those from j against the direction of its
arcs. For node-disjoint paths, a node on an existing path counts as two places: v is its exit and n
+ v its entrance.
"""

from typing import NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.solvers.agsp.trails import Rules, Trails, index, initialize_prob_trans, update_prob_trans
from gsp.solvers.kernels.compiling import inline, kernel, wide
from gsp.solvers.kernels.graph import Design, Graph
from gsp.solvers.kernels.paths import Flow
from gsp.solvers.kernels.random import uniform

MOST_CELLS = 2**31
WALKING, ARRIVED, STUCK = range(3)


class Colony(NamedTuple):
    """The ants.

    Row k of `places` and `links` is ant k's tabu list L_k, from its nest to where it stands.
    """

    places: Array
    links: Array
    spare: Array  # whether the ant had another way when it last left the place
    length: Array
    state: Array
    # By ant and place; the last place is always visited, and stands for "not in A_c".
    visited: Array
    onward: Array  # by direction and slot of the graph: where the arc leads from a node's exit
    bounds: Array  # the graph's `start` and `arcs`, unsigned
    arcs: Array
    options: Array
    targets: Array
    sums: Array
    stream: Array


def make_colony(graph: Graph, terminals: Array, ant_factor: int, stream: Array) -> Colony:
    """Return room for the most ants that any pair can get."""
    degree = np.diff(graph.start)
    ants = int(np.sort(degree[terminals].clip(1))[-2:].sum()) * ant_factor
    places = 2 * len(degree)
    if ants * places > MOST_CELLS:
        raise InputError(
            f"agsp would need {ants:,} ants on {len(degree):,} nodes. Lower ant_factor, or use lns."
        )
    shape = (ants, places)
    widest = degree.max(initial=0) + 1
    return Colony(
        places=np.zeros(shape, np.uint32),
        links=np.zeros(shape, np.uint32),
        spare=np.zeros(shape, np.bool_),
        length=np.zeros(ants, np.int64),
        state=np.zeros(ants, np.int64),
        visited=np.zeros((ants, places + 1), np.uint8),
        onward=np.zeros((2, len(graph.arcs)), np.uint32),
        bounds=graph.start.astype(np.uint32),
        arcs=graph.arcs.astype(np.uint32),
        options=np.zeros(widest, np.uint32),
        targets=np.zeros(widest, np.uint32),
        sums=np.zeros(widest),
        stream=stream,
    )


@inline
def distribute_ants(degree: int, requirement: int, ant_factor: int) -> int:
    """Return the size of a terminal's nest (section 3.2).

    The printed floor can be 0, which would leave no ant.
    """
    return max(degree // requirement, 1) * ant_factor


@inline
def insert_node(colony: Colony, ant: int, place: int, link: int) -> None:
    """Append a place, and the link that led there, to an ant's tabu list (section 3.6)."""
    length = index(colony.length[ant])
    colony.places[ant, length] = place
    colony.links[ant, length] = link
    colony.visited[ant, place] = 1
    colony.spare[ant, length] = True
    colony.length[ant] += 1


@kernel
def initialize_tabu_list(
    colony: Colony, i: int, j: int, ants_i: int, ants_j: int, places: int
) -> None:
    """Put the first `ants_i` ants on node i and the others on node j (section 3.4).

    `places` can have been visited.
    """
    for ant in range(ants_i + ants_j):
        for place in range(index(places)):
            colony.visited[index(ant), place] = 0
        colony.length[ant] = 0
        colony.state[ant] = WALKING
        colony.visited[ant, -1] = 1
        insert_node(colony, ant, i if ant < ants_i else j, wide(0))


@kernel
def open_links(graph: Graph, design: Design, flow: Flow, colony: Colony, rules: Rules) -> None:
    """Work out A_c for the pair's flow: where each arc leads, for the ants from i and from j."""
    nodes = len(design.degree)
    for slot in range(index(len(colony.arcs))):
        arc = colony.arcs[slot]
        head = graph.head[arc]
        is_banned = design.bought[arc >> np.uint32(1)] and not rules.link_reuse
        for backwards in range(2):
            if is_banned or flow.on[arc ^ backwards]:
                colony.onward[backwards, slot] = 2 * nodes
            else:
                is_entered = flow.entered[head] >= 0 and not flow.on[arc ^ backwards ^ 1]
                colony.onward[backwards, slot] = nodes + head if is_entered else head


@inline
def next_node(
    flow: Flow, trails: Trails, colony: Colony, rules: Rules, ant: int, backwards: int, tick: float
) -> int:
    """Draw an ant's move as a place in `options` and `targets`; -1 at a dead end (section 3.5).

    An ant that enters a node of an existing node-disjoint path must leave it against that path.
    """
    last = index(colony.length[ant] - 1)
    if not colony.spare[ant, last]:
        return -1
    place = index(colony.places[ant, last])
    nodes = index(len(colony.bounds) - 1)
    node = place - nodes if place >= nodes else place
    count = index(0)
    for slot in range(index(colony.bounds[node]), index(colony.bounds[node + index(1)])):
        target = colony.onward[backwards, slot]
        colony.options[count] = colony.arcs[slot]
        colony.targets[count] = target
        if place < nodes or flow.on[colony.arcs[slot] ^ np.uint32(backwards ^ 1)]:
            # A sum, since a branch here is hard to predict.
            count += index(1) - colony.visited[ant, target]
    colony.spare[ant, last] = count > 1
    if count <= 1:
        return wide(count) - 1
    if tick == 0:
        initialize_prob_trans(wide(count), colony.sums)
    else:
        update_prob_trans(trails, rules, colony.options, wide(count), tick, colony.sums)
    drawn = uniform(colony.stream) * colony.sums[count - index(1)]
    chosen = 0
    for at in range(count - index(1)):
        chosen += colony.sums[at] <= drawn
    return chosen
