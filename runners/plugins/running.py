"""One run of a user's algorithm, in a worker."""

import socket

from gsp.errors import InputError
from gsp.model.result import Result
from gsp.solvers.feasibility import obstacle
from runners.plugins import commands, functions
from runners.plugins.code import code_hash
from runners.plugins.judging import Task
from runners.plugins.processes import Failed


def run(task: Task) -> Result:
    """Return the checked result, or raise `Failed`.

    The code is not started on an instance that has no design.
    """
    setting = task.setting
    try:
        is_unchanged = code_hash(setting) == setting["code_hash"]
    except InputError as error:
        raise Failed(f"On {socket.gethostname()}, in {setting['code_folder']}: {error}") from None
    if not is_unchanged:
        raise Failed(
            f"The code of {setting['algorithm']} has changed since the job was read. "
            "Run the job again."
        )
    if reason := obstacle(task.instance):
        return Result(
            task.instance, setting["algorithm"], task.seed, "infeasible", 0.0, message=reason
        )
    return (functions if "function" in setting else commands).run(task)
