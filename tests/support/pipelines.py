"""Proofs with other stages and tuned numbers than the usual ones."""

from dataclasses import replace
from typing import NamedTuple

from gsp.solvers.algorithms.pipelines import Pipelines
from gsp.solvers.algorithms.proving import AUTO, EXACT, prove
from gsp.solvers.exact.attempt import Attempt
from gsp.solvers.exact.cuts.separate import KINDS, RULE_ROWS
from gsp.solvers.exact.tuning import Tuning
from gsp.solvers.problem import Problem
from gsp.solvers.runs.run import Run
from gsp.solvers.solving import checked_result
from gsp.solvers.steiner_tree import sparse

STAGES = {stage.name for pipeline in Pipelines() for stage in pipeline.stages()}
REDUCTIONS = {reduction.name for pipeline in Pipelines() for reduction in pipeline.reductions}
CUT_KINDS = {*KINDS, *sparse.KINDS} - {RULE_ROWS}  # only certificates have those
TECHNIQUES = (
    STAGES | REDUCTIONS | {"extension", "node replacement"} | {kind.name for kind in CUT_KINDS}
)


class Variant(NamedTuple):
    tuning: Tuning = AUTO
    without: tuple = ()  # the names of stages and reductions
    fields: dict | None = None  # other values, by class of stage
    are_all_trees_sparse: bool = False

    def pipelines(self):
        assert set(self.without) <= STAGES | REDUCTIONS

        def changed(pipeline):
            def stages():
                kept = [stage for stage in pipeline.stages() if stage.name not in self.without]
                return [replace(one, **(self.fields or {}).get(type(one), {})) for one in kept]

            reductions = [one for one in pipeline.reductions if one.name not in self.without]
            return pipeline._replace(reductions=reductions, stages=stages)

        pipelines = Pipelines(*map(changed, Pipelines()))
        if self.are_all_trees_sparse:
            return pipelines._replace(tree=pipelines.sparse_tree)
        return pipelines

    def solve(self, run):
        """Return the checked result of a feasible instance, and the techniques that it reached."""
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
