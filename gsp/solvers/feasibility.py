"""The quick feasibility test that every run starts with."""

from collections.abc import Callable
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from gsp.arrays import Array
from gsp.errors import SolverError
from gsp.model.choices import passed_over
from gsp.model.components import components
from gsp.model.instance import Instance
from gsp.solvers.problem import Problem
from gsp.verification.feasibility import blocked_pair

_known: WeakKeyDictionary[Instance, str] = WeakKeyDictionary()


def at_best(instance: Instance) -> Instance:
    """Return an instance without choices that allows at least as many paths.

    For a leaf, any one drop is as good as the others. Other sites keep all of theirs.
    """
    if instance.choices is None:
        return instance
    every = np.arange(len(instance.costs))
    of_leaves = instance.choices[are_leaves(instance)[instance.choices[:, 0]]]
    kept = np.delete(every, passed_over(of_leaves, every[:0]))
    return replace(instance.with_links(kept), choices=None)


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
    if instance not in _known and instance.choices is not None:
        if (reason := obstacle(at_best(instance), stop)) is None:
            return None
        _known[instance] = reason
    if instance not in _known:
        all_links = np.ones(len(instance.costs), dtype=bool)
        met = Problem.of(instance).localised.is_met_by(all_links, stop)
        if met is None:
            return None
        reason = "" if met else blocked_pair(instance)
        if not met and not reason:
            raise SolverError(f"The two feasibility tests disagree on {instance.name}.")
        _known[instance] = reason
    return _known[instance]
