"""``gsp run``, ``tune``, ``submit``, ``status``, ``replay`` and ``report``."""

import json
import shlex
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from gsp.errors import counted, note
from runners.cli.options import JsonFlag

JobArgument = Annotated[Path, typer.Argument(metavar="JOB", help="A job file in TOML.")]
FolderArgument = Annotated[
    Path, typer.Argument(metavar="DIR", help="The output folder of a campaign.")
]
Output = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The output folder. Default: outputs/NAME.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Default: the cores allowed to this process.")
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show what would be done, and write nothing.")
]


def run(
    job: JobArgument,
    output: Output = None,
    workers: Workers = None,
    backend: Annotated[
        str, typer.Option(metavar="local|dask", help="Where the runs are made.")
    ] = "local",
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Of Dask. Default: a cluster on this machine."),
    ] = None,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Make only the I-th of N balanced shares.")
    ] = None,
    dry_run: DryRun = False,
) -> None:
    """Make the missing runs of a job, and gather results.parquet."""
    from runners import campaign, summary
    from runners.execution.dispatch import Backend
    from runners.sharding import parse_shard
    from runners.store.results import RESULTS_FILE

    where = Backend.choose(backend, workers, scheduler)
    share = None if shard is None else parse_shard(shard)
    prepared = campaign.prepare(job, output)
    folder = prepared.folder
    plan = prepared.plan
    if dry_run:
        print(summary.describe_plan(plan, folder, campaign.missing_by_cell(prepared, share)))
        return
    outcome = campaign.run(prepared, where, share)
    whole = not outcome.ledger.counts()["left"]
    lines = [summary.describe_results(outcome.ledger)] if whole else []
    lines.append(summary.describe_status(folder, outcome.ledger))
    try:
        if outcome.stopped:
            lines.append("Stopped. What was finished is saved; the same command goes on from here.")
        elif whole:
            lines.append(f"Results: {folder / RESULTS_FILE}")
            if prepared.job.report:
                from runners.reporting.page import write_report

                lines.append(f"Report: {write_report([folder])}")
            else:
                lines.append(f"For a report: gsp report {shlex.quote(str(folder))}")
    finally:  # printing comes last, since a closed pipe ends the command
        print("\n".join(lines))
    raise typer.Exit(1 if outcome.stopped or outcome.failed else 0)


def tune(
    job: JobArgument,
    budget: Annotated[int, typer.Option(metavar="RUNS", help="How many runs to spend in all.")],
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: outputs/NAME-tuning.")
    ] = None,
    workers: Workers = None,
    seed: Annotated[
        int, typer.Option(metavar="S", min=0, help="The same seed gives the same tuning.")
    ] = 0,
) -> None:
    """Find a good setting among a job's lists and ranges, and write best-setting.toml."""
    from runners.execution.dispatch import Backend
    from runners.reporting.page import write_report
    from runners.reporting.sections.effects import BEST_JOB
    from runners.reporting.sections.tuned import verdict
    from runners.reporting.study import Study
    from runners.tuning import session

    try:
        folder = session.tune(job, budget, seed, output, Backend.choose(workers=workers))
    except (session.Stopped, KeyboardInterrupt):
        print("Stopped. What was finished is saved; the same command goes on from here.")
        raise typer.Exit(1) from None
    page = write_report([folder])
    print(f"{verdict(Study([folder]))}\nThe setting as a job: {folder / BEST_JOB}\nReport: {page}")


def submit(
    job: JobArgument,
    output: Output = None,
    tasks: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Tasks in the array. Default: up to 100.")
    ] = None,
    dry_run: DryRun = False,
) -> None:
    """Submit the missing runs of a job to Slurm."""
    from runners import campaign
    from runners.cluster import slurm

    print(slurm.submit(campaign.prepare(job, output), tasks, dry_run))


def status(folder: FolderArgument, as_json: JsonFlag = False) -> None:
    """Count the runs that are done, failed and left, also while a campaign is running."""
    from runners import summary
    from runners.plan import Plan
    from runners.store.ledger import Ledger

    ledger = Ledger.read(folder, Plan.load(folder))
    if as_json:
        print(json.dumps(summary.status(ledger)))
    else:
        print(summary.describe_status(folder, ledger))


def replay(
    folder: FolderArgument,
    run_id: Annotated[str, typer.Argument(help="A run's id, or a unique start of it.")],
    run_code: Annotated[
        bool,
        typer.Option("--run-code", help="Allow the function or command that the folder names."),
    ] = False,
) -> None:
    """Make a stored run again, and say whether the design is the same."""
    from runners import replay

    same, text = replay.replay(folder, run_id, run_code)
    print(text)
    raise typer.Exit(0 if same else 1)


def report(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR...", help="Output folders; the first gets the report."),
    ],
) -> None:
    """Write report.html, with its tables and figures, for one campaign or several."""
    from runners.reporting.page import write_report

    print(f"Report: {write_report(folders)}")


def withdraw(folder: FolderArgument, dry_run: DryRun = False) -> None:
    """Set aside the rows that a known fault of an earlier release may touch, to make them again."""
    from runners import campaign
    from runners.plan import Plan
    from runners.store import suspects
    from runners.store.ledger import Ledger
    from runners.store.results import restore_parts, set_aside

    plan = Plan.load(folder)
    with nullcontext() if dry_run else campaign.one_at_a_time(folder):
        if not dry_run:
            restore_parts(folder)
        found = suspects.find_suspects(folder, Ledger.read(folder, plan, check=True))
        if found and not dry_run:
            set_aside(folder, plan, {one.run_id for one in found}, suspects.FAULTY_VERSION)
    for one in found:
        print(*one, sep="\t")
    done = "set aside in withdrawn/. Run or submit the job to make them again."
    if dry_run:
        done = "would be set aside."
    note(f"{counted(len(found), 'row')} {done}" if found else "No stored row is in doubt.")


def slurm_task(folder: Path, submission: str, task: int) -> None:
    """What a task of the job array runs."""
    from runners.cluster import slurm

    raise typer.Exit(0 if slurm.run_task(folder, submission, task) else 1)


def slurm_gather(folder: Path) -> None:
    """What the job after the array runs."""
    from runners import summary
    from runners.plan import Plan
    from runners.store.ledger import Ledger
    from runners.store.results import gather

    ledger = Ledger.read(folder, Plan.load(folder), repair=True)
    gather(folder, ledger)
    print(summary.describe_status(folder, ledger))
