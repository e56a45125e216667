"""A step of a proof as a batch for the runner's workers, and its outcome from their row."""

import hashlib
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

from gsp.errors import SolverError, warn
from gsp.model.instance import Instance
from gsp.solvers.slices.outcome import Outcome
from gsp.solvers.slices.prover import Prover
from runners.causes import DIED
from runners.execution.supervisor import Batch, Row
from runners.execution.worker import STEP

HUNG_SECONDS = 3600  # past its limit, or for the one node that a slice is at
MOST_DEATHS = 10  # in a row, besides one for each worker


class Steps:
    """The steps on one core. A worker gets the instance and the core once."""

    def __init__(self, instance: Instance, core: bytes = b"") -> None:
        self._name = instance.name
        self._content = pickle.dumps(Prover(instance, core))
        self._digest = hashlib.sha256(self._content).hexdigest()
        self._deaths = 0

    def batch(self, number: int, most: float, step: Callable[..., Outcome], **given: Any) -> Batch:
        """Return a call of a method of `Prover`, which should end after `most` seconds."""
        setting = {STEP: partial(step, **given), "time_limit": None}
        guards = {"seconds": most + HUNG_SECONDS, "megabytes": None, "retries": 0}
        return Batch(self._content, self._digest, self._name, setting, [number], [0], guards)

    def outcome(self, row: Row, workers: int = 1) -> Outcome | None:
        """Return None if the worker has died, and the step may be tried again."""
        if STEP in row:
            self._deaths = 0
            return row[STEP]
        self._deaths += 1
        message = row["message"]
        if not message.startswith(DIED) or self._deaths >= MOST_DEATHS + workers:
            raise SolverError(
                f"On {row['host']}: {message}\nWhat was finished is saved, and the rest is open."
            )
        warn(f"On {row['host']}: {message} Its work is done again.")
        return None
