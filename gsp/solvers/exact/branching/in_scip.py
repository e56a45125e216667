"""Branch-and-cut in SCIP, on the links that the reduced costs leave."""

from dataclasses import dataclass, field

from gsp.solvers.exact.attempt import Attempt, Stage
from gsp.solvers.exact.branching.pace import AnnealingPace
from gsp.solvers.exact.formulation.rows import Rows
from gsp.solvers.exact.stages.fixing import fix_columns
from gsp.solvers.problem import Problem
from gsp.solvers.rules import ANY_REQUIREMENTS


@dataclass(frozen=True)
class ScipBranching(Stage):
    """From here on, the incumbent anneals on those links alone."""

    name = "SCIP branching"
    holds_under = ANY_REQUIREMENTS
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
        return is_small and attempt.run.budget.remaining > attempt.kept_seconds

    def run(self, attempt: Attempt) -> Problem | None:
        from gsp.solvers.exact.branching.scip_search import ScipSearch  # SCIP is slow to load

        run = attempt.run
        rows = attempt.relaxation.rows_for_scip()
        formulation, columns = attempt.formulation.restricted(fix_columns(attempt))
        core = formulation.problem
        run.log.size = core.nodes, core.link_count
        run.log.gain("columns", int(formulation.usable.sum()))
        attempt.incumbent = attempt.incumbent.on(core, run)
        attempt.incumbent.polish_in_background()

        rows = Rows(rows.matrix[:, columns], rows.rhs)
        scip = ScipSearch(formulation, rows, attempt.incumbent, run, attempt.tuning, self.pace)
        most_nodes = (
            -1 if run.budget.iterations is None else run.budget.iterations - attempt.node_count
        )
        nodes = scip.solve(attempt.kept_seconds, most_nodes)
        run.log.gain("nodes", nodes)
        attempt.node_count += max(1, nodes)
        return core if scip.needs_rescaling else None
