"""The user's choice of where workers run."""

from dataclasses import dataclass

from gsp.errors import InputError, suggest, warn
from gsp.model.limits import checked_number
from runners.execution.supervisor import MOST_WORKERS
from runners.machine import available_cores

BACKENDS = ("local", "dask")


@dataclass(frozen=True)
class Backend:
    """Where runs are made."""

    name: str
    workers: int
    scheduler: str | None

    @classmethod
    def choose(
        cls, name: str = "local", workers: int | None = None, scheduler: str | None = None
    ) -> "Backend":
        """Check the user's choice."""
        if name not in BACKENDS:
            raise InputError(f'There is no backend "{name}". {suggest(name, BACKENDS)}')
        if scheduler and name != "dask":
            raise InputError("--scheduler names a Dask scheduler. Add --backend dask.")
        cores = available_cores()
        workers = (
            cores if workers is None else checked_number("workers", workers, int, 1, MOST_WORKERS)
        )
        if workers > cores and not scheduler:
            warn(
                f"{workers} workers share {cores} cores, "
                "so runs with a time limit will get less done."
            )
        return cls(name, workers, scheduler)
