"""When a design counts as late."""

from typing import TypeVar

from gsp.arrays import Array

# Enough to end a last step, or to answer SIGTERM.
SLACK_SECONDS = 0.1
SLACK_SHARE = 0.01
Seconds = TypeVar("Seconds", float, Array)


def deadline(limit: Seconds) -> Seconds:
    """Return the last moment at which a design counts under a time limit."""
    return limit * (1 + SLACK_SHARE) + SLACK_SECONDS
