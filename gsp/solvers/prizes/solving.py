"""From an instance with prizes to plain ones.

With required terminals, dual ascents shrink the instance, and `twins` rewrites what is left. With
none, the trees are divided by their root: those with a first one, those without it but with a
second, and so on until the ascent rules out the rest. On a large part, `subproblems` come first.
"""

import math
from collections.abc import Callable

import numpy as np

from gsp.solvers.prizes.ascents import Ascents
from gsp.solvers.prizes.designs import offer_first_design
from gsp.solvers.prizes.part import Part
from gsp.solvers.prizes.roots import leading_to
from gsp.solvers.prizes.subproblems import improve
from gsp.solvers.prizes.twins import solve_with_twins
from gsp.solvers.search import Search
from gsp.solvers.tolerances import round_up

ROOTS_SHARE = 0.25  # of the time, after which no root is added while another's part is open


def solve(search: Search, algorithm: Callable[[Search], None]) -> None:
    """Run an algorithm on an instance that has prizes."""
    whole = Part.of(search.instance)
    with search.stage("first design"), search.overtime():
        offer_first_design(search, whole)
    if search.over:
        return
    if search.instance.requirements.highest > 1 or search.links is None:
        reachable = whole.restricted(np.ones(len(whole.links), dtype=bool))
        while improve(search, whole, reachable, algorithm):
            pass
        if solve_with_twins(search, reachable, algorithm, math.inf):
            search.raise_bound(math.inf)
        return
    _Division(search, whole).solve(algorithm)


class _Division:
    """The parts that may hold a better tree: some with required terminals, and a rest without."""

    def __init__(self, search: Search, whole: Part) -> None:
        self._search = search
        self._whole = whole
        self._ascents = Ascents(search, whole)
        every_link = np.ones(len(whole.links), dtype=bool)
        self._rooted = [whole.restricted(every_link)] if len(whole.required) else []
        self._rest = None if len(whole.required) else whole
        assert search.links is not None
        on_design = np.unique(whole.ends[search.links]) if len(search.links) else whole.nodes
        self._next_root = int(on_design[whole.prizes[on_design].argmax()])

    def solve(self, algorithm: Callable[[Search], None]) -> None:
        """Settle the parts, the most promising first, until one is left without a proof."""
        search = self._search
        while (self._rooted or self._rest) and not search.over:
            with search.stage("prize ascents"):
                while self._rest and not search.over and not self._is_late:
                    self._split_rest(self._rest)
                part = self._most_promising()
            if part and improve(search, self._whole, part, algorithm):
                self._rooted.append(part)  # the better design lets the ascents shrink it
            elif part and not solve_with_twins(search, part, algorithm, self._bound):
                return
        if not search.over:
            search.raise_bound(math.inf)

    @property
    def _is_late(self) -> bool:
        return bool(self._rooted) and self._search.elapsed > ROOTS_SHARE * self._search.time_limit

    @property
    def _bound(self) -> float:
        """The least of the parts' bounds."""
        parts = [*self._rooted, self._rest] if self._rest else self._rooted
        least = min((part.bound for part in parts), default=math.inf)
        return least if least == math.inf else round_up(least, self._ascents.unit)

    def _report(self) -> None:
        self._rooted = [part for part in self._rooted if part.bound <= self._ascents.cutoff]
        self._search.raise_bound(min(self._bound, math.nextafter(self._search.cost, 0)))

    def _split_rest(self, rest: Part) -> None:
        search = self._search
        root = int(np.searchsorted(rest.nodes, self._next_root))
        every_link = np.ones(len(rest.links), dtype=bool)
        self._rooted.append(self._ascents.with_root(rest.requiring(root).restricted(every_link)))
        search.log.gain("roots", 1)

        choices = search.instance.choices
        has_choice = np.isin(rest.nodes, [] if choices is None else choices[:, 0])
        is_covered = leading_to(rest, root, has_choice)
        rest = rest.restricted(~is_covered[rest.ends[:, 0]] & ~is_covered[rest.ends[:, 1]])
        rest, self._next_root = self._ascents.without_root(rest)
        is_settled = rest.bound > self._ascents.cutoff or not rest.prizes.any()
        self._rest = None if is_settled else rest
        self._report()

    def _most_promising(self) -> Part | None:
        """Take out the part of the least bound, tested against the latest design."""
        if not self._rooted:
            return None
        self._rooted.sort(key=lambda part: -part.bound)
        part = self._rooted[-1] = self._ascents.with_root(self._rooted[-1])
        self._search.log.size = len(part.nodes), len(part.links)
        self._report()
        is_open = self._rooted and self._rooted[-1] is part and not self._search.over
        return self._rooted.pop() if is_open else None
