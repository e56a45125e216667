"""Check and price what a user's code has found. Nothing that it claims is taken on trust."""

import math
from typing import Any, NamedTuple

from gsp.arrays import Array
from gsp.model.instance import Instance
from gsp.model.result import Improvement, Result
from gsp.solvers.witness import witness_for
from gsp.verification.verdict import check_links


class Task(NamedTuple):
    """One run."""

    instance: Instance
    content: bytes  # the instance as it is stored
    setting: dict[str, Any]
    seed: int
    hard_seconds: float


def cost_of(instance: Instance, links: Array) -> float:
    """Return the cost by the instance's prices."""
    return math.fsum(instance.costs[links].tolist())


def fault_of(instance: Instance, links: Array) -> str | None:
    """Return what is wrong with a design, if anything."""
    return next(
        iter(check_links(instance, links, most=1, witness=witness_for(instance, links)).faults),
        None,
    )


def result_of(
    task: Task, found: list[tuple[float, Array]], seconds: float, message: str = ""
) -> Result:
    """Return the result for some checked, ever cheaper designs with their times."""
    name = task.setting["algorithm"]
    limit = task.setting["time_limit"] or math.inf
    if seconds > 1.05 * limit + 0.5:
        message = f"{message} The run passed its time limit.".strip()
    if not found:
        return Result(task.instance, name, task.seed, "no_solution", seconds, message=message)
    trace = [Improvement(moment, cost_of(task.instance, links), None) for moment, links in found]
    links = sorted(found[-1][1].tolist())
    return Result(
        task.instance,
        name,
        task.seed,
        "feasible",
        seconds,
        trace[-1].cost,
        None,
        links,
        trace,
        {},
        message,
    )
