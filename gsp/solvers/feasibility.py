"""The quick feasibility test that every run starts with."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from gsp.arrays import Array
from gsp.errors import SolverError, listing
from gsp.model.choices import passed_over
from gsp.model.components import components
from gsp.model.instance import Instance
from gsp.solvers.problem import Problem
from gsp.solvers.search import OutOfTime
from gsp.verification.feasibility import blocked_pair

_known: WeakKeyDictionary[Instance, str] = WeakKeyDictionary()


def at_best(instance: Instance) -> Instance:
    """Return an instance without choices that allows at least as many paths.

    For a leaf, any one drop is as good as the others. Other sites keep all of theirs.
    """
    if instance.choices is None:
        return instance
    of_leaves = instance.choices[are_leaves(instance)[instance.choices[:, 0]]]
    return replace(_with_first_drops(instance, of_leaves), choices=None)


def are_leaves(instance: Instance) -> Array:
    """Return a mask that holds for a site with choices if no path of others can pass it.

    It needs at most one path, its other links end at once, and its drops lead to one part of the
    streets.
    """
    assert instance.choices is not None
    sites, drops = instance.choices.T
    node_count = len(instance.nodes)
    others = np.delete(instance.ends, drops, axis=0)
    part = components(others, node_count)
    taps = instance.ends[drops].sum(axis=1) - sites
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
    relaxed = at_best(instance)
    if not _is_met(relaxed, stop):
        return f"{_blocked_pair(relaxed)} Add a link, or use --relax."
    if instance.choices is None or are_leaves(instance)[instance.choices[:, 0]].all():
        return ""
    if not (sites := _sites_without_a_choice(instance, stop)):
        return ""
    names = listing(instance.nodes[site] for site in sorted(sites))
    unmet = _blocked_pair(_with_first_drops(instance, instance.choices))
    return (
        "A site may use only one of its drops, but every design needs a second one at "
        f"{'one of ' * (len(sites) > 1)}{names}. With the first drop of each site, {unmet} "
        "Add a link, or ask for fewer paths."
    )


def _is_met(plain: Instance, stop: Callable[[], bool]) -> bool:
    all_links = np.ones(len(plain.costs), dtype=bool)
    if (met := Problem.of(plain).localised.is_met_by(all_links, stop)) is None:
        raise OutOfTime
    return met


def _blocked_pair(instance: Instance) -> str:
    if not (reason := blocked_pair(instance)):
        raise SolverError(f"The two feasibility tests disagree on {instance.name}.")
    return reason


def _with_first_drops(instance: Instance, choices: Array) -> Instance:
    """Return the instance in which the sites of some choices keep only their first drop."""
    every = np.arange(len(instance.costs))
    return instance.with_links(np.delete(every, passed_over(choices, every[:0])))


def _sites_without_a_choice(instance: Instance, stop: Callable[[], bool]) -> set[int]:
    """Search for one drop of each site that leaves all pairs their paths, by backtracking.

    If there is none, return the sites that were branched on, which alone show that. More links
    never hurt, so a branch ends where even all drops of the undecided sites will not do.
    """
    branched: set[int] = set()
    branches = [instance]
    dead_end = -1  # the site of the last one, which goes first, so that it is not met many times
    while branches:
        branch = branches.pop()
        assert branch.choices is not None
        sites, drops = branch.choices.T
        site = dead_end if np.count_nonzero(sites == dead_end) > 1 else _culprit(branch, stop)
        if site is None:
            return set()
        branched.add(site)
        own = drops[sites == site]
        every = np.arange(len(branch.costs))
        children = [branch.with_links(np.delete(every, own[own != one])) for one in own[::-1]]
        feasible = [child for child in children if _is_met(child, stop)]
        branches += feasible
        if not feasible:
            dead_end = site
    return branched


def _culprit(instance: Instance, stop: Callable[[], bool]) -> int | None:
    """Give one site after another its first drop alone. Return the one at which that fails."""
    choices = instance.choices
    assert choices is not None

    def fails(last: int) -> bool:
        return not _is_met(_with_first_drops(instance, choices[: last + 1]), stop)

    if not fails(len(choices) - 1):
        return None
    return int(choices[bisect_left(range(len(choices)), True, key=fails), 0])
