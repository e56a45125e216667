"""The quick feasibility test that every run starts with."""

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from gsp.errors import SolverError
from gsp.model.instance import Instance
from gsp.solvers.problem import Problem
from gsp.verification.feasibility import blocked_pair

_known: WeakKeyDictionary[Instance, str] = WeakKeyDictionary()


def obstacle(instance: Instance, stop: Callable[[], bool] = bool) -> str | None:
    """Return a sentence on a pair that no design can serve and the cut that blocks it, or "".

    The compiled test is quick. When it fails, the independent checker supplies the proof. None:
    `stop` ended the test.
    """
    if instance.places:  # n places have n − 1 paths, which is as many as anyone may ask for
        return ""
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
