"""Many runs: job files, workers, the result store, clusters, reports and the command line.

The public interface is `run` and `load`.
"""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["load", "run"]


def run(
    job: str | PathLike[str],
    output: str | PathLike[str] | None = None,
    *,
    workers: int | None = None,
    backend: str = "local",
    scheduler: str | None = None,
) -> "pd.DataFrame":
    """Do what is missing of a job, and return its table.

    Ctrl-C saves what is finished, then raises.
    """
    from runners import campaign
    from runners.execution.dispatch import Backend

    where = Backend.choose(backend, workers, scheduler)
    prepared = campaign.prepare(Path(job), None if output is None else Path(output))
    if campaign.run(prepared, where).stopped:
        raise KeyboardInterrupt
    return load(prepared.folder)


def load(folder: str | PathLike[str]) -> "pd.DataFrame":
    """Return a row for each finished run of a campaign, in the job's order.

    The campaign may still be running.
    """
    from runners.store.results import read_table

    return read_table(Path(folder)).to_pandas()
