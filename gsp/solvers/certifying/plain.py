"""The plain proof: dual ascent, the relaxation and branch-and-cut, which all note their steps."""

import math
from dataclasses import replace

import numpy as np

from gsp.solvers.certifying.aim import Aim
from gsp.solvers.certifying.ascent import arcs_of_design, ascend_plainly
from gsp.solvers.certifying.model import Model
from gsp.solvers.exact.attempt import Attempt
from gsp.solvers.exact.branching.node import Node, NodeRelaxation
from gsp.solvers.exact.branching.search import Search
from gsp.solvers.exact.branching.stage import Branching
from gsp.solvers.exact.cuts.separate import RULE_ROWS
from gsp.solvers.exact.stages.fixing import fix_columns
from gsp.solvers.exact.tuning import Annealing, Tuning
from gsp.solvers.runs.run import Run
from gsp.solvers.steiner_tree import sparse

TUNING = Tuning(annealing=Annealing(effort=0))
BRANCHING = Branching()
# Without reductions, the cuts lie in longer nests, and each dual has less far to move.
SPARSE_METHOD = sparse.METHOD._replace(
    steps=replace(sparse.METHOD.steps, primal_weight=0.06), kinds=(*sparse.KINDS, RULE_ROWS)
)


def prove_plainly(model: Model, aim: Aim, run: Run) -> None:
    """Fill the aim's record, until it closes or the run ends."""
    formulation = model.formulation
    attempt = Attempt(formulation.problem, run, TUNING, lambda *_: None, aim)
    attempt.formulation = formulation
    if not (is_affordable := aim.admits(formulation.costs)).all():
        formulation.usable &= is_affordable
        aim.record.note(0.0, np.zeros(0, object), np.zeros(0)).note_fixing()
    with run.log.stage("plain ascent"):
        ascend_plainly(attempt, model.root_links, aim)
        aim.record.note_milestone()
    if run.over:
        return
    with run.log.stage("plain relaxation"):
        attempt = _after_fixing(attempt)
        is_sparse_tree = sparse.is_sparse_tree(attempt.problem)
        method = SPARSE_METHOD if is_sparse_tree else attempt.method
        attempt.method = method._replace(steps=replace(method.steps, first_rounding=math.inf))
        if is_sparse_tree:
            attempt.relaxation.start_at(arcs_of_design(attempt) * attempt.formulation.usable)
        attempt.relaxation.raise_bound(kept_seconds=0)
        attempt.duals = attempt.relaxation.duals
        aim.record.note_milestone()
    if run.over:
        return
    with run.log.stage("plain branching"):
        attempt, root = BRANCHING.root(attempt)
        aim.record.note_milestone()
        search = PlainSearch(attempt)
        if run.tree_seconds < math.inf and not run.over:
            search.hand_over(root)
        else:
            search.run([root], lambda _: run.over or attempt.is_out_of_nodes)


def _after_fixing(attempt: Attempt) -> Attempt:
    """Return the attempt without the links that the ascent has ruled out."""
    fix_columns(attempt)
    core, columns = attempt.restricted(attempt.formulation.usable)
    core.first_cuts = [rows._replace(matrix=rows.matrix[:, columns]) for rows in attempt.first_cuts]
    if (rule_rows := core.formulation.rule_rows) and len(rule_rows.rhs):
        core.first_cuts.append(rule_rows)
    return core


class PlainSearch(Search):
    """A node whose point is whole stays a leaf, with the bound that it has."""

    def _split(self, node: Node) -> list[Node]:
        attempt = self.attempt
        attempt.node_count += 1
        attempt.run.log.gain("nodes", 1)
        rows = self._chooser.rows(node)
        parts = [NodeRelaxation(attempt, node.with_row(row), attempt.run) for row in rows]
        return [part.settled(BRANCHING.patience, BRANCHING.progress) for part in parts]
