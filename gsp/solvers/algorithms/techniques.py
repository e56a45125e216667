"""The techniques that `without` can switch off, by their names in the log."""

from gsp.solvers.algorithms.pipelines import Pipelines
from gsp.solvers.exact.cuts.separate import FEASIBILITY_CUTS, KINDS
from gsp.solvers.reductions.reduce import ALL_REDUCTIONS, PARALLEL_LINKS
from gsp.solvers.steiner_tree import sparse

STAGES = {stage.name for pipeline in Pipelines() for stage in pipeline.stages()}
# Later stages take no loops or spare parallel links.
REDUCTIONS = {one.name for pipeline in Pipelines() for one in pipeline.reductions} - {
    PARALLEL_LINKS.name
}
CUTS = {kind.name for kind in (*KINDS, *sparse.KINDS) if kind not in FEASIBILITY_CUTS}
EXTENDED_TESTS = {"extension", "node replacement"}
OPTIONAL = STAGES | REDUCTIONS | CUTS | EXTENDED_TESTS | {ALL_REDUCTIONS}
