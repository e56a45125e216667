"""`gsp.Design`: the insertion, the pruning and the annealing of `lns`, one call each."""

from typing import Any, Self

import numpy as np

from gsp.arrays import Array, LinkIds
from gsp.errors import InputError, SolverError
from gsp.model.limits import checked_number
from gsp.model.rules.decided import Required
from gsp.model.rules.survival import Survival
from gsp.model.selection import Selection, link_ids
from gsp.parts.arguments import check_solvable, checked_prices, checked_seed
from gsp.running import solve
from gsp.solvers.lns.annealing import Annealer
from gsp.solvers.lns.improver import Improver
from gsp.solvers.lns.parameters import LnsParameters
from gsp.solvers.lns.pruning import annealer_for
from gsp.solvers.lns.survivor import Barred, Survivor
from gsp.solvers.problem import Problem
from gsp.solvers.rewrites.decided import settled
from gsp.solvers.runs.run import Run
from gsp.verification.drops import drop_faults
from gsp.verification.verdict import Unmet, check_links

USUAL = LnsParameters()


class Design(Selection):
    """Links of an instance, valid or not. Its methods change it, and return it."""

    _routed: Annealer | None = None  # with the routes that `complete` has left for `prune`

    @property
    def is_valid(self) -> bool:
        """Whether it meets every requirement."""
        if self.instance.rules or self.instance.places:
            return check_links(self.instance, self.links, most=1).valid
        return bool(Problem.of(self.instance).is_met_by(self._bought))

    def unmet(self) -> list[Unmet]:
        """Return pairs that lack paths, each with a cut that shows it."""
        return check_links(self.instance, self.links).unmet

    def complete(self, prices: Any = None, seed: int = 0) -> Self:
        """Buy cheapest paths until it is valid. The seed draws the order of the terminals.

        Bought links are free, and one at an infinite price is not bought.
        """
        instance = self.instance
        check_solvable(instance, "complete")
        prices = checked_prices(instance, prices)
        run = Run.start(instance, checked_seed(seed))
        if instance.drops:
            if faults := drop_faults(instance, self.links):
                raise InputError(f"No further link can make this design valid. {faults[0]}")
            drops = instance.drops
            if instance.rule(Survival):  # a limit may need another than the shortest
                drops = drops.only(
                    np.isin(drops.sites, drops.sites[np.isin(drops.links, self.links)])
                )
            prices[drops.passed_over(self.links)] = np.inf
        try:
            if instance.has_planning_rules:
                return self._take(self._searched(prices, run))
            problem = Problem.of(instance).at_costs(prices)
            self._routed = Annealer(problem, self._bought, USUAL, run, route_noise=0.0)
        except (SolverError, Barred):
            if np.isfinite(prices).all():
                raise
            raise InputError(
                f"This design for {instance.name} cannot be completed without a link of infinite "
                f"price{', or a second drop of a site' * bool(instance.drops)}."
            ) from None
        self._bought = self._routed.best.copy()
        return self

    def prune(self, order: Any = None) -> Self:
        """Sell every link that can be spared: first those of `order`, and then the dearest."""
        instance = self.instance
        check_solvable(instance, "prune")
        first = None if order is None else link_ids(instance, order, "order")
        annealer: Annealer | Survivor | None = self._routed
        if annealer is None:
            self._check_valid("prune")
            annealer = self._searched(instance.costs, Run.start(instance, 0))
        links = self.links
        links = links[np.argsort(-instance.costs[links], kind="stable")]
        links = links if first is None else np.append(first, links)
        if required := instance.rule(Required):
            links = links[~np.isin(links, required.links)]
        annealer.prune(links)
        return self._take(annealer)

    def improve(self, steps: int, seed: int = 0) -> Self:
        """Take so many steps of `lns` from a valid design. It never gets dearer."""
        instance = self.instance
        steps = checked_number("steps", steps, int, 0, 10**15)
        seed = checked_seed(seed)
        self._check_valid("improve")
        if instance.rules:  # only a whole run has the rewrites for those
            links: Any = solve(instance, "lns", seed=seed, iterations=steps, start=self).links
        else:
            run = Run.start(instance, seed)
            run.best.offer(self.links)
            Improver(Problem.of(instance), USUAL, run).improve(steps)
            links = run.best.links
        return self.remove(self._bought).add(links)

    def _searched(self, prices: Array, run: Run) -> Annealer | Survivor:
        """Return the search at this design, completed, with all that is decided already."""
        plain, _, there, _ = settled(self.instance)
        problem = Problem.of(plain)
        problem = problem.at_costs(np.pad(prices, (0, problem.link_count - len(prices))))
        start = np.zeros(problem.link_count, bool)
        start[there(self.links)] = True
        return annealer_for(problem, start, USUAL, run)

    def _take(self, search: Annealer | Survivor) -> Self:
        self._routed = None
        if self.instance.has_decided:
            links = settled(self.instance).back(np.flatnonzero(search.best))
            return self.remove(self._bought).add(links)
        self._bought = search.best
        return self

    def _set(self, links: LinkIds, is_bought: bool) -> Self:
        self._routed = None
        return super()._set(links, is_bought)

    def _check_valid(self, part: str) -> None:
        if not self.is_valid:
            fault = check_links(self.instance, self.links, most=1).faults[0]
            raise InputError(f"{part} needs a valid design. {fault} Call complete first.")
