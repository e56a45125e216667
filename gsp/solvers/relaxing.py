"""Lower each requirement that the candidate links cannot meet to what they allow."""

from dataclasses import replace

import numpy as np

from gsp.arrays import Array
from gsp.errors import counted, listing, warn
from gsp.model.instance import Instance
from gsp.model.requirements import Requirements
from gsp.model.rules.decided import Required
from gsp.model.rules.survival import Survival
from gsp.solvers.demands import UNRANKED
from gsp.solvers.feasibility import at_best
from gsp.solvers.kernels.graph import make_design
from gsp.solvers.kernels.paths import STAMP, Demands, count_all, make_flow
from gsp.solvers.problem import Problem


class _Flows:
    """Paths in the whole candidate graph."""

    def __init__(self, problem: Problem) -> None:
        self.graph = problem.graph
        self.flow = make_flow(problem.graph)
        self.design = make_design(self.graph, np.ones(problem.link_count, dtype=bool))
        self.rank = np.full(problem.nodes, UNRANKED, np.int32)

    def count(self, source: int, targets: Array, need: Array, node_disjoint: bool) -> Array:
        """Return the paths from a node to each target, up to `need`.

        A target of -1 is any node of lower rank.
        """
        rows = np.array([np.full(len(targets), source), targets, need], np.int32)
        return count_all(
            self.graph,
            self.design,
            Demands(rows[0], rows[1], rows[2], self.rank, node_disjoint),
            self.flow,
        )

    def classes(self, terminals: Array, coarser: Array, need: int) -> Array:
        """Split the classes, so that two terminals share one if they have `need` disjoint paths."""
        label = np.arange(len(terminals))
        order = np.argsort(coarser, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(coarser[order])) + 1)
        groups = [group for group in groups if len(group) > 1]
        while groups:
            group = np.random.default_rng(0).permutation(groups.pop())
            gone = np.zeros(len(group), dtype=bool)
            self.rank[terminals[group[0]]] = 0
            for at in range(1, len(group)):
                if gone[at]:
                    continue
                found = self.count(terminals[group[at]], np.array([-1]), np.array([need]), False)
                if found[0] == need:
                    self.rank[terminals[group[at]]] = 0
                else:
                    is_reached = self.flow.seen[terminals[group]] == self.flow.counters[STAMP]
                    cut_off = ~gone & is_reached
                    groups.append(group[cut_off])
                    gone |= cut_off
            label[group[~gone]] = group[0]
            self.rank[terminals[group]] = UNRANKED
        return label


def relax(instance: Instance) -> Instance:
    """Return the instance with each r lowered to the paths that exist, and warn of the changes."""
    if instance.places:  # they have more paths than anyone may ask for
        return instance
    problem = Problem.of(at_best(instance.joined.without(Required).without(Survival)))
    wanted = instance.requirements
    if problem.is_met_by(np.ones(problem.link_count, dtype=bool)):
        return instance
    flows = _Flows(problem)
    terminals = wanted.terminals
    most = wanted.highest
    classes = [np.zeros(len(terminals), np.int64)]
    most_paths = wanted.most_paths(problem.nodes)[terminals]
    while len(classes) <= most and len(np.unique(classes[-1])) < len(terminals):
        # A terminal that no pair asks for so many paths is a class of its own.
        alone = -1 - np.arange(len(terminals))
        coarser = np.where(most_paths >= len(classes), classes[-1], alone)
        classes.append(flows.classes(terminals, coarser, len(classes)))
    labels = np.array(classes[1:])
    # Hubs lie in the best connected part. Two terminals that have k node-disjoint paths to k hubs
    # have k between them.
    sizes = np.array([np.bincount(row)[row] for row in labels])
    degree = np.diff(flows.graph.start)[terminals]
    best_first = np.lexsort((degree, *sizes[::-1]))[::-1]
    hubs = best_first[: 2 * most if wanted.node_disjoint else 1]
    reach = np.array([(labels == labels[:, [hub]]).sum(axis=0) for hub in hubs])
    for row, hub in zip(reach, hubs if wanted.node_disjoint else (), strict=False):
        others = np.arange(len(terminals)) != hub
        row[others] = flows.count(terminals[hub], terminals[others], row[others], True)
    levels = np.minimum(wanted.levels, reach[0])
    pairs = []
    lowered = 0
    examples = list[str]()
    # Two terminals that reach all hubs by their level's paths have that many between them.
    is_sure = reach.min(axis=0) >= np.minimum(wanted.levels, most)
    is_sure[np.searchsorted(terminals, wanted.pairs[:, :2])] = False
    if wanted.node_disjoint and len(hubs) < most:
        is_sure[:] = False
    for i in np.flatnonzero(~is_sure).tolist():
        terminal = terminals[i]
        later = np.flatnonzero(is_sure | (np.arange(len(terminals)) > i))
        need = wanted.between(terminal, terminals[later])
        allowed = np.minimum(need, (labels[:, later] == labels[:, [i]]).sum(axis=0))
        if wanted.node_disjoint:
            shared_hubs = (np.minimum(reach[:, later], reach[:, [i]]) >= allowed).sum(axis=0)
            unsure = (allowed > 1) & (shared_hubs < allowed)
            allowed[unsure] = flows.count(
                int(terminal), terminals[later][unsure], allowed[unsure], True
            )
        rows = np.column_stack([np.full(len(need), terminal), terminals[later], allowed])
        pairs.append(rows[allowed != np.minimum(levels[i], levels[later])])
        lowered += int((allowed < need).sum())
        for at in np.flatnonzero(allowed < need)[: 5 - len(examples)]:
            a, b = (instance.nodes[node] for node in sorted(rows[at, :2]))
            examples.append(f"{a}–{b} from {need[at]} to {allowed[at]}")
    more = ", …" if lowered > len(examples) else ""
    warn(
        f"{instance.name}: --relax lowered the requirement of {counted(lowered, 'pair')}: "
        f"{listing(examples)}{more}"
    )
    return replace(
        instance,
        requirements=Requirements.build(
            terminals, levels, np.concatenate([np.zeros((0, 3), int), *pairs]), wanted.node_disjoint
        ),
    )
