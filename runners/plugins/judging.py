"""Check and price what a user's code has found. Nothing that it claims is taken on trust."""

import math
from dataclasses import dataclass, field
from typing import Any

from gsp.arrays import Array
from gsp.model.instance import Instance
from gsp.model.result import Improvement, Result
from gsp.solvers.runs.log import TRACE_RESOLUTION
from gsp.solvers.witness import witness_for
from gsp.verification.verdict import check_links
from runners.lateness import deadline
from runners.metrics import MOST_METRICS, Metrics
from runners.plan import TARGET


@dataclass(frozen=True)
class Task:
    """One run."""

    instance: Instance
    content: bytes  # the instance as it is stored
    setting: dict[str, Any]
    seed: int
    hard_seconds: float
    measures: dict[str, Any] = field(default_factory=dict)  # columns, also for a run that fails

    @property
    def limit(self) -> float:
        """The time limit, which may be infinite."""
        return self.setting["time_limit"] or math.inf

    @property
    def target(self) -> float:
        """The cost at which the run stops."""
        return self.setting.get(TARGET, -math.inf)

    def record(self, metrics: Metrics) -> None:
        """Note measures of the user's own."""
        known = self.measures.setdefault("metrics", {})
        for name, value in metrics.items():
            if name in known or len(known) < MOST_METRICS:
                known[name] = value

    def hard_limit_cause(self, subject: str) -> str:
        """Return the message of a run that was cut off."""
        return (
            f"{subject} passed the hard time limit of {self.hard_seconds:g} s. "
            "Raise hard_time_limit, or set a time_limit."
        )


class Found(list[tuple[float, Any]]):
    """Designs with their times, spaced as in any trace. The last one within the limit stays."""

    def __init__(self, limit: float) -> None:
        self.deadline = deadline(limit)
        self.opened = -math.inf

    def add(self, seconds: float, design: Any) -> None:
        """Add a design, in place of the last if that came just before."""
        is_close = seconds < self.opened * TRACE_RESOLUTION
        if is_close and not self.opened <= self.deadline < seconds:
            self.pop()
        else:
            self.opened = seconds
        self.append((seconds, design))


def fault_of(instance: Instance, links: Array) -> str | None:
    """Return what is wrong with a design, if anything."""
    return next(
        iter(check_links(instance, links, most=1, witness=witness_for(instance, links)).faults),
        None,
    )


def result_of(task: Task, found: Found, seconds: float, message: str = "") -> Result:
    """Return the result for some checked, ever cheaper designs with their times."""
    name = task.setting["algorithm"]
    if seconds > 1.05 * task.limit + 0.5:
        message = f"{message} The run passed its time limit.".strip()
    if not found:
        return Result(task.instance, name, task.seed, "no_solution", seconds, message=message)
    trace = [Improvement(moment, task.instance.cost_of(links), None) for moment, links in found]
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
