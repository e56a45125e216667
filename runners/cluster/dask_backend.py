"""Batches on a Dask cluster, through joblib's backend. Instances and rows travel over Dask's connections."""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from typing import Any

import joblib

from gsp.errors import InputError, warn
from runners.execution.dispatch import Backend
from runners.execution.supervisor import Batch, Crew, Row

ROUNDS = 5  # how often the missing runs are sent again after the cluster gave up on a batch
WAIT_FOR_WORKERS = 3600
_crews: dict[str, Crew] = {}  # on a Dask worker: the processes of each campaign


def run_on_dask(
    backend: Backend, batches: Callable[[], Iterator[Batch]], emit: Callable[[Row], None], stop: threading.Event
) -> None:
    """Emit a row for every run. Dask itself sends a lost worker's batches elsewhere."""
    try:
        import distributed
    except ImportError:
        raise InputError("--backend dask needs Dask. Install the extra gsp-solver[dask].") from None
    campaign, ended, failures = os.urandom(8).hex(), threading.Event(), list[BaseException]()

    def feed(client: Any) -> None:
        try:
            client.wait_for_workers(1, WAIT_FOR_WORKERS)
            for _ in range(ROUNDS):
                try:
                    _send(client, campaign, batches(), emit)
                    return
                except (distributed.KilledWorker, CancelledError) as error:
                    if stop.is_set() or client.status != "running":
                        break
                    warn(f"Dask gave up on a batch ({type(error).__name__}). The missing runs are sent again.")
            failures.append(ConnectionError("it lost its scheduler, or its workers again and again"))
        except Exception as error:
            failures.append(error)
        finally:
            ended.set()

    with ExitStack() as stack:
        client = _connect(distributed, backend, stack)
        threading.Thread(target=feed, args=(client,), daemon=True).start()
        while not ended.wait(0.05) and not stop.is_set():
            pass
        with suppress(Exception):  # a cluster that is gone has no processes to end
            client.run(_dismiss, campaign, on_error="ignore", callback_timeout=5)
        ended.wait(2)
    if failures and not stop.is_set():
        cure = "Check that its workers have this release of gsp-solver, then run the job again."
        raise InputError(f"The Dask cluster failed: {failures[0]}. What was finished is saved. {cure}")


def _connect(distributed: Any, backend: Backend, stack: ExitStack) -> Any:
    address = backend.scheduler
    if address is None:  # threads will do, since each only supervises a process
        loopback = {
            "host": "127.0.0.1",
            "protocol": "tcp://",
            "dashboard_address": "127.0.0.1:0",
            "silence_logs": logging.ERROR,
        }
        cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=backend.workers, processes=False, **loopback)
        address = stack.enter_context(cluster)
    try:
        return stack.enter_context(distributed.Client(address, timeout=10))
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {backend.scheduler} ({error}). Check the address.") from None


def _send(client: Any, campaign: str, batches: Iterator[Batch], emit: Callable[[Row], None]) -> None:
    with client.as_current(), joblib.parallel_config(backend="dask"):
        # With one thread in the cluster, joblib would do the work right here. And workers that join later need work.
        slots = max(16, sum(client.nthreads().values()))
        joblib.parallel.get_active_backend()[0].effective_n_jobs = lambda _: slots
        parallel = joblib.Parallel(slots, batch_size=1, return_as="generator_unordered")
        for rows in parallel(joblib.delayed(_work)(campaign, batch) for batch in batches):
            for row in rows:
                emit(row)


def _work(campaign: str, batch: Batch) -> list[Row]:
    rows: list[Row] = []
    _crews.setdefault(campaign, Crew(threading.Event())).work(batch, rows.append)
    return rows


def _dismiss(campaign: str) -> None:
    crew = _crews.setdefault(campaign, Crew(threading.Event()))
    crew.stop.set()
    crew.dismiss()
