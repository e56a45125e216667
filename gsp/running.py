"""`gsp.solve`: check what the caller gives, and make one run."""

from collections.abc import Callable
from typing import Any

from gsp.errors import warn
from gsp.model import limits
from gsp.model.instance import Instance, checked_instance
from gsp.model.limits import checked_number
from gsp.model.result import Improvement, Result
from gsp.solvers.algorithms import Setting
from gsp.solvers.solving import begin, carry_out


def solve(
    instance: Instance,
    algorithm: str = "auto",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    iterations: int | None = None,
    progress: Callable[[Improvement], None] | None = None,
    start: Any = None,
    threads: int = 1,
    **parameters: Any,
) -> Result:
    """Find a cheap design and check it.

    `progress` is called with (seconds, cost, lower_bound) at every improvement. `start` is a valid
    design in any form that `gsp.verify` takes; the result is never dearer. Further keywords are the
    algorithm's parameters. Ctrl-C ends the search and returns the best design so far, with
    ``interrupted`` set.
    """
    checked_instance(instance, "solve")
    setting = Setting.parse(
        algorithm,
        parameters | {"time_limit": time_limit, "iterations": iterations, "threads": threads},
    )
    seed = checked_number("seed", seed, int, 0, limits.SEED)
    if start is not None:
        from gsp.designs import valid_links  # the readers are loaded only when they are needed

        start = valid_links(instance, start)
    result = carry_out(begin(instance, setting, seed, progress, start=start), setting, seed)
    if result.cost is not None and result.message:
        warn(result.message)
    return result
