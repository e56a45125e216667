"""One run, from the feasibility test to the checked result."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from gsp.arrays import Array
from gsp.errors import SolverError
from gsp.model.instance import Instance
from gsp.model.result import Improvement, Result
from gsp.solvers.algorithms import ALGORITHMS, Setting, check_takes
from gsp.solvers.feasibility import obstacle
from gsp.solvers.log import Entry
from gsp.solvers.search import Search
from gsp.solvers.witness import witness_for
from gsp.verification.doubts import doubts_about
from gsp.verification.verdict import check_links


def begin(
    instance: Instance,
    setting: Setting,
    seed: int,
    progress: Callable[[Improvement], None] | None = None,
    on_stage: Callable[[Entry], None] | None = None,
    start: Array | None = None,
) -> Search:
    """Load the algorithm, and only then start the run's clock.

    `start` has the links of a valid design.
    """
    check_takes(setting.algorithm, instance.name, has_prizes=bool(instance.optional))
    ALGORITHMS[setting.algorithm].load()
    search = Search(instance, seed, setting.time_limit, setting.iterations, progress, on_stage)
    search.threads = setting.threads
    if start is not None:
        search.offer(start)
    return search


def carry_out(search: Search, setting: Setting, seed: int) -> Result:
    """Run a checked setting.

    Ctrl-C ends it early, and so can the caller by setting ``search.interrupted``.
    """
    with _stop_on_interrupt(search):
        return _run(search, setting, seed)


def _run(search: Search, setting: Setting, seed: int) -> Result:
    with search.stage("feasibility"), search.overtime():
        reason = obstacle(search.instance, search.is_over)
    if reason:
        return Result(
            search.instance, setting.algorithm, seed, "infeasible", search.elapsed, message=reason
        )
    algorithm = ALGORITHMS[setting.algorithm].load()

    def solve(plain: Search) -> None:
        algorithm(plain, setting.parameters)

    if reason is not None and search.instance.optional:
        from gsp.solvers.prizes import solving as with_prizes

        with_prizes.solve(search, solve)
    elif reason is not None and search.instance.choices is not None:
        from gsp.solvers import entrances

        entrances.solve(search, solve)
    elif reason is not None:
        solve(search)
    return checked_result(search, setting.algorithm, seed)


def checked_result(search: Search, algorithm: str, seed: int) -> Result:
    """Return the result of a finished search, after the independent check of its design."""
    instance = search.instance
    common: dict[str, Any] = {
        "trace": search.trace,
        "stats": search.stats,
        "interrupted": search.interrupted,
    }
    if search.links is None:
        message = (
            f"{algorithm} stopped before it had a design. "
            "Allow more time, or try another algorithm."
        )
        return Result(
            instance, algorithm, seed, "no_solution", search.elapsed, message=message, **common
        )
    with search.stage("check"):
        verdict = check_links(
            instance, search.links, most=1, witness=witness_for(instance, search.links)
        )
    if not verdict.valid:
        raise SolverError(
            f"{algorithm} returned an invalid design for {instance.name}: {verdict.faults[0]}"
        )
    if search.bound is not None and search.bound > verdict.cost * (1 + 1e-9):
        raise SolverError(
            f"{algorithm} claimed the bound {search.bound} for a design that costs {verdict.cost}."
        )
    proven = search.proven or verdict.cost == 0
    bound = verdict.cost if proven else search.bound
    status = "optimal" if proven else "feasible"
    common["message"] = doubts_about(instance, search.links)
    return Result(
        instance,
        algorithm,
        seed,
        status,
        search.elapsed,
        verdict.cost,
        bound,
        search.links.tolist(),
        **common,
    )


@contextmanager
def _stop_on_interrupt(search: Search) -> Iterator[None]:
    """Turn Ctrl-C into a request to stop, unless the caller handles the signal itself."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def stop(*_: object) -> None:
        search.interrupted = True

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
