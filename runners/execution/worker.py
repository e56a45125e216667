"""The process that makes runs.

It reads batches from its supervisor, and sends back a row for each seed.
"""

import ctypes
import faulthandler
import importlib
import os
import pickle
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from runners.causes import EDITED, SUSPENDED, VOID

IDLE_SECONDS = 120  # after which a worker that its campaign has forgotten ends by itself
PR_SET_PDEATHSIG = 1
COMPILING = "compiling"
# In the setting of a proof's slice, which has a pickled `Prover` in place of an instance: what to
# call with that, and with a function for news.
STEP = "gsp.step"


def main(descriptor: int, parent: int, module: str) -> None:
    """Serve batches.

    The supervisor alone decides when to stop, so that a run cut short never looks complete.
    """
    signalled: list[int] = []
    # Not SIG_IGN, which a user's command would inherit.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signalled.append(number))
    resumed: list[int] = []
    signal.signal(signal.SIGCONT, lambda number, _: resumed.append(number))
    _end_with(parent)
    faulthandler.enable()
    connection = Connection(descriptor)

    from gsp import clock
    from gsp.errors import InputWarning
    from runners import usage
    from runners.plugins.judging import Task
    from runners.plugins.processes import Failed
    from runners.store import snapshots

    importlib.import_module(module)
    # A doubt about a design is in its row, and the campaign speaks.
    warnings.simplefilter("ignore", InputWarning)
    usage.adopt_orphans()
    meter = usage.Meter()
    clock.listeners.append(connection.send)
    clock.compile_listeners.append(lambda: connection.send(COMPILING))
    try:
        while connection.poll(IDLE_SECONDS):
            sent, digest, name, setting, seeds, hard_seconds, stage = connection.recv()
            if sent is not None:
                content = sent
                is_slice = STEP in setting
                instance = pickle.loads(sent) if is_slice else snapshots.decode(sent, digest, name)
            make_row = _loaded(setting, stage, connection.send)
            connection.send(False)
            for seed in seeds:
                signalled.clear()
                resumed.clear()
                task = Task(instance, content, setting, seed, hard_seconds)
                meter.start()
                try:
                    row = {} if stage and stage.was_touched() else make_row(task)
                except Failed as failure:
                    row = {"status": "error", "message": str(failure)}
                except Exception as error:
                    place = traceback.extract_tb(error.__traceback__)[-1]
                    cause = (
                        f"{type(error).__name__}: {error} ({os.path.basename(place.filename)}, "
                        f"line {place.lineno})"
                    )
                    row = {"status": "error", "message": cause}
                if stage is None:
                    row["cpu_seconds"] = meter.seconds
                    row["peak_mb"] = usage.peak_megabytes(os.getpid())
                elif signalled:
                    # A scheduler signals the user's process too, and so cuts it short.
                    sys.exit(128 + signalled[0])
                if not row or (stage and stage.was_touched()):
                    row = {"status": VOID, "message": EDITED}
                elif resumed:
                    row = {"status": VOID, "message": SUSPENDED}
                connection.send(row | task.measures)
                if row["status"] in ("error", VOID):
                    break  # the supervisor sends the rest of the batch again
    except (EOFError, ConnectionError):
        return


def _loaded(
    setting: dict[str, Any], stage: Any, tell: Callable[[Any], None]
) -> Callable[[Any], dict[str, Any]]:
    """Import what a setting needs, and return the function that makes the row of one run."""
    from gsp.solvers.algorithms import ALGORITHMS

    if step := setting.get(STEP):
        return lambda task: {"status": "done", "message": "", STEP: step(task.instance, tell)}
    if stage:
        from runners.plugins.running import run

        return lambda task: row_of(run(task, stage))
    ALGORITHMS[setting["algorithm"]].load()
    return lambda task: row_of(_solve(task))


def _solve(task: Any) -> Any:
    """Make a run of one of our algorithms. It is stopped from outside once it meets its target."""
    from gsp.solvers.algorithms import Setting
    from gsp.solvers.solving import begin, carry_out
    from runners.plan import LABEL, TARGET

    values = {key: one for key, one in task.setting.items() if key not in (LABEL, TARGET)}
    setting = Setting.parse(values.pop("algorithm"), values)

    def stop_at_target(point: Any) -> None:
        if point.cost is not None and point.cost <= task.target:
            run.budget.stop()

    run = begin(task.instance, setting, task.seed, stop_at_target)
    return carry_out(run, setting, task.seed)


def row_of(result: Any) -> dict[str, Any]:
    """Return the columns that a result fills."""
    edges = result.edges
    design = (
        [str(u) for u, _, _ in edges],
        [str(v) for _, v, _ in edges],
        [cost for _, _, cost in edges],
    )
    plain = {
        key: getattr(result, key)
        for key in ("status", "cost", "lower_bound", "gap", "seconds", "message")
    }
    plain |= {"root_bound": result.root_bound, "branch_nodes": result.branch_nodes}
    if result.instance.optional and result.cost is not None:
        plain["link_cost"] = result.link_cost
        plain["missed_prizes"] = result.missed_prizes
        plain["served"] = [str(name) for name in result.served]
    if result.certificate:
        plain["certificate"] = result.certificate
        plain["certified_bound"] = result.certified_bound
    return plain | result.stats | {"edges": design, "trace": tuple(zip(*result.trace, strict=True))}


def _end_with(parent: int) -> None:
    """Die when the supervisor does, even by SIGKILL. On Linux that holds in native code too."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=watch, daemon=True).start()
