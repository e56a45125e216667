"""When a setting fails so plainly that its other runs are not tried."""

from collections import defaultdict
from collections.abc import Iterable

from runners.causes import kind_of

MOST_FAILURES = 5  # runs, and then instances


class Failures:
    """The runs of the settings that have only failed so far, all for one cause.

    The cause may lie in an instance, so each further instance gets a try, up to a few.
    """

    def __init__(self, working: Iterable[int]) -> None:
        self.spared = set(working)  # settings with a result, or with several causes
        self.cause: dict[int, str] = {}
        self.instances: dict[int, list[int]] = defaultdict(list)  # one for each failed run

    def add(self, setting: int, instance: int, cause: str | None) -> None:
        """Count a run, with its cause if it failed."""
        if setting in self.spared:
            return
        if cause is None or kind_of(cause) != kind_of(self.cause.setdefault(setting, cause)):
            self.spared.add(setting)
        else:
            self.instances[setting].append(instance)

    def is_hopeless(self, setting: int, instance: int) -> bool:
        """Return whether the runs of a setting on an instance are given up."""
        failed = self.instances[setting]
        if setting in self.spared or len(failed) < MOST_FAILURES:
            return False
        return instance in failed or len(set(failed)) >= MOST_FAILURES
