import os
import pickle
import signal
import threading
from concurrent.futures import CancelledError
from contextlib import nullcontext
from unittest import mock

import psutil
import pytest

import gsp
import runners
from runners.execution import dask_backend
from runners.execution.dask_crew import CrewPlugin
from runners.execution.supervisor import Batch, Crew
from runners.store.parts import list_parts
from tests.support.commands import (
    LOOPBACK,
    command,
    designs,
    start,
    wait_for,
    with_faults,
    write_job,
)

pytestmark = pytest.mark.long

distributed = pytest.importorskip("distributed")


def runners_of(worker):
    return [
        child
        for child in psutil.Process(worker.pid).children()
        if child.status() != psutil.STATUS_ZOMBIE
    ]


def test_dask_gives_the_local_designs_and_survives_a_lost_worker(tmp_path, cluster):
    (flags, add_worker), job, out = cluster, write_job(tmp_path, 25), tmp_path / "out"
    doomed = add_worker(slow=0.05, hangs=20)
    process = start("run", job, "--output", out, *flags)
    try:
        wait_for(lambda: list_parts(out))
        survivor = add_worker()
        doomed.kill()
        _, errors = process.communicate(timeout=600)
    finally:
        process.kill()
    assert process.returncode == 0, errors
    assert designs(runners.load(out)) == designs(runners.run(job, tmp_path / "local"))
    wait_for(lambda: not runners_of(survivor))


def test_ctrl_c_ends_the_runs_on_the_cluster(tmp_path, cluster):
    (flags, add_worker), out = cluster, tmp_path / "out"
    worker, process = (
        add_worker(hangs=0),
        start("run", write_job(tmp_path), "--output", out, *flags),
    )
    try:
        wait_for(lambda: runners_of(worker))
        process.send_signal(signal.SIGINT)
        printed, errors = process.communicate(timeout=300)
    finally:
        process.kill()
    assert (process.returncode, "Stopped" in printed, "Traceback" in errors) == (1, True, False), (
        errors
    )
    wait_for(lambda: not runners_of(worker))
    assert "error" not in set(runners.load(out).status)


def test_without_a_scheduler_a_local_cluster_makes_error_rows_too(tmp_path):
    job = write_job(tmp_path, instances=1, algorithms='name = "agsp"')
    command(
        "run",
        job,
        "--output",
        tmp_path / "out",
        "--backend",
        "dask",
        env=with_faults(killed=1),
        expect=1,
    )
    assert runners.load(tmp_path / "out").status.tolist() == ["feasible", "error", "feasible"]


def batches(count, content=b"an instance"):
    return (Batch(content, "digest", "name", {}, [run], [0], {}) for run in range(count))


def test_an_instance_travels_once_for_all_its_batches():
    content, rows = os.urandom(1_000_000), []
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **LOOPBACK) as local,
        distributed.Client(local) as client,
        mock.patch.object(Crew, "work", lambda _, batch, emit: emit(batch.content == content)),
        mock.patch.object(client, "submit", wraps=client.submit) as submit,
    ):
        client.register_plugin(CrewPlugin({}), name="test")
        dask_backend._send(client, "test", batches(30, content), rows.append, threading.Event())
    assert rows == [True] * 30
    assert sum(len(pickle.dumps(call.args[0])) for call in submit.call_args_list) < 1_100_000


@pytest.mark.parametrize(("makes_progress", "rounds"), [(True, 12), (False, dask_backend.ROUNDS)])
def test_only_rounds_without_a_row_count_against_the_cluster(makes_progress, rounds):
    def send(client, campaign, batches, emit, stop, room):
        if makes_progress:
            emit({})
        if sender.call_count < 12:
            raise CancelledError

    ending = nullcontext() if makes_progress else pytest.raises(gsp.InputError, match="again")
    with (
        mock.patch.object(dask_backend, "_send", side_effect=send) as sender,
        pytest.warns(gsp.InputWarning, match="sent again"),
        ending,
    ):
        dask_backend.run_on_dask(None, 1, {}, lambda: iter(()), [].append, threading.Event())
    assert sender.call_count == rounds


def test_workers_that_join_later_all_get_work():
    """The first batches wait until 40 run at once, far more than the cluster's first threads."""
    opened, rows = threading.Event(), []
    together = threading.Barrier(40, opened.set)

    def work(_, batch, emit):
        if not opened.is_set():
            together.wait(120)
        emit(batch.runs[0])

    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, **LOOPBACK
        ) as local,
        distributed.Client(local) as client,
        mock.patch.object(Crew, "work", work),
    ):
        client.register_plugin(CrewPlugin({}), name="test")
        sender = threading.Thread(
            target=dask_backend._send,
            args=(client, "test", batches(120), rows.append, threading.Event()),
        )
        sender.start()
        wait_for(lambda: together.n_waiting)
        local.new_spec["options"]["nthreads"] = 13
        local.scale(4)
        sender.join(200)
    assert sorted(rows) == list(range(120))


def test_an_adaptive_cluster_starts_from_no_workers(tmp_path):
    job = write_job(tmp_path, 2, algorithms='name = "agsp"', instances=1)
    with distributed.LocalCluster(
        n_workers=0, threads_per_worker=1, processes=False, **LOOPBACK
    ) as local:
        local.adapt(minimum=0, maximum=1, interval="100ms")
        table = runners.run(
            job, tmp_path / "out", backend="dask", scheduler=local.scheduler_address
        )
    assert table.status.tolist() == ["feasible"] * 2
