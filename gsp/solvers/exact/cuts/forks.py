"""Fork rows: a Steiner node is worth using only as a fork, or as the best way between two nodes.

Take a cheapest design with the fewest links. In it, a Steiner node v with a link va has another.
If vb is its only other one, and the cheapest link ab costs no more than those two, then:

- the design has ab, for else that could replace them; and
- some pair needs both ab and a-v-b, for else v could go.

With node-disjoint paths that pair is a and b, since both of its paths hold them. So

    x(δ(v) - va) + Σ_b t_b ≥ 2 x(va),

where t_b is x(vb) if ab is dearer or missing, 0 if no pair can need both, and else x(vb) or x(ab).
Without the sum the row would ask for three links; with all of it, for two.
"""

import numpy as np
from scipy import sparse

from gsp.arrays import Array, spans
from gsp.solvers.exact.cuts.point import CutKind, Point
from gsp.solvers.exact.formulation.model import Formulation
from gsp.solvers.exact.formulation.rows import Rows, no_rows
from gsp.solvers.rules import ANY_REQUIREMENTS

MOST_ENTRIES = 300_000  # of the rows that are tried for one point, the most promising first


def fork_rows(formulation: Formulation, arcs: Array, values: Array, margin: float) -> Rows:
    """Return the rows, of some arcs out of Steiner nodes, that values of the links violate."""
    problem = formulation.problem
    whole = formulation.whole
    graph = problem.graph
    v = graph.head[arcs ^ 1]
    degrees = graph.start[v + 1] - graph.start[v]
    row = np.arange(len(arcs)).repeat(degrees)
    star = graph.arcs[spans(graph.start[v], degrees)]
    va = arcs[row] >> 1
    vb = star >> 1
    a = graph.head[arcs[row]]
    b = graph.head[star]
    in_whole = np.searchsorted(whole.origin, problem.origin)
    direct = whole.cheapest_link(in_whole[a], in_whole[b])
    gives_way = (direct >= 0) & (whole.costs[direct] <= problem.costs[va] + problem.costs[vb])
    # Where fixing has taken ab away, x(ab) is 0.
    ab = direct if problem is whole else problem.cheapest_link(a, b)
    has_term = (a != b) & (~gives_way | ((ab >= 0) & _may_need_both(formulation, a, b)))
    term = np.where(gives_way & (values[ab] < values[vb]), ab, vb)

    # Where every b has its x(vb), the row is halved to x(δ(v) - va) ≥ x(va).
    is_halved = np.bincount(row, (va != vb) & ~(has_term & (term == vb)), len(arcs)) == 0
    is_direct = gives_way & ~(has_term & (term == vb))
    first_entry = np.cumsum(degrees) - degrees
    entries = np.append(np.where(va == vb, -2.0, 1.0), np.ones(has_term.sum()))
    row = np.append(row, row[has_term])
    links = np.append(vb, term[has_term])
    entries[is_halved[row]] /= 2
    is_short = np.bincount(row, entries * values[links], len(arcs)) < -margin
    if not is_short.any():
        return no_rows(problem.link_count)
    stays = is_short[row]
    where = (np.cumsum(is_short) - 1)[row[stays]], links[stays]
    matrix = sparse.csr_array((entries[stays], where), (is_short.sum(), problem.link_count))

    def facts(short: np.integer) -> tuple[int, int, Array]:
        own = slice(first_entry[short], first_entry[short] + degrees[short])
        return v[short], arcs[short] >> 1, vb[own][is_direct[own]]

    rows = Rows(matrix, np.zeros(is_short.sum()))
    rows = formulation.explained(rows, "fork", map(facts, np.flatnonzero(is_short)))
    for reason in () if rows.reasons is None else rows.reasons[is_halved[is_short]]:
        reason.is_doubled = True
    return rows


def _may_need_both(formulation: Formulation, a: Array, b: Array) -> Array:
    """Return whether some pair can need both a link ab and a way round it.

    With node-disjoint paths, all pairs but a and b keep their paths without that way. So a and b
    keep their level too, if as many other terminals have it: see `demands` on hubs.
    """
    problem = formulation.problem
    if not problem.node_disjoint:
        return np.ones(len(a), bool)
    if (names := formulation.names) and names.need_both is not None:
        return np.isin(names.nodes[a] << 32 | names.nodes[b], names.need_both)
    level, pairs = problem.needs
    with_level = np.cumsum(np.bincount(level)[::-1])[::-1]
    paths = np.minimum(level[a], level[b])
    listed = np.append(pairs[:, :2], pairs[:, 1::-1], axis=0) @ [problem.nodes, 1]
    is_listed = np.isin(a.astype(np.int64) * problem.nodes + b, listed)
    return is_listed | ((paths >= 2) & (with_level[paths] < paths + 2))


def _find(point: Point) -> Rows:
    problem = point.problem
    formulation = point.formulation
    graph = problem.graph
    values = formulation.link_values(point.values)
    load = np.bincount(graph.head, values.repeat(2), problem.nodes)
    tail = problem.ends.ravel()
    short = np.where(problem.least_degree[tail] == 0, 3 * values.repeat(2) - load[tail], 0)
    arcs = np.flatnonzero(short > point.margin)
    arcs = arcs[np.argsort(-short[arcs], kind="stable")]
    degrees = np.diff(graph.start)[tail[arcs]]
    arcs = arcs[np.cumsum(degrees) - degrees < MOST_ENTRIES]
    rows = fork_rows(formulation, arcs, values, point.margin)
    return formulation.on_columns(rows) if len(rows.rhs) else no_rows(len(point.values))


def _applies(point: Point) -> bool:
    """For single paths alone, and in layers, the degree rows do enough."""
    formulation = point.formulation
    if formulation.rule_rows:  # a rule may forbid the link ab
        return False
    return formulation.meshed and formulation.layers == 1 and not point.problem.least_degree.all()


FORK_ROWS = CutKind("fork rows", _find, _applies, ANY_REQUIREMENTS, by_flows=False)
