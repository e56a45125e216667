import subprocess
import sys

import pytest

from tests.support.commands import LOOPBACK, with_faults


@pytest.fixture
def cluster(tmp_path):
    """A scheduler, and a way to start workers as processes of their own."""
    distributed = pytest.importorskip("distributed")
    workers = []
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as local:

        def add_worker(**faults):
            flags = [
                "--host",
                "127.0.0.1",
                "--dashboard-address",
                "127.0.0.1:0",
                "--nthreads",
                "1",
                "--no-nanny",
            ]
            line = [
                sys.executable,
                "-m",
                "distributed.cli.dask_worker",
                local.scheduler_address,
                *flags,
            ]
            workers.append(
                subprocess.Popen(
                    line, env=with_faults(**faults), cwd=tmp_path, stderr=subprocess.DEVNULL
                )
            )
            return workers[-1]

        try:
            yield ["--backend", "dask", "--scheduler", local.scheduler_address], add_worker
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
