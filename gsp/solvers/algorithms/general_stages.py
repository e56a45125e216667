"""The outline of a proof for any requirements, from the cheapest stage to the dearest."""

from gsp.solvers.exact.attempt import Stage
from gsp.solvers.exact.branching.stage import Branching
from gsp.solvers.exact.stages.annealing import FirstAnnealing, ForestAnnealing, LastAnnealing
from gsp.solvers.exact.stages.blocks import BlockDecomposition
from gsp.solvers.exact.stages.breeding import Breeding
from gsp.solvers.exact.stages.dual_ascent import DualAscent
from gsp.solvers.exact.stages.fixing import ColumnFixing, DearLinks
from gsp.solvers.exact.stages.guided_subproblem import GuidedSubproblem, LastGuidedSubproblem
from gsp.solvers.exact.stages.hub_ascent import HubAscent
from gsp.solvers.exact.stages.relaxation import CuttingPlanes, ResumedCuttingPlanes
from gsp.solvers.steiner_tree.dreyfus_wagner.stage import DreyfusWagner


def stages() -> list[Stage]:
    """Return the stages that follow the reductions. Each may end the proof."""
    return [
        # Easy cases
        DreyfusWagner(most_work=3e6),
        BlockDecomposition(),
        # A first design and first bounds
        Breeding(size=30, least_density=40),
        FirstAnnealing(),
        DearLinks(),
        HubAscent(),
        ForestAnnealing(),
        DualAscent(),
        # The root: a bound, and designs that it guides
        CuttingPlanes(),
        DreyfusWagner(most_work=3e9),
        Breeding(size=100),
        ColumnFixing(),
        GuidedSubproblem(),
        ResumedCuttingPlanes(),
        LastGuidedSubproblem(time_share=0.7),
        # Branch-and-cut
        Branching(),
        LastAnnealing(),
    ]
