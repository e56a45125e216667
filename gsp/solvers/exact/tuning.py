"""The tuned numbers that several stages share. A stage's own are the fields of its class.

None of them can change an optimum, only the time to it. They are internal, and in no run's id.
"""

import math
from dataclasses import dataclass, replace

from gsp.solvers.problem import Problem


@dataclass(frozen=True)
class Annealing:
    """How a proof shares its time with the search for better designs."""

    # Scales every count of annealing steps. `exact` is 0, and `auto` is 1.
    effort: float = 1
    # The end of the time limit that goes to the design if no proof is in sight.
    kept_share: float = 0.4
    # The same where parity cuts keep coming: there the bound needs the time, and guides designs.
    odd_kept_share: float = 0.12
    # Within this gap, a tree also has more to gain from a proof than from annealing.
    near_gap: float = 0.001
    # Branching goes on into the kept time only if less than this share of its gap is still open.
    hopeless_gap: float = 0.6
    # The temperature for a design rounded from a relaxation, which more heat would melt.
    rounded_temperature: float = 0.05
    # The temperature for the best design at the end; more escapes further, and settles later.
    last_temperature: float = 0.15
    # A link starts in a rounded design above this value. Lower trusts the relaxation more.
    bought_value: float = 0.9
    # The share of its cost that a link of value 1 keeps, so that cheap links still win ties.
    least_price: float = 0.02
    # Steps on those lowered costs, for each step on the true ones that follows.
    guided_share: float = 0.25


@dataclass(frozen=True)
class Rounds:
    """How long the cutting plane method goes on, and when it turns to its dearer tools."""

    # It stalls if its last rounds closed less than `progress` of the gap. More patience gives a
    # stronger bound, and later branching. These many rounds count, or this share of all if more.
    patience: int = 4
    patience_share: float = 0.0
    progress: float = 0.05
    # With more fractional columns than this, the gap lies in too many places for branching. Far
    # less progress then counts, and `most` does not.
    branchable_columns: float = math.inf
    least_progress: float = 0.02
    # With fewer new cuts than this share of the rows, one round of so little progress ends it.
    few_cuts_share: float = 0.0
    # It ends here whatever its progress.
    most: float = math.inf
    # From this round on it ends with so few columns, in number and share, that pivots are quicker.
    few_columns_from: int = 21
    few_columns: int = 600
    few_columns_share: float = 0.2
    # With more columns, it ends when fixing leaves less than this share of the nodes outside
    # chains, or less than half this share of the links.
    shrunk_share: float = 0.0
    # Or when the gap is down to so many typical links of the design.
    near_links: float = 0.0
    # Rounds between two fixings by reduced costs, which take two searches a layer. None is never.
    fixing_period: int | None = None
    # The first round with zero-half cuts, which are weak until the point has settled.
    first_zero_half: int = 9
    # The first round with the dearer partition cuts, which an easy instance should not reach.
    first_partition: float = math.inf


@dataclass(frozen=True)
class Steps:
    """The work within one round."""

    # Steps of the first-order method. More give a truer point, and fewer rounds of cuts.
    count: int = 100
    # Balances the two step sizes. More moves the duals faster, and the columns more slowly.
    primal_weight: float = 0.5
    # A row without a dual value for this many rounds is forgotten, and may have to be found again.
    idle_rounds: int = 2
    # A column at 0 takes no steps while its reduced cost is above this share of its cost.
    resting_cost: float | None = None
    # Work on making cuts sparse, for each unit of work on the steps.
    creep_share: float = 0.3
    # Work on plain flows, likewise. It grows by as much in every ten rounds.
    flow_share: float = math.inf
    # The first round whose point is rounded to a design, and how many times as late each next is.
    first_rounding: float = 8
    rounding_growth: float = 2
    # Steps of annealing after that, for each terminal.
    rounding_steps: int = 2


@dataclass(frozen=True)
class Separation:
    """How cuts are looked for."""

    # By which a cut must be violated. Less finds more cuts, and weaker ones.
    margin: float = 0.02
    # A link of less value is left out of the flows, which first-order points would else slow down.
    dust: float = 2e-3
    # With levels and so many links in use, flows see values in whole grains. That is several times
    # as fast, and misses some weakly violated cuts.
    rounded_from: int = 1500
    grain: float = 1 / 8
    # The capacity that creep flow adds to a link. More gives sparser cuts, and misses some.
    creep: float = 3e-4
    # The work on flows that even the smallest round allows.
    least_work: float = 100_000
    # Demands times links, from which threads repay their start.
    shared_from: float = 20_000


LONG_ROUNDS = Rounds(patience=20, patience_share=0.5, fixing_period=5)
# Partition cuts never run out. They get longer to show progress, but then give way to branching.
MESH_ROUNDS = replace(
    LONG_ROUNDS,
    patience=20,
    progress=0.2,
    most=300,
    few_columns_share=1,
    first_zero_half=6,
    first_partition=10,
    shrunk_share=0.5,
    branchable_columns=500,
    near_links=0.05,
)
# On a dense graph they are long, and wait until fixing has had its turn.
DENSE_MESH_ROUNDS = replace(MESH_ROUNDS, first_zero_half=12, first_partition=35, near_links=4)
# Parity cuts move the bound of a sparse mesh, and sparse cuts do little for it.
MESH_STEPS = Steps(resting_cost=0.4, creep_share=0.05, flow_share=0.03)
# There is time for few rounds, and no good design yet.
LARGE_SCALE_STEPS = Steps(
    primal_weight=0.2, resting_cost=0.4, creep_share=0.02, flow_share=0.03, first_rounding=3
)


@dataclass(frozen=True)
class Tuning:
    """All shared numbers. A relaxation chooses its rounds and steps once, by its problem."""

    annealing: Annealing = Annealing()
    separation: Separation = Separation()
    short_rounds: Rounds = Rounds()
    long_rounds: Rounds = LONG_ROUNDS
    mesh_rounds: Rounds = MESH_ROUNDS
    dense_mesh_rounds: Rounds = DENSE_MESH_ROUNDS
    steps: Steps = Steps()
    mesh_steps: Steps = MESH_STEPS
    large_scale_steps: Steps = LARGE_SCALE_STEPS
    # With so many links and terminals, a run is likely to end within the relaxation.
    large_scale_links: int = 15_000
    large_scale_terminals: int = 500
    dense_from: float = 15  # links for each node
    # Whether only the designs of this proof count, and not its bounds.
    is_heuristic: bool = False

    def is_large_scale(self, problem: Problem) -> bool:
        """Return whether a problem has so many links and terminals that rounds are scarce."""
        has_many_links = problem.link_count >= self.large_scale_links
        return has_many_links and problem.terminal_count >= self.large_scale_terminals

    def is_dense(self, problem: Problem) -> bool:
        """Return whether most of a problem's links are too long to matter."""
        return problem.link_count >= self.dense_from * problem.nodes

    def needs_long_rounds(self, problem: Problem) -> bool:
        """Return whether pivots are slow on a problem, so that long first-order rounds pay.

        They are quick only on listed pairs of even requirements.
        """
        has_levels = bool(problem.needs.level.any())
        return problem.has_odd_level or has_levels or self.is_large_scale(problem)
