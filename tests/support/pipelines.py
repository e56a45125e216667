"""Proofs with other stages and tuned numbers than the usual ones."""

from dataclasses import replace
from typing import NamedTuple

from gsp.solvers.algorithms.pipelines import Pipelines
from gsp.solvers.algorithms.proving import AUTO, EXACT, prove
from gsp.solvers.algorithms.techniques import OPTIONAL
from gsp.solvers.exact.attempt import Attempt
from gsp.solvers.exact.cuts.separate import KINDS, RULE_ROWS
from gsp.solvers.exact.tuning import Tuning
from gsp.solvers.problem import Problem
from gsp.solvers.reductions.reduce import ALL_REDUCTIONS, PARALLEL_LINKS
from gsp.solvers.runs.run import Run
from gsp.solvers.solving import checked_result
from gsp.solvers.steiner_tree import sparse

CUT_KINDS = {*KINDS, *sparse.KINDS} - {RULE_ROWS}  # only certificates have those
TECHNIQUES = OPTIONAL - {ALL_REDUCTIONS} | {PARALLEL_LINKS.name} | {kind.name for kind in CUT_KINDS}


class Variant(NamedTuple):
    tuning: Tuning = AUTO
    without: tuple = ()
    fields: dict | None = None  # other values, by class of stage
    are_all_trees_sparse: bool = False

    def pipelines(self):
        def changed(pipeline):
            def stages():
                fields = self.fields or {}
                return [replace(one, **fields.get(type(one), {})) for one in pipeline.stages()]

            return pipeline._replace(stages=stages)

        pipelines = Pipelines(*map(changed, Pipelines()))
        if self.are_all_trees_sparse:
            return pipelines._replace(tree=pipelines.sparse_tree)
        return pipelines

    def solve(self, run):
        """Return the checked result of a feasible instance, and the techniques that it reached."""
        assert set(self.without) <= OPTIONAL
        run = replace(run, without=frozenset(map(str.lower, self.without)))
        prove(run, self.tuning, self.pipelines())
        reached = {name for entry in run.log.entries for name in (entry.stage, *entry.gains)}
        return checked_result(run, "auto", 0), TECHNIQUES & reached


def attempt_on(instance, seed=0, problem=None, tuning=EXACT):
    """Return an attempt on an instance as it is, for a test to run single stages on."""
    return Attempt(problem or Problem.of(instance), Run.start(instance, seed), tuning, None)


def with_rounds(tuning, **values):
    """Return a tuning with these values in every kind of rounds."""
    kinds = ("short_rounds", "long_rounds", "mesh_rounds", "dense_mesh_rounds")
    return replace(tuning, **{kind: replace(getattr(tuning, kind), **values) for kind in kinds})
