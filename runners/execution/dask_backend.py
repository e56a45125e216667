"""Batches on a Dask cluster. Instances, users' code and rows travel over Dask's connections."""

import logging
import os
import queue
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from gsp.errors import InputError, warn
from runners.execution.supervisor import Batch, Row
from runners.usercode.copies import Copy

ROUNDS = 5  # how often in a row the missing runs are sent, with no row coming back
WAIT_FOR_WORKERS = 3600
LOOK_SECONDS = 0.5  # between counts of the cluster's threads
# Sent beyond two for each thread; waiting tasks are what makes an adaptive cluster grow.
SPARE_BATCHES = 16


def _ample(threads: int) -> int:
    return 2 * threads + SPARE_BATCHES


def run_on_dask(
    scheduler: str | None,
    threads: int,
    copies: dict[str, Copy],
    batches: Callable[[], Iterator[Batch | None]],
    emit: Callable[[Row], None],
    stop: threading.Event,
    room: Callable[[int], int] = _ample,
) -> None:
    """Emit a row for every run. Dask itself sends a lost worker's batches elsewhere.

    None among the batches stands for one that waits for a row. `room` says how many may be out,
    given the cluster's threads.
    """
    try:
        import distributed
    except ImportError:
        raise InputError("--backend dask needs Dask. Install the extra gsp-solver[dask].") from None
    from runners.execution.dask_crew import CrewPlugin

    campaign = f"gsp-{os.urandom(8).hex()}"
    ended = threading.Event()
    failures = list[BaseException]()

    idle_rounds = 0

    def take(row: Row) -> None:
        nonlocal idle_rounds
        idle_rounds = 0
        emit(row)

    def feed(client: Any) -> None:
        nonlocal idle_rounds
        try:
            client.register_plugin(CrewPlugin(copies), name=campaign)
            while idle_rounds < ROUNDS:
                idle_rounds += 1
                try:
                    _send(client, campaign, batches(), take, stop, room)
                    return
                except (distributed.KilledWorker, CancelledError) as error:
                    if stop.is_set() or client.status != "running":
                        break
                    warn(
                        f"Dask gave up on a batch ({type(error).__name__}). "
                        "The missing runs are sent again."
                    )
            failures.append(
                ConnectionError("it lost its scheduler, or its workers again and again")
            )
        except Exception as error:
            failures.append(error)
        finally:
            ended.set()

    with ExitStack() as stack:
        client = _connect(distributed, scheduler, threads, stack)
        threading.Thread(target=feed, args=(client,), daemon=True).start()
        while not ended.wait(0.05) and not stop.is_set():
            pass
        ended.wait(2)
        with suppress(Exception):  # a cluster that is gone has no processes to end
            if client.status == "running":
                client.unregister_worker_plugin(campaign)
    if failures and not stop.is_set():
        cure = "Check that its workers have this release of gsp-solver, then run the command again."
        raise InputError(
            f"The Dask cluster failed: {failures[0]}. What was finished is saved. {cure}"
        )


def _connect(distributed: Any, scheduler: str | None, threads: int, stack: ExitStack) -> Any:
    address = scheduler
    if address is None:  # threads will do, since each only supervises a process
        loopback = {
            "host": "127.0.0.1",
            "protocol": "tcp://",
            "dashboard_address": "127.0.0.1:0",
            "silence_logs": logging.ERROR,
        }
        cluster = distributed.LocalCluster(
            n_workers=1, threads_per_worker=threads, processes=False, **loopback
        )
        address = stack.enter_context(cluster)
    try:
        return stack.enter_context(distributed.Client(address, timeout=30))
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address."
        ) from None


def _send(
    client: Any,
    campaign: str,
    batches: Iterator[Batch | None],
    emit: Callable[[Row], None],
    stop: threading.Event,
    room: Callable[[int], int] = _ample,
) -> None:
    """Keep enough batches on the cluster for the workers that it has now."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    sent: dict[str, Any] = {}
    instances: dict[str, Any] = {}  # the last one's future; Dask keeps others while they are needed
    threads = 0
    counted_at = -LOOK_SECONDS
    staffed_at = time.monotonic()
    try:
        while not stop.is_set():
            if (now := time.monotonic()) - counted_at >= LOOK_SECONDS:
                threads = sum(client.nthreads().values())
                counted_at = now
                staffed_at = now if threads else staffed_at
                if now - staffed_at > WAIT_FOR_WORKERS:
                    raise TimeoutError(f"it had no worker for {WAIT_FOR_WORKERS} s")
            for batch in islice(batches, max(0, room(threads) - len(sent))):
                if batch is None:
                    break
                if batch.digest not in instances:
                    # As a task, and not scattered, so that it outlives a lost worker.
                    key = f"instance-{os.urandom(16).hex()}"
                    instances = {
                        batch.digest: client.submit(partial(bytes, batch.content), key=key)
                    }
                work = partial(_work, campaign, replace(batch, content=b""))
                key = f"gsp-{os.urandom(16).hex()}"
                future = client.submit(work, instances[batch.digest], key=key)
                sent[future.key] = future
                future.add_done_callback(finished.put)
            if not sent:
                return
            with suppress(queue.Empty):
                for row in sent.pop(finished.get(timeout=0.1).key).result():
                    emit(row)
    finally:
        with suppress(Exception):  # a cluster that is gone has no tasks to cancel
            client.cancel(list(sent.values()))


def _work(campaign: str, batch: Batch, content: bytes) -> list[Row]:
    from distributed import Reschedule, get_worker

    rows: list[Row] = []
    plugin: Any = get_worker().plugins[campaign]
    plugin.crew.work(replace(batch, content=content), rows.append)
    if not rows:  # this worker is leaving the cluster
        raise Reschedule
    return rows
