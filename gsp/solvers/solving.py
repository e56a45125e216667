"""One run, from the feasibility test to the checked result."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from gsp.arrays import LinkIds
from gsp.errors import SolverError
from gsp.model.instance import Instance
from gsp.model.result import Improvement, Result
from gsp.solvers.algorithms import ALGORITHMS, Setting, check_takes
from gsp.solvers.feasibility import obstacle
from gsp.solvers.rewrites.listing import rewrites_for
from gsp.solvers.runs.best import Bound
from gsp.solvers.runs.log import Entry
from gsp.solvers.runs.run import Run
from gsp.solvers.witness import witness_for
from gsp.verification.certificates import certified_bound
from gsp.verification.doubts import doubts_about
from gsp.verification.failures.survival import doubt_about
from gsp.verification.verdict import check_links

SOLVING_SHARE = 0.5  # of the time limit, at most, where a certificate must follow


def begin(
    instance: Instance,
    setting: Setting,
    seed: int,
    progress: Callable[[Improvement], None] | None = None,
    on_stage: Callable[[Entry], None] | None = None,
    start: LinkIds | None = None,
) -> Run:
    """Load the algorithm, and only then start the run's clock.

    `start` has the links of a valid design.
    """
    check_takes(setting.algorithm, instance.name, [rule.name for rule in instance.rules])
    ALGORITHMS[setting.algorithm].load()
    limits = setting.time_limit, setting.iterations, setting.threads
    run = Run.start(instance, seed, *limits, progress, on_stage, setting.without)
    if start is not None:
        run.best.offer(start)
    return run


def carry_out(run: Run, setting: Setting, seed: int) -> Result:
    """Run a checked setting. Ctrl-C ends it early, and so does ``run.budget.stop()``."""
    with _stop_on_interrupt(run):
        with run.log.stage("feasibility"):
            reason = obstacle(run.instance, run.in_overtime().is_over)
        if reason:
            seconds = run.budget.elapsed
            return Result(
                run.instance, setting.algorithm, seed, "infeasible", seconds, message=reason
            )
        run.log.stats |= dict.fromkeys(ALGORITHMS[setting.algorithm].stats, 0)
        if reason is not None:
            _solve(setting, run.within(SOLVING_SHARE) if setting.certify else run)
        result = checked_result(run, setting.algorithm, seed)
        if result.cost is None:
            return result
        proof = _size_of_proof(run, result) if ALGORITHMS[setting.algorithm].proves else {}
        return replace(_certified(run, result) if setting.certify else result, **proof)


def _size_of_proof(run: Run, result: Result) -> dict[str, Any]:
    has_branched = run.log.root_bound is not None
    root_bound = run.log.root_bound if has_branched else result.lower_bound
    return {"root_bound": root_bound, "branch_nodes": run.log.branch_nodes}


def _certified(run: Run, result: Result) -> Result:
    """Add a certificate. Its proof may find a better design, and its bound counts as any other."""
    from gsp.solvers.certifying.certify import certify

    certificate = certify(run)
    bound = certified_bound(certificate.bound, run.best.cost)
    run.best.raise_bound(Bound(bound))
    result = checked_result(run, result.algorithm, result.seed)
    result = replace(result, message=f"{result.message} {certificate.message}".strip())
    if certificate.content is None:
        return result
    return replace(result, certificate=certificate.content, certified_bound=bound)


def _solve(setting: Setting, run: Run) -> None:
    """Take the first rewrite that applies, whose subproblems come back here; or the algorithm."""
    algorithm = ALGORITHMS[setting.algorithm]
    for rewrite in rewrites_for(algorithm):
        if rewrite.applies(run.instance):
            rewrite.solve(run, partial(_solve, setting))
            return
    algorithm.load()(run, setting.parameters)


def checked_result(run: Run, algorithm: str, seed: int) -> Result:
    """Return the result of a finished run, after the independent check of its design."""
    instance = run.instance
    common: dict[str, Any] = {
        "trace": run.log.trace,
        "stats": run.log.stats,
        "interrupted": run.budget.is_stopped,
    }
    if run.best.links is None:
        message = (
            f"{algorithm} stopped before it had a design. "
            "Allow more time, or try another algorithm."
        )
        return Result(
            instance, algorithm, seed, "no_solution", run.budget.elapsed, message=message, **common
        )
    with run.log.stage("check"):
        verdict = check_links(
            instance, run.best.links, most=1, witness=witness_for(instance, run.best.links)
        )
    if not verdict.valid:
        raise SolverError(
            f"{algorithm} returned an invalid design for {instance.name}: {verdict.faults[0]}"
        )
    Bound(run.best.bound or 0.0).check(verdict.cost)
    proven = run.best.is_proven or verdict.cost == 0
    bound = verdict.cost if proven else run.best.bound
    status = "optimal" if proven else "feasible"
    common["message"] = (
        f"{doubts_about(instance, run.best.links)} {doubt_about(verdict.unavoidable)}".strip()
    )
    common["unavoidable"] = verdict.unavoidable
    return Result(
        instance,
        algorithm,
        seed,
        status,
        run.budget.elapsed,
        verdict.cost,
        bound,
        run.best.links.tolist(),
        **common,
    )


@contextmanager
def _stop_on_interrupt(run: Run) -> Iterator[None]:
    """Turn Ctrl-C into a request to stop, unless the caller handles the signal itself."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def stop(*_: object) -> None:
        run.budget.stop()

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
