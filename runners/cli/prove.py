"""``gsp prove``."""

import math
import threading
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

import typer

import gsp
from gsp.files import recording_inputs
from gsp.model.limits import checked_number
from runners.cli.campaigns import Scheduler
from runners.cli.options import InstanceArgument, JsonFlag, reads_instance
from runners.cli.outputs import CertificateOption, DesignOption, Outputs


@reads_instance
def prove(
    source: InstanceArgument,
    options: dict[str, Any],
    folder: Annotated[
        Path, typer.Option(metavar="DIR", help="Keeps the proof. The same command goes on with it.")
    ],
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Default: all cores, or all threads of the cluster."),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For this command. Default: none.")
    ] = None,
    backend: Annotated[
        str, typer.Option(metavar="local|dask", help="Where the open nodes go.")
    ] = "local",
    scheduler: Scheduler = None,
    as_json: JsonFlag = False,
    output: DesignOption = None,
    certificate: CertificateOption = None,
) -> None:
    """Prove the optimum of one hard instance on many cores, in as many sittings as it takes."""
    from runners.execution.supervisor import Crew

    if time_limit is not None:
        time_limit = checked_number("--time-limit", time_limit, float, 1e-6, 10**9)
    crew = Crew(threading.Event())
    try:
        crew.hire(1, "gsp.solvers.slices.prover")  # which loads the solver while we read
        from runners.cli.live import ProofLine
        from runners.execution.backend import Backend
        from runners.proving import coordinator
        from runners.store.proofs import FILES

        where = Backend.choose(backend, workers, scheduler)
        with recording_inputs() as inputs:
            instance = gsp.read(source, **options)
        outputs = Outputs(as_json, output, certificate)
        outputs.check(instance, inputs, [], [folder / name for name in FILES])
        request = coordinator.Request(
            folder, where, workers or math.inf, time_limit, bool(certificate)
        )
        with closing(ProofLine()) as line:
            result, status = coordinator.prove(instance, request, crew, line.show)
    finally:
        crew.dismiss()
    is_open = status.open_nodes or (certificate and status.certificate_nodes)
    left = f"{status.work()[0]}. The same command goes on from here." if is_open else ""
    outputs.report(result, left, open_nodes=status.open_nodes)
