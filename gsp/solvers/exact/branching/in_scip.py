"""Branch-and-cut in SCIP, on the links that the reduced costs leave."""

from dataclasses import dataclass, field

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.branching.pace import AnnealingPace
from gsp.solvers.exact.formulation.rows import Rows
from gsp.solvers.exact.incumbent import Incumbent
from gsp.solvers.exact.stages.fixing import fix_columns
from gsp.solvers.problem import Problem


@dataclass(frozen=True)
class ScipBranching(Stage):
    """From here on, the incumbent anneals on those links alone."""

    name = "SCIP branching"
    # Beyond these sizes, `auto` with a time limit gains more from annealing.
    most_links: int = 20_000
    most_columns: int = 40_000
    pace: AnnealingPace = field(default_factory=AnnealingPace)

    def applies(self, attempt: Attempt) -> bool:
        if attempt.node_count and attempt.is_out_of_nodes:
            return False
        if not attempt.kept_seconds:
            return True
        columns = attempt.affordable_columns()
        links = attempt.useful_links(columns)
        is_small = bool(links.sum() <= self.most_links and columns.sum() <= self.most_columns)
        return is_small and attempt.search.remaining > attempt.kept_seconds

    def run(self, attempt: Attempt) -> Problem | None:
        from gsp.solvers.exact.branching.scip_search import ScipSearch  # SCIP is slow to load

        search = attempt.search
        rows = attempt.relaxation.rows_for_scip()
        formulation, columns = attempt.formulation.restricted(fix_columns(attempt))
        core = formulation.problem
        search.log.size = core.nodes, core.link_count
        search.log.gain("columns", int(formulation.usable.sum()))
        attempt.incumbent = Incumbent(core, search, attempt.tuning.annealing)
        attempt.incumbent.polish_in_background()

        rows = Rows(rows.matrix[:, columns], rows.rhs)
        scip = ScipSearch(formulation, rows, attempt.incumbent, search, attempt.tuning, self.pace)
        most_nodes = -1 if search.iterations is None else search.iterations - attempt.node_count
        nodes = scip.solve(attempt.kept_seconds, most_nodes)
        search.log.gain("nodes", nodes)
        attempt.node_count += max(1, nodes)
        return core if scip.needs_rescaling else None
