"""The quick feasibility test that every run starts with."""

from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gsp.arrays import Array, LinkIds
from gsp.errors import SolverError, listing
from gsp.model.components import components
from gsp.model.instance import Instance
from gsp.model.rules.decided import Required
from gsp.model.rules.drops import OneDrop
from gsp.model.rules.survival import Survival
from gsp.solvers.problem import Problem
from gsp.solvers.runs.best import Best
from gsp.solvers.runs.budget import OutOfTime
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.tree import Tree, depth_first
from gsp.solvers.survival.breaches import survives
from gsp.verification.failures.survival import limit_faults
from gsp.verification.feasibility import blocked_pair

_known: WeakKeyDictionary[Instance, str] = WeakKeyDictionary()


class Branch(NamedTuple):
    """The designs on some of the links, and a bound of those."""

    links: LinkIds
    bound: float = 0.0
    is_exhausted: bool = False  # whether its bound is as high as floating point can prove

    def by_drop(self, drops: OneDrop, site: int) -> list["Branch"]:
        """Return a branch for each drop that a site has left here, the shortest last."""
        own = drops.links[(drops.sites == site) & np.isin(drops.links, self.links)]
        return [Branch(np.setdiff1d(self.links, own[own != one]), self.bound) for one in own[::-1]]


def at_best(instance: Instance) -> Instance:
    """Return an instance without the rule of one drop, which allows at least as many paths.

    For a leaf, any one drop is as good as the others. Other sites keep all of theirs.
    """
    if not (drops := instance.drops):
        return instance
    of_leaves = drops.only(are_leaves(instance, drops)[drops.sites])
    return _with_first_drops(instance, of_leaves).without(OneDrop)


def are_leaves(instance: Instance, drops: OneDrop) -> Array:
    """Return a mask that holds for a site with drops if no path of others can pass it.

    It needs at most one path, its other links end at once, and its drops lead to one part of the
    streets.
    """
    sites = drops.sites
    node_count = len(instance.nodes)
    others = np.delete(instance.ends, drops.links, axis=0)
    part = components(others, node_count)
    taps = instance.ends[drops.links].sum(axis=1) - sites
    is_inner = np.bincount(instance.ends.ravel(), minlength=node_count) > 1
    is_passable = np.zeros(node_count, bool)
    is_passable[others[is_inner[others].all(axis=1)]] = True
    is_passable[sites[part[taps] != part[taps[np.searchsorted(sites, sites)]]]] = True
    is_passable |= instance.requirements.most_paths(node_count) > 1
    is_passable[taps] = True
    return ~is_passable


def obstacle(instance: Instance, stop: Callable[[], bool] = bool) -> str | None:
    """Return a sentence on a pair that no design can serve and the cut that blocks it, or "".

    The compiled test is quick. When it fails, the independent checker supplies the proof. None:
    `stop` ended the test.
    """
    if instance.places:  # n places have n − 1 paths, which is as many as anyone may ask for
        return ""
    if instance not in _known:
        try:
            _known[instance] = _obstacle(instance, stop)
        except OutOfTime:
            return None
    return _known[instance]


def _obstacle(instance: Instance, stop: Callable[[], bool]) -> str:
    if instance.has_decided:
        return _obstacle(instance.joined.without(Required), stop)
    if instance.rule(Survival):
        return _obstacle(instance.without(Survival), stop) or _too_far(instance, stop)
    relaxed = at_best(instance)
    if not _is_met(relaxed, stop):
        return f"{_blocked_pair(relaxed)} Add a link, or use --relax."
    drops = instance.drops
    if not drops or are_leaves(instance, drops)[drops.sites].all():
        return ""
    if not (sites := _sites_short_of_a_drop(instance, drops, stop)):
        return ""
    names = listing(instance.nodes[site] for site in sorted(sites))
    unmet = _blocked_pair(_with_first_drops(instance, drops))
    return (
        "A site may use only one of its drops, but every design needs a second one at "
        f"{'one of ' * (len(sites) > 1)}{names}. With the first drop of each site, {unmet} "
        "Add a link, or ask for fewer paths."
    )


def _too_far(instance: Instance, stop: Callable[[], bool]) -> str:
    """More links break no limit, and each site can take the drop of its best route to a hub."""
    links = instance.all_links()
    ruled = Problem.of(instance).ruled
    assert ruled
    if (holds := survives(ruled, links, stop)) is None:
        raise OutOfTime
    if holds:
        return ""
    if not (reason := next(limit_faults(instance, links), "")):
        raise SolverError(f"The two tests of the limits disagree on {instance.name}.")
    return f"{reason} That is with all candidate links. Raise the limit, or add a link."


def _is_met(plain: Instance, stop: Callable[[], bool]) -> bool:
    all_links = np.ones(len(plain.costs), dtype=bool)
    if (met := Problem.of(plain).localised.is_met_by(all_links, stop)) is None:
        raise OutOfTime
    return met


def _blocked_pair(instance: Instance) -> str:
    if not (reason := blocked_pair(instance)):
        raise SolverError(f"The two feasibility tests disagree on {instance.name}.")
    return reason


def _with_first_drops(instance: Instance, drops: OneDrop) -> Instance:
    """Return the instance in which the sites of some drops keep only their first."""
    return instance.part(np.delete(instance.all_links(), drops.passed_over()))


def _sites_short_of_a_drop(
    instance: Instance, drops: OneDrop, stop: Callable[[], bool]
) -> set[int]:
    """Search for one drop of each site that leaves all pairs their paths.

    If there is none, return the sites that were branched on, which alone show that. More links
    never hurt, so a branch ends where even all drops of the undecided sites will not do.
    """
    branched: set[int] = set()
    dead_end = -1  # the site of the last one, which goes first, so that it is not met many times

    def split(branch: Branch) -> list[Branch] | None:
        nonlocal dead_end
        is_undecided = len(branch.by_drop(drops, dead_end)) > 1
        site = dead_end if is_undecided else _culprit(instance.part(branch.links), stop)
        if site is None:
            return None
        branched.add(site)
        children = branch.by_drop(drops, site)
        feasible = [child for child in children if _is_met(instance.part(child.links), stop)]
        if not feasible:
            dead_end = site
        return feasible

    tree = Tree([Branch(instance.all_links())], Proof(Best(instance), 0.0), depth_first)
    tree.search(split, bool)
    return set() if tree else branched


def _culprit(instance: Instance, stop: Callable[[], bool]) -> int | None:
    """Give one site after another its first drop alone. Return the one at which that fails."""
    drops = instance.drops
    assert drops

    def fails(last: int) -> bool:
        return not _is_met(_with_first_drops(instance, drops.only(slice(last + 1))), stop)

    count = len(drops.sites)
    if not fails(count - 1):
        return None
    return int(drops.sites[bisect_left(range(count), True, key=fails)])
