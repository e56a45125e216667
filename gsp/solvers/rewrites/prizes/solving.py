"""From an instance with prizes to plain ones.

With required terminals, dual ascents shrink the instance, and `twins` rewrites what is left. With
none, the trees are divided by their root: those with a first one, those without it but with a
second, and so on until the ascent rules out the rest. On a large part, `improving` comes first.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from gsp.solvers.rewrites.prizes.ascents import Ascents
from gsp.solvers.rewrites.prizes.designs import offer_first_design
from gsp.solvers.rewrites.prizes.improving import improve
from gsp.solvers.rewrites.prizes.part import Part
from gsp.solvers.rewrites.prizes.roots import leading_to
from gsp.solvers.rewrites.prizes.twins import solve_with_twins
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run, Solve
from gsp.solvers.runs.tree import Tree
from gsp.solvers.tolerances import common_unit

ROOTS_SHARE = 0.25  # of the time, after which no root is added while another's part is open


def solve(run: Run, solve_plain: Solve) -> None:
    """Solve an instance that has prizes."""
    whole = Part.of(run.instance)
    with run.log.stage("first design"):
        offer_first_design(run.in_overtime(), whole)
    if not run.over:
        division = _Division(run, whole, solve_plain)
        division.tree.search(division.split, run.is_over)


def _order(part: Part, number: int) -> Any:
    """The least bound comes first, but the rest without a root comes last."""
    return not len(part.required), part.bound, -number


class _Division:
    """The parts that may hold a better design: some with required terminals, and a rest without."""

    def __init__(self, run: Run, whole: Part, solve_plain: Solve) -> None:
        self._run = run
        self._whole = whole
        self._solve_plain = solve_plain
        costs = np.append(whole.costs, whole.prizes[whole.optional])
        self._proof = Proof(run.best, common_unit(costs))
        self._ascents = Ascents(run, self._proof)
        links = run.best.links
        # An ascent sees only single paths, and needs a design to test against.
        self._ascends = run.instance.requirements.highest <= 1 and links is not None
        if len(whole.required):
            root = whole.restricted(np.ones(len(whole.links), dtype=bool))
        else:
            assert links is not None
            on_design = np.unique(whole.ends[links]) if len(links) else whole.nodes
            root = replace(whole, likely_root=int(on_design[whole.prizes[on_design].argmax()]))
        self.tree = Tree([root], self._proof, _order)

    def split(self, part: Part) -> list[Part] | None:
        """Return what is left of a part, or None if it was left without a proof."""
        run = self._run
        if not len(part.required):
            with run.log.stage("prize ascents"):
                return self._by_root(part)
        if self._ascends:
            with run.log.stage("prize ascents"):
                part = self._ascents.with_root(part)
                run.log.size = len(part.nodes), len(part.links)
                if self._proof.rules_out(part.bound):
                    return []
                self.tree.raise_bound(part.bound)
        if improve(run, self._whole, part, self._solve_plain):
            return [part]  # the better design lets the ascents shrink it
        bound = solve_with_twins(
            run, part, self._solve_plain, lambda bound: self.tree.raise_bound(bound.certain)
        )
        return [] if self._proof.rules_out(bound) else None

    def _by_root(self, rest: Part) -> list[Part]:
        """Split off the trees with one root after another, and return those parts and the rest."""
        run = self._run
        drops = run.instance.drops
        rooted: list[Part] = []
        while True:
            root = int(np.searchsorted(rest.nodes, rest.likely_root))
            every_link = np.ones(len(rest.links), dtype=bool)
            rooted.append(self._ascents.with_root(rest.requiring(root).restricted(every_link)))
            run.log.gain("roots", 1)

            is_covered = leading_to(rest, root, np.isin(rest.nodes, drops.sites if drops else []))
            avoids_them = ~is_covered[rest.ends[:, 0]] & ~is_covered[rest.ends[:, 1]]
            rest = self._ascents.without_root(rest.restricted(avoids_them))
            rooted = [part for part in rooted if not self._proof.rules_out(part.bound)]
            if self._proof.rules_out(rest.bound) or not rest.prizes.any():
                return rooted
            self.tree.raise_bound(min(part.bound for part in (*rooted, rest)))
            is_late = run.budget.elapsed > ROOTS_SHARE * run.budget.limit
            if run.over or (rooted and is_late):
                return [*rooted, rest]
