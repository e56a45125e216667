"""Many runs: job files, workers, the result store, clusters, reports and the command line.

The public interface is `run`, `load`, `tune`, `report` and `record`.
"""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from runners.metrics import record

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["load", "record", "report", "run", "tune"]
AnyPath = str | PathLike[str]
Names = str | Iterable[str]


class Tuning(NamedTuple):
    """How a tuning ended."""

    setting: dict[str, Any]  # the winner, as an entry of a job's algorithms
    verdict: str
    folder: Path
    report: Path


def run(
    job: AnyPath | Mapping[str, Any],
    output: AnyPath | None = None,
    *,
    workers: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    check: bool = False,
    redo: Names = (),
    keep: Names = (),
) -> "pd.DataFrame":
    """Do what is missing of a job, and return its table. With `check`, that of a short trial.

    Ctrl-C saves what is finished, then raises.
    """
    from gsp.errors import note
    from runners import campaign, trial
    from runners.execution.backend import Backend

    where = Backend.choose(backend, workers, scheduler)
    prepared = campaign.prepare(_job(job), _path(output), _names(redo), _names(keep))
    trial.warn_of_limits(prepared)
    if check:
        table, lines, _ = trial.try_out(prepared, where)
        note("\n".join(lines))
        return table.to_pandas()
    if campaign.run(prepared, where).stopped:
        raise KeyboardInterrupt
    return load(prepared.folder)


def load(folder: AnyPath | Iterable[AnyPath]) -> "pd.DataFrame":
    """Return a row for each finished run of a campaign, or of several, in the job's order.

    The campaigns may still be running.
    """
    import pandas as pd

    from runners.store.results import read_table

    tables = [read_table(path).to_pandas() for path in _folders(folder)]
    if len(tables) == 1:
        return tables[0]
    table = pd.concat(tables, ignore_index=True)
    if "label" in table:
        table["label"] = table["label"].fillna(table.algorithm)
    errors_last = table.sort_values("status", key=lambda one: one == "error", kind="stable")
    once = errors_last.drop_duplicates(table.columns.intersection(["run_id", "label"]))
    return once.sort_index().reset_index(drop=True)


def tune(
    job: AnyPath | Mapping[str, Any],
    output: AnyPath | None = None,
    *,
    budget: int,
    seed: int = 0,
    workers: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
    keep: Names = (),
) -> Tuning:
    """Find a good setting among a job's lists and ranges within `budget` runs, and report on it.

    Ctrl-C saves what is finished, then raises. So does a tuning whose runs mostly fail.
    """
    from runners.execution.backend import Backend
    from runners.reporting.sections import repeating, tuned
    from runners.reporting.study import Study
    from runners.tuning import session

    where = Backend.choose(backend, workers, scheduler)
    folder = session.tune(_job(job), budget, seed, _path(output), where, _names(keep))
    study = Study([folder])
    assert study.tuning
    winner = repeating.job_entry(study, study.tuning["winner"])
    return Tuning(winner, tuned.verdict(study), folder, report(folder))


def report(
    folder: AnyPath | Iterable[AnyPath],
    *,
    baseline: str | None = None,
    only: Names = (),
    group: str | None = None,
    output: AnyPath | None = None,
) -> Path:
    """Write the report of one campaign or several, and return its page.

    It goes to `output`, or else to the first folder.
    """
    from runners.reporting.page import write_report

    return write_report(_folders(folder), baseline, _names(only), group, _path(output))


def _folders(folder: AnyPath | Iterable[AnyPath]) -> list[Path]:
    from gsp.errors import InputError

    folders = [folder] if isinstance(folder, str | PathLike) else list(folder)
    if not folders:
        raise InputError("There is no output folder in the list. Name one.")
    return list(map(Path, folders))


def _job(job: AnyPath | Mapping[str, Any]) -> Path | Mapping[str, Any]:
    return job if isinstance(job, Mapping) else Path(job)


def _path(path: AnyPath | None) -> Path | None:
    return None if path is None else Path(path)


def _names(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
