"""Who may read a file, so that its copy is open to nobody else."""

import stat
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

GROUP, OTHERS = 0o070, 0o007


class Readers(NamedTuple):
    """The most that a copy may allow, and the group that the mode speaks of."""

    mode: int
    group: int | None = None

    @classmethod
    def of(cls, original: Path, output: Path) -> "Readers":
        """Return those of a file. A closed folder counts, unless the output lies in it too."""
        original = original.resolve()
        status = original.stat()
        mode = 0o600 | status.st_mode & 0o066
        for parent in original.parents:
            if output.resolve().is_relative_to(parent):
                break
            folder = parent.stat()
            if not folder.st_mode & stat.S_IXOTH:
                mode &= ~OTHERS
                if not folder.st_mode & stat.S_IXGRP or folder.st_gid != status.st_gid:
                    mode &= ~GROUP
        return cls(mode, None if mode & stat.S_IROTH else status.st_gid)

    def restrict(self, copy: Path) -> None:
        """Take from a copy, if there is one, what it allows beyond this."""
        with suppress(OSError):  # another user's copy is theirs to guard
            status = copy.stat()
            most = self.mode if self.group in (None, status.st_gid) else self.mode & ~GROUP
            if status.st_mode & (GROUP | OTHERS) & ~(most | 0o011):
                copy.chmod(status.st_mode & (most | 0o700))


EVERYONE = Readers(0o666)
