"""Independent restarts of one solve, over several cores."""

import multiprocessing
import signal
import tempfile
import threading
from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import joblib

from gsp import clock
from gsp.arrays import Array
from gsp.model.instance import Instance
from gsp.model.result import Improvement, Result
from gsp.solvers.algorithms import Setting
from gsp.solvers.runs.best import Bound
from gsp.solvers.solving import begin, carry_out


def best_of(
    instance: Instance,
    setting: Setting,
    seeds: range,
    workers: int,
    progress: Callable[[Improvement], None],
    on_restart: Callable[[Result], None],
    links: Array | None = None,
) -> Result:
    """Return the cheapest result (the first among equals) with the best bound of all.

    A proof ends the rest.

    Each restart begins with the design `links`, if there is one.
    """
    results = list[Result]()
    start = clock.now()
    with tempfile.TemporaryDirectory() as folder:
        stop = Path(folder, "stop")  # the workers watch for this file
        interrupted = threading.Event()

        def interrupt(*_: object) -> None:
            interrupted.set()
            stop.touch()

        before = signal.signal(signal.SIGINT, interrupt)
        try:
            calls = (
                joblib.delayed(_restart)(instance, setting, seed, stop, links)
                for seed in takewhile(lambda _: not stop.exists(), seeds)
            )
            parallel = joblib.Parallel(
                workers, return_as="generator", batch_size=1, max_nbytes=None
            )
            for result in parallel(calls):
                if result and not (results and results[-1].status in ("optimal", "infeasible")):
                    on_restart(result)
                    results = [_better(results[0], result) if results else result]
                    leader = results[0]
                    progress(Improvement(clock.now() - start, leader.cost, leader.lower_bound))
                    if results[0].status in ("optimal", "infeasible"):
                        stop.touch()
        finally:
            signal.signal(signal.SIGINT, before)
    if not results:
        raise KeyboardInterrupt
    seconds = clock.now() - start
    return replace(results[0], instance=instance, seconds=seconds, interrupted=interrupted.is_set())


def _better(old: Result, new: Result) -> Result:
    best = new if new.cost is not None and (old.cost is None or new.cost < old.cost) else old
    certified = max(old, new, key=lambda one: (bool(one.certificate), one.certified_bound or 0))
    best = replace(
        best, certificate=certified.certificate, certified_bound=certified.certified_bound
    )
    bound = max(
        (one.lower_bound for one in (old, new) if one.lower_bound is not None), default=None
    )
    if bound is not None and best.cost is not None and bound >= best.cost:
        Bound(bound).check(best.cost)
        return replace(best, status="optimal", lower_bound=best.cost)
    return replace(best, lower_bound=bound)


def _restart(
    instance: Instance, setting: Setting, seed: int, stop: Path, links: Array | None
) -> Result | None:
    if multiprocessing.parent_process():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    if stop.exists():
        return None
    run = begin(instance, setting, seed, start=links)
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(0.05):
            if stop.exists():
                run.budget.stop()

    threading.Thread(target=watch, daemon=True).start()
    try:
        return carry_out(run, setting, seed)
    finally:
        ended.set()
