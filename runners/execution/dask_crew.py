"""What a Dask worker holds for one campaign. Dask also sends it to workers that join later."""

import threading
from typing import Any

from distributed import WorkerPlugin

from runners.execution.supervisor import Crew
from runners.usercode.copies import Copy


class CrewPlugin(WorkerPlugin):
    """The users' code, and the processes that make runs."""

    def __init__(self, copies: dict[str, Copy]) -> None:
        self.copies = copies

    def setup(self, worker: Any) -> None:
        """Start the campaign on a worker."""
        self.crew = Crew(threading.Event(), self._copy_of, worker.state.nthreads)

    def teardown(self, worker: Any) -> None:
        """End it there."""
        self.crew.stop.set()
        self.crew.dismiss()

    def _copy_of(self, setting: dict[str, Any]) -> Copy:
        return self.copies[setting["code_copy"]]
