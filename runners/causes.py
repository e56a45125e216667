"""The phrases of rows' messages that other code looks for, and which failures are alike."""

import re

INVALID = "The design is not valid."
DIED = "The worker process"
RETRIED = "An earlier try failed:"
GIVEN_UP = "Given up, since the first runs of this setting all failed alike:"
# Tries that were disturbed from outside. They have the status VOID, and are made again.
VOID = "void"
EDITED = "The code was edited during the run."
SUSPENDED = "The run was suspended."
UNSEEN = "The function imported code that is not hashed or copied:"


def kind_of(message: str) -> str:
    """Return what failures of one cause have in common: the first line without its numbers."""
    line = message.removeprefix(GIVEN_UP).partition(RETRIED)[0].strip().partition("\n")[0]
    return INVALID if line.startswith(INVALID) else re.sub(r"\d+", "0", line)
