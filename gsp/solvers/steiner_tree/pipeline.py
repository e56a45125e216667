"""The outlines of a proof for a Steiner tree, from the cheapest stage to the dearest."""

from gsp.solvers.exact.attempt import Stage
from gsp.solvers.exact.branching.stage import Branching
from gsp.solvers.exact.stages.annealing import FirstAnnealing, LastAnnealing
from gsp.solvers.exact.stages.blocks import BlockDecomposition
from gsp.solvers.exact.stages.dual_ascent import DualAscent
from gsp.solvers.exact.stages.fixing import ColumnFixing, DearLinks
from gsp.solvers.exact.stages.guided_subproblem import GuidedSubproblem
from gsp.solvers.exact.stages.relaxation import CuttingPlanes, ResumedCuttingPlanes
from gsp.solvers.reductions.reduce import CHAINS, PARALLEL_LINKS, Reduction
from gsp.solvers.rules import STEINER_TREE
from gsp.solvers.steiner_tree.ascents import AscentAndRounding, ReducedCostTest, RootAscents
from gsp.solvers.steiner_tree.dreyfus_wagner.stage import DreyfusWagner
from gsp.solvers.steiner_tree.extended_tests import ExtendedTests
from gsp.solvers.steiner_tree.node_branching import NodeBranching
from gsp.solvers.steiner_tree.pruned_dp.stage import PausedTable, PrunedDp
from gsp.solvers.steiner_tree.reductions.dear_terminals import (
    DearTerminals,
    discount_dear_terminals,
)
from gsp.solvers.steiner_tree.reductions.distance_tests import apply_distance_tests
from gsp.solvers.steiner_tree.sparse import CentralRoot
from gsp.solvers.steiner_tree.treewidth_dp.stage import TreewidthDp
from gsp.solvers.steiner_tree.vertex_swaps.stage import VertexSwaps

DISTANCE_TESTS = Reduction("distance tests", apply_distance_tests, STEINER_TREE)
QUICK_REDUCTIONS = (CHAINS, PARALLEL_LINKS, DISTANCE_TESTS)
REDUCTIONS = (
    *QUICK_REDUCTIONS,
    Reduction("dear terminals", discount_dear_terminals, STEINER_TREE, is_repeated=False),
)
BETWEEN_SWEEPS = (CHAINS, DISTANCE_TESTS, CHAINS, PARALLEL_LINKS)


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
        ExtendedTests(BETWEEN_SWEEPS, restart_below=0.85),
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
        Branching(),
        LastAnnealing(),
    ]


def sparse_stages() -> list[Stage]:
    """Return the stages for many terminals on a sparse graph, as on the streets of a city."""
    return [
        # Local arguments, which often leave a narrow graph or small blocks
        ExtendedTests(BETWEEN_SWEEPS),
        CentralRoot(),
        TreewidthDp(tries=1, work=3e4, work_per_link=60, overrun=40),
        BlockDecomposition(beside_share=0.1),
        DearTerminals(),
        DearLinks(),
        # The root of the directed cut model, whose points are all but optimal designs
        RootAscents(most_roots=2),
        DualAscent(),
        CuttingPlanes(steps=0, huge_links=30_000),
        GuidedSubproblem(cheap_links=0, largest_share=1),
        ResumedCuttingPlanes(steps=0, huge_links=30_000),
        ReducedCostTest(restart_below=0.93),
        # The few places where the relaxation falls short
        TreewidthDp(tries=3, work=1e5, work_per_link=100, overrun=40),
        Branching(most_nodes=20),
        TreewidthDp(tries=20, work=2e7),
        PrunedDp(PausedTable(), work=3e9, time_share=0.4, is_last=True),
        Branching(),
        LastAnnealing(),
    ]
