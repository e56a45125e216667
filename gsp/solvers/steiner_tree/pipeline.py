"""The outline of a proof for a Steiner tree, from the cheapest stage to the dearest."""

from gsp.solvers.exact.attempt import Stage
from gsp.solvers.exact.branching.in_scip import ScipBranching
from gsp.solvers.exact.stages.annealing import FirstAnnealing, LastAnnealing
from gsp.solvers.exact.stages.blocks import BlockDecomposition
from gsp.solvers.exact.stages.dreyfus_wagner import DreyfusWagner
from gsp.solvers.exact.stages.fixing import ColumnFixing, DearLinks
from gsp.solvers.exact.stages.guided_subproblem import GuidedSubproblem
from gsp.solvers.exact.stages.relaxation import CuttingPlanes, ResumedCuttingPlanes
from gsp.solvers.reductions.reduce import CHAINS, PARALLEL_LINKS, Reduction
from gsp.solvers.steiner_tree.ascents import AscentAndRounding, ReducedCostTest, RootAscents
from gsp.solvers.steiner_tree.node_branching import NodeBranching
from gsp.solvers.steiner_tree.pruned_dp.stage import PausedTable, PrunedDp
from gsp.solvers.steiner_tree.reductions.dear_terminals import discount_dear_terminals
from gsp.solvers.steiner_tree.reductions.distance_tests import apply_distance_tests
from gsp.solvers.steiner_tree.treewidth_dp.stage import TreewidthDp
from gsp.solvers.steiner_tree.vertex_swaps.stage import VertexSwaps

REDUCTIONS = (
    CHAINS,
    PARALLEL_LINKS,
    Reduction("distance tests", apply_distance_tests),
    Reduction("dear terminals", discount_dear_terminals, is_repeated=False),
)


def stages() -> list[Stage]:
    """Return the stages that follow the reductions. Each may end the proof."""
    table = PausedTable()
    return [
        # Easy cases
        DreyfusWagner(most_work=3e6),
        BlockDecomposition(),
        DearLinks(),
        # Dual ascent, and the quick methods that its bound prunes
        RootAscents(),
        PrunedDp(table, work=2e7),
        TreewidthDp(tries=1, work=5e5, work_per_link=300),
        NodeBranching(in_background=True),
        FirstAnnealing(in_background=True),
        AscentAndRounding(),
        ReducedCostTest(),
        PrunedDp(table, work=1.2e8, in_background=True),
        # The root of the directed cut model: a bound, and designs that it guides
        CuttingPlanes(huge_links=30_000),
        VertexSwaps(in_background=True),
        ColumnFixing(),
        GuidedSubproblem(),
        ResumedCuttingPlanes(huge_links=30_000),
        ReducedCostTest(),
        # The dynamic programs in earnest, and branch-and-cut
        TreewidthDp(tries=20, work=2e7),
        PrunedDp(table, work=3e9, time_share=0.4, is_last=True),
        ScipBranching(),
        LastAnnealing(),
    ]
