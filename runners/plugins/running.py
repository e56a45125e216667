"""One run of a user's algorithm, in a worker."""

from gsp.model.result import Result
from gsp.solvers.feasibility import obstacle
from runners.plugins import commands, functions
from runners.plugins.judging import Task
from runners.plugins.processes import Failed
from runners.usercode.staging import Stage


def run(task: Task, stage: Stage) -> Result:
    """Return the checked result, or raise `Failed`.

    The code is not started on an instance that has no design.
    """
    setting = task.setting
    if reason := obstacle(task.instance):
        return Result(
            task.instance, setting["algorithm"], task.seed, "infeasible", 0.0, message=reason
        )
    start = functions.run if "function" in setting else commands.run
    _check_fixed_files(stage)
    result = start(task, stage)
    _check_fixed_files(stage)
    return result


def _check_fixed_files(stage: Stage) -> None:
    if path := stage.edited_in_place():
        raise Failed(
            f"{path} has changed since the job was read, and runs use it in place, since it is "
            "installed, too large, or named by its absolute path. Run the job again."
        )
