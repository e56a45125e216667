"""``gsp solve``."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gsp
from gsp.errors import InputError
from gsp.files import recording_inputs
from gsp.model.limits import SEED
from gsp.solvers.algorithms import ALGORITHMS, Setting, check_takes
from runners.cli.options import InstanceArgument, JsonFlag, reads_instance
from runners.cli.outputs import CertificateOption, DesignOption, Outputs

if TYPE_CHECKING:
    from gsp.model.instance import Instance
    from gsp.model.result import Result


@reads_instance
def solve(
    source: InstanceArgument,
    options: dict[str, Any],
    algorithm: Annotated[
        str, typer.Option(metavar="|".join(ALGORITHMS), help="How to search.")
    ] = "auto",
    seed: Annotated[
        int,
        typer.Option(
            metavar="S", min=0, max=SEED, help="The seed, or the first one of the restarts."
        ),
    ] = 0,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="For each restart. auto: 60, lns: 10.")
    ] = None,
    iterations: Annotated[
        int | None,
        typer.Option(metavar="N", help="A limit on work, with which a run repeats exactly."),
    ] = None,
    param: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A parameter of the algorithm.")
    ] = None,
    restarts: Annotated[
        int, typer.Option(metavar="N", min=1, help="Keep the best of N runs, with seeds from S on.")
    ] = 1,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Cores for the restarts. Default: all.")
    ] = None,
    threads: Annotated[
        int, typer.Option(metavar="N", min=1, help="Cores for one run of auto or lns.")
    ] = 1,
    start: Annotated[
        Path | None,
        typer.Option(metavar="DESIGN", help="Begin with this design. The result is never dearer."),
    ] = None,
    as_json: JsonFlag = False,
    log: Annotated[
        bool, typer.Option("--log", help="Print a table of the stages on standard error.")
    ] = False,
    output: DesignOption = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the design: .png, .svg or .pdf.")
    ] = None,
    certificate: CertificateOption = None,
) -> None:
    """Find the cheapest design for one instance."""
    from gsp.designs import valid_links
    from gsp.formats.options import Options

    limits = {
        key: value
        for key, value in (("time_limit", time_limit), ("iterations", iterations))
        if value is not None
    }
    given = _parameters(param or []) | limits
    if threads > 1:
        given["threads"] = threads
    given["certify"] = certificate is not None
    setting = Setting.parse(algorithm, given)
    with recording_inputs() as inputs:
        instance = gsp.read(source, **options)
    check_takes(algorithm, instance.name, [rule.name for rule in instance.rules])
    with recording_inputs() as starts:
        links = None if start is None else valid_links(instance, start, Options.parse(options))
    outputs = Outputs(as_json, output, certificate, plot)
    outputs.check(instance, inputs, starts)
    outputs.report(_run(instance, setting, range(seed, seed + restarts), workers, log, links))


def _run(
    instance: "Instance", setting: Setting, seeds: range, workers: int | None, log: bool, start: Any
) -> "Result":
    from gsp.solvers import solving
    from runners.cli.live import live_line
    from runners.cli.stage_table import StageTable

    table = StageTable() if log else None
    with live_line() as progress:
        if seeds.stop > seeds.start + 1:
            from runners.execution.restarts import best_of
            from runners.machine import available_cores

            workers = workers or max(1, available_cores() // setting.threads)
            workers = min(workers, seeds.stop - seeds.start)
            return best_of(
                instance,
                setting,
                seeds,
                workers,
                progress,
                table.add_restart if table else lambda _: None,
                start,
            )
        run = solving.begin(
            instance, setting, seeds.start, progress, table.add if table else None, start
        )
        with table.watching(run) if table else nullcontext():
            return solving.carry_out(run, setting, seeds.start)


def _parameters(words: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not equals or values.setdefault(name.replace("-", "_"), value) != value:
            raise InputError(
                f'--param "{word}": write NAME=VALUE, such as beta=5, once for each name.'
            )
    return values
