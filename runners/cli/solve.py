"""``gsp solve``."""

import json
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gsp
from gsp.errors import InputError, counted, warn
from gsp.files import check_not_input, recording_inputs, writable_target, write_output
from gsp.model.limits import SEED
from gsp.solvers.algorithms import ALGORITHMS, Setting, check_takes
from runners.cli.instances import prize_line
from runners.cli.options import InstanceArgument, JsonFlag, reads_instance

if TYPE_CHECKING:
    from gsp.model.instance import Instance
    from gsp.model.result import Result

LISTED_LINKS = 40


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
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the design: .csv, .json, .graphml, .stp, .geojson or .gpkg."
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the design: .png, .svg or .pdf.")
    ] = None,
    certificate: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a proof of the bound, which anyone can check."),
    ] = None,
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
    if output:
        from gsp.formats.writing import check_output

        check_not_input(output, inputs)  # but for the start, which a better design may replace
        check_output(instance, output)
    with recording_inputs() as starts:
        links = None if start is None else valid_links(instance, start, Options.parse(options))
    if plot:
        from gsp.drawing import saving

        saving.check_ending(plot)
    taken = {output.resolve(): output} if output else {}
    for path in filter(None, (plot, certificate)):
        check_not_input(path, inputs + starts)
        if (other := taken.setdefault(writable_target(path).resolve(), path)) is not path:
            raise InputError(f"{path} and {other} are one file. Choose another name.")
    result = _run(instance, setting, range(seed, seed + restarts), workers, log, links)
    if result.cost is not None and result.message:
        warn(result.message)
    try:
        if output and result.cost is not None:
            gsp.write(result, output)
        if plot and result.cost is not None:
            saving.save_design(result, plot)
        if certificate and result.certificate:
            write_output(writable_target(certificate), result.certificate)
        elif certificate:
            warn(f"{certificate} is not written, since there is no certificate.")
    except InputError:
        output = None  # so that the design is listed instead
        raise
    finally:  # printing comes last, since a closed pipe ends the command
        print(json.dumps(result.to_dict()) if as_json else _describe(result, listed=not output))
    if result.cost is None:
        typer.echo(result.message, err=True)
        raise typer.Exit(1)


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


def _describe(result: "Result", listed: bool) -> str:
    import numpy as np

    from gsp.verification.failures.audit import audit_line

    stopped = ", stopped by Ctrl-C" if result.interrupted else ""
    run = f"{result.algorithm}, seed {result.seed}, {result.seconds:.2f} s{stopped}"
    lines = [f"{result.instance.name}: {result.status} ({run})"]
    if result.cost is None:
        return f"{lines[0]}\n{result.instance.summary}"
    lines.append(f"Cost {result.cost:.12g} with {counted(len(result.links), 'link')}, verified.")
    if result.instance.optional:
        lines.append(prize_line(result.instance, result))
    if result.status == "optimal":
        lines.append("No design is cheaper.")
    elif result.gap is not None:
        lines.append(
            f"No design costs less than {result.lower_bound:.12g}: "
            f"this is at most {result.gap:.3g} % above optimal."
        )
    if result.certified_bound is not None:
        from gsp.verification.certificates import describe

        lines.append(describe(result.cost, result.certified_bound))
    lines += filter(None, [audit_line(result.instance, np.array(result.links, int))])
    if result.stats:
        lines.append(", ".join(f"{name} = {value}" for name, value in result.stats.items()))
    lines.append(result.instance.summary)
    if listed:
        lines += [f"  {u} – {v}  {cost:.12g}" for u, v, cost in result.edges[:LISTED_LINKS]]
        if len(result.links) > LISTED_LINKS:
            lines.append(
                f"  … and {len(result.links) - LISTED_LINKS:,} more. "
                "--output or --json gives them all."
            )
    return "\n".join(lines)
