"""Branch-and-cut on the simplex method, on the links that the reduced costs leave."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.branching.node import Node, NodeRelaxation
from gsp.solvers.exact.branching.search import Search
from gsp.solvers.exact.stages.fixing import fix_columns
from gsp.solvers.rules import SURVIVAL

NEAR_LINKS = 0.1  # a gap of so many typical links is worth the kept time too


@dataclass(frozen=True)
class Branching(Stage):
    """It starts from the rows of the first-order method, and anneals on those links alone."""

    name = "branching"
    holds_under = SURVIVAL
    # The root, and a node, stall when so many rounds closed less than this share of their gap.
    root_patience: int = 20
    root_progress: float = 0.02
    patience: int = 2
    progress: float = 0.04
    shrunk_share: float = 0.5  # of the root's columns, below which it starts again on those
    # Annealing gets about a fifth of the time, in turns of this share of the nodes so far.
    steps_per_node: int = 600
    annealing_growth: float = 0.3
    longest_turn: float = math.inf  # in nodes
    diving_share: float = 0.3  # of the nodes, which go to dives for designs
    most_nodes: float = math.inf  # of a short turn, after which other stages go on
    most_entries: int = 50_000_000  # of the open nodes' rows, beyond which the search goes deep

    def applies(self, attempt: Attempt) -> bool:
        return not attempt.is_out_of_nodes and not _is_late(attempt, attempt.duals.bound)

    def run(self, attempt: Attempt) -> None:
        core, root = self.root(attempt)
        attempt.run.log.size = core.problem.nodes, core.problem.link_count
        core.incumbent.polish_in_background()
        if not core.run.over:
            self._search(core, root)
        attempt.incumbent.assumed = core.incumbent.assumed
        attempt.incumbent.catch_up()
        attempt.node_count = core.node_count

    def root(self, attempt: Attempt) -> tuple[Attempt, Node]:
        """Return the root after its rounds of cuts, and the attempt on the links that are left."""
        fix_columns(attempt)
        program = attempt.relaxation.for_simplex()
        return self._root(attempt, Node(attempt.duals.bound, attempt.formulation.usable, program))

    def _root(self, attempt: Attempt, node: Node) -> tuple[Attempt, Node]:
        """Take rounds, and leave the fixed links out whenever they have become many."""
        attempt, columns = attempt.restricted(node.usable)
        node = Node(node.bound, attempt.formulation.usable, node.program.on_columns(columns))
        run = attempt.run
        if attempt.incumbent.links_above(node.bound) > NEAR_LINKS:
            run = run.spending(run.budget.next(run.budget.remaining - attempt.kept_seconds))
        relaxation = NodeRelaxation(attempt, node, run)
        few_columns = self.shrunk_share * node.usable.sum()

        def stop() -> bool:
            attempt.incumbent.raise_bound(relaxation.bound)
            return relaxation.usable.sum() < few_columns

        settled = relaxation.settled(self.root_patience, self.root_progress, stop)
        has_shrunk = settled.usable.sum() < few_columns and not run.over
        return self._root(attempt, settled) if has_shrunk else (attempt, settled)

    def _search(self, attempt: Attempt, root: Node) -> None:
        """A root that the clock has cut short is too weak to hand over for a long proof."""
        search = DivingSearch(self, attempt)
        is_last = self.most_nodes == math.inf
        if attempt.run.tree_seconds < math.inf and is_last and not _is_late(attempt, root.bound):
            search.hand_over(root)
        else:
            search.run([root], partial(self._must_stop, attempt, root.bound))

    def _must_stop(self, attempt: Attempt, root_bound: float, open_nodes: list[Node]) -> bool:
        """The kept time goes to annealing, unless a proof is in sight."""
        if attempt.is_out_of_nodes or attempt.node_count >= self.most_nodes:
            return True
        cutoff = attempt.incumbent.cutoff
        bound = min(node.bound for node in open_nodes)
        hopeless_gap = attempt.tuning.annealing.hopeless_gap * (cutoff - root_bound)
        return attempt.run.over or (cutoff - bound > hopeless_gap and _is_late(attempt, bound))


class DivingSearch(Search):
    """Takes the node of the least bound, unless only designs count or memory is short."""

    def __init__(self, stage: Branching, attempt: Attempt) -> None:
        super().__init__(attempt)
        self._stage = stage
        self._last_annealing = 0
        self._dived = 0  # nodes
        self._goes_deep = attempt.tuning.is_heuristic

    def _order(self, node: Node, number: int) -> Any:
        if self._goes_deep or node.bound == self.next_bound:
            return 0, -number
        return 1, node.bound, number

    def _split(self, node: Node) -> list[Node] | None:
        attempt = self.attempt
        attempt.node_count += 1
        attempt.run.log.count_node()
        self._look_for_designs(node)
        if attempt.incumbent.rules_out(node.bound):
            return []
        if attempt.run.over:
            return None
        # A root that was stopped at a whole point has nothing to branch on, and gets more rounds.
        parts = [node.with_row(row) for row in self._chooser.rows(node)] or [node]
        children = sorted(map(self._settled, parts), key=lambda child: -child.bound)
        self._plan_next(node, children[-1])
        return children

    def _settled(self, node: Node) -> Node:
        relaxation = NodeRelaxation(self.attempt, node, self.attempt.run)
        return relaxation.settled(self._stage.patience, self._stage.progress)

    def _plan_next(self, node: Node, best_child: Node) -> None:
        """A dive goes on to a leaf, which the search by bounds would reach only at its end."""
        attempt = self.attempt
        entries = len(self._tree) * node.program.rows.matrix.nnz
        self._goes_deep = attempt.tuning.is_heuristic or entries > self._stage.most_entries
        is_dive_due = self._dived < self._stage.diving_share * attempt.node_count
        is_diving = node.bound == self.next_bound or is_dive_due
        self._dived += is_diving
        self.next_bound = best_child.bound if is_diving else None

    def _look_for_designs(self, node: Node) -> None:
        attempt = self.attempt
        stage = self._stage
        attempt.incumbent.catch_up()
        since = attempt.node_count - self._last_annealing
        if since >= min(stage.annealing_growth * max(1, self._last_annealing), stage.longest_turn):
            self._last_annealing = attempt.node_count
            steps = since * stage.steps_per_node
            link_values = attempt.formulation.link_values(node.program.values)
            attempt.incumbent.round_point(link_values, steps / 2)
            attempt.incumbent.anneal(steps / 2)


def _is_late(attempt: Attempt, bound: float) -> bool:
    is_far = attempt.incumbent.links_above(bound) > NEAR_LINKS
    return is_far and attempt.run.budget.remaining <= attempt.kept_seconds
