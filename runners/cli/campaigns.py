"""``gsp run``, ``tune``, ``submit``, ``status``, ``replay``, ``report`` and ``best``."""

import json
import shlex
import shutil
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from gsp.errors import InputError, counted, note, warn
from runners.cli.options import JsonFlag

JobArgument = Annotated[Path, typer.Argument(metavar="JOB", help="A job file in TOML.")]
FolderArgument = Annotated[
    Path, typer.Argument(metavar="DIR", help="The output folder of a campaign.")
]
FolderArguments = Annotated[list[str], typer.Argument(metavar="DIR...", help="Output folders.")]
Output = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The output folder. Default: outputs/NAME.")
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Default: the cores allowed to this process.")
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show what would be done, and write nothing.")
]
BackendName = Annotated[str, typer.Option(metavar="local|dask", help="Where the runs are made.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Of Dask. Default: a cluster on this machine.")
]
Redo = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Make this algorithm's rows again.")
]
Keep = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Keep this algorithm's rows, although its code was edited."),
]
STOPPED = "Stopped. What was finished is saved; the same command goes on from here."


def run(
    job: JobArgument,
    output: Output = None,
    workers: Workers = None,
    backend: BackendName = "local",
    scheduler: Scheduler = None,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Make only the I-th of N balanced shares.")
    ] = None,
    dry_run: DryRun = False,
    check: Annotated[
        bool, typer.Option("--check", help="Try each algorithm once, briefly, and store nothing.")
    ] = False,
    redo: Redo = None,
    keep: Keep = None,
) -> None:
    """Make the missing runs of a job, and gather results.parquet."""
    from runners import campaign, summary, trial
    from runners.execution.backend import Backend
    from runners.jobs.sharding import parse_shard
    from runners.store.parts import RESULTS_FILE

    where = Backend.choose(backend, workers, scheduler)
    share = None if shard is None else parse_shard(shard)
    if redo and share:
        raise InputError(
            "With --redo, each shard would set aside the others' new rows. "
            "Start it once without --shard, and stop it."
        )
    prepared = campaign.prepare(job, output, redo or (), keep or ())
    trial.warn_of_limits(prepared)
    folder = prepared.folder
    plan = prepared.plan
    if dry_run:
        print(summary.describe_plan(plan, folder, campaign.missing_by_cell(prepared, share)))
        return
    if check:
        _, lines, has_passed = trial.try_out(prepared, where)
        print("\n".join([*lines, "Nothing was stored."]))
        raise typer.Exit(0 if has_passed else 1)
    outcome = campaign.run(prepared, where, share)
    whole = not outcome.ledger.counts()["left"]
    lines = [summary.describe_results(outcome.ledger)] if whole else []
    lines.append(summary.describe_status(folder, outcome.ledger))
    try:
        if outcome.stopped:
            lines.append(STOPPED + " Leave out --redo then." * bool(redo))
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
    backend: BackendName = "local",
    scheduler: Scheduler = None,
    keep: Keep = None,
) -> None:
    """Find a good setting among a job's lists and ranges, and write best-setting.toml."""
    import runners
    from runners.reporting.sections.effects import BEST_JOB

    try:
        tuning = runners.tune(
            job,
            output,
            budget=budget,
            seed=seed,
            workers=workers,
            backend=backend,
            scheduler=scheduler,
            keep=keep or (),
        )
    except KeyboardInterrupt:
        print(STOPPED)
        raise typer.Exit(1) from None
    print(tuning.verdict)
    print(f"The setting as a job: {tuning.folder / BEST_JOB}\nReport: {tuning.report}")


def submit(
    job: JobArgument,
    output: Output = None,
    tasks: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Tasks in the array. Default: up to 100.")
    ] = None,
    dry_run: DryRun = False,
    redo: Redo = None,
    keep: Keep = None,
) -> None:
    """Submit the missing runs of a job to Slurm."""
    from runners import campaign, trial
    from runners.cluster import slurm

    prepared = campaign.prepare(job, output, redo or (), keep or ())
    trial.warn_of_limits(prepared)
    print(slurm.submit(prepared, tasks, dry_run))


def status(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Of a campaign, or of a proof.")],
    as_json: JsonFlag = False,
) -> None:
    """Say how far a campaign or a proof has come, also while it is running."""
    from runners.plan import PLAN_FILE
    from runners.proving.status import Status
    from runners.store.proofs import DATABASE

    if (folder / DATABASE).exists() and not (folder / PLAN_FILE).exists():
        proof = Status.load(folder)
        print(json.dumps(vars(proof)) if as_json else proof.describe())
    else:
        _campaign_status(folder, as_json)


def _campaign_status(folder: Path, as_json: bool) -> None:
    from runners import summary
    from runners.cluster.slurm_queue import task_counts
    from runners.store.ledger import Ledger
    from runners.store.results import load_plan

    tasks = None
    try:
        tasks = task_counts(folder) if shutil.which("squeue") else None
    except InputError as error:
        warn(str(error))
    ledger = Ledger.read(folder, load_plan(folder))
    if as_json:
        print(json.dumps(summary.status(ledger) | ({"queue": tasks} if tasks else {})))
        return
    print(summary.describe_status(folder, ledger))
    if tasks:
        print(
            "Tasks in Slurm: {pending} pending, {running} running, {timed_out} timed out.".format(
                **tasks
            )
        )
        if len(ledger.todo) and not tasks["pending"] + tasks["running"]:
            print("No task is making the missing runs. Submit the job again.")


def replay(
    folder: FolderArgument,
    run_id: Annotated[str, typer.Argument(help="A run's id, or a unique start of it.")],
    run_code: Annotated[
        bool,
        typer.Option("--run-code", help="Allow the code that the folder holds or names."),
    ] = False,
) -> None:
    """Make a stored run again, and say whether the design is the same."""
    from runners.execution import replay

    same, text = replay.replay(folder, run_id, run_code)
    print(text)
    raise typer.Exit(0 if same else 1)


def report(
    folders: FolderArguments,
    baseline: Annotated[
        str | None, typer.Option(metavar="NAME", help="Compare each setting with this one.")
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAME...", help="Only these algorithms or settings.")
    ] = None,
    group: Annotated[
        str | None,
        typer.Option(
            metavar="REGEX", help="Sum up by family: what this finds in an instance's name."
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: the first folder.")
    ] = None,
) -> None:
    """Write report.html, with its tables and figures, for one campaign or several."""
    import runners
    from runners.plan import PLAN_FILE

    # An option takes one word, so the further names after --only arrive among the folders.
    names = [one for one in folders[1:] if only and not Path(one, PLAN_FILE).exists()]
    folders = [one for one in folders if one not in names]
    only = [*(only or ()), *names]
    page = runners.report(folders, baseline=baseline, only=only, group=group, output=output)
    print(f"Report: {page}")


def best(
    folders: FolderArguments,
    reference: Annotated[
        Path, typer.Option(metavar="FILE", help="The table, as CSV. It is made if it is missing.")
    ],
) -> None:
    """Update a table of best known costs and bounds, with the designs and certificates."""
    from runners.reporting.best_known import update

    lines, faults = update(list(map(Path, folders)), reference)
    print("\n".join(lines))
    for fault in faults:
        warn(fault)
    raise typer.Exit(1 if faults else 0)


def withdraw(folder: FolderArgument, dry_run: DryRun = False) -> None:
    """Set aside the rows that a known fault of an earlier release may touch, to make them again."""
    from runners.execution.commands import one_at_a_time
    from runners.plan import Plan
    from runners.store import suspects, withdrawing
    from runners.store.ledger import Ledger

    plan = Plan.load(folder)
    with nullcontext() if dry_run else one_at_a_time(folder):
        found = suspects.find_suspects(folder, Ledger.read(folder, plan, check=True))
        if found and not dry_run:
            withdrawing.withdraw(folder, plan, partial(suspects.are_among, found))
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
