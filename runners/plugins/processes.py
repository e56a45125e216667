"""A user's process, with all that it starts."""

import os
import select
import signal
import subprocess
import time
from contextlib import suppress
from typing import IO, Any

from runners import usage

POLL_SECONDS = 0.02
# What is kept of the start and of the end of a run's output. It fits a cell of a spreadsheet.
HEAD_BYTES = 8_000
TAIL_BYTES = 24_000
QUOTED_BYTES = 1500  # in the message of a failure
# Leads the process group, and kills it when its input closes. That happens however this process
# ends, by SIGKILL too. Those that have left the group are known by a mark in their environment.
_GUARD = """
trap '' TERM INT HUP
read line
for file in $(grep -lsz "^GSP_RUN=$0" /proc/[0-9]*/environ); do
    file=${file#/proc/}
    kill -s KILL "${file%/*}"
done
kill -s KILL 0
"""
_started: set[int] = set()  # any other child of this process is an orphan of the current run


class Failed(Exception):
    """The user's code gave no valid design. The message is the cause."""


class Transcript:
    """The start and the end of what a run prints."""

    def __init__(self) -> None:
        self.kept = bytearray()
        self.dropped = 0

    def extend(self, chunk: bytes) -> None:
        """Add some output."""
        self.kept += chunk
        if (excess := len(self.kept) - HEAD_BYTES - TAIL_BYTES) > 0:
            del self.kept[HEAD_BYTES : HEAD_BYTES + excess]
            self.dropped += excess

    @property
    def text(self) -> str:
        """All that is kept."""
        gap = f"\n[{self.dropped:,} bytes left out]\n".encode() if self.dropped else b""
        return _printable(self.kept[:HEAD_BYTES] + gap + self.kept[HEAD_BYTES:])

    @property
    def last_lines(self) -> str:
        """What a message quotes."""
        return "\n".join(_printable(self.kept[-QUOTED_BYTES:]).strip().splitlines()[-12:])


def _printable(content: bytearray) -> str:
    lines = content.decode(errors="replace").split("\n")
    return "\n".join("".join(one if one.isprintable() else " " for one in line) for line in lines)


class Child:
    """A process in a group of its own. `pump` moves what it writes into `output` and `errors`."""

    def __init__(
        self, words: list[str], folder: str, environment: dict[str, str], stdin: IO[bytes] | int
    ) -> None:
        mark = os.urandom(8).hex()
        quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, mark], stdin=subprocess.PIPE, process_group=0, **quiet
        )
        self.start = time.monotonic()
        try:
            self.process = subprocess.Popen(
                words,
                cwd=folder,
                env=environment | {"GSP_RUN": mark},
                process_group=self.guard.pid,
                bufsize=0,
                stdin=stdin,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
            )
        except (OSError, ValueError) as error:
            self.guard.kill()
            self.guard.communicate()
            name = os.path.basename(words[0])
            raise Failed(
                f"{name} cannot be started ({getattr(error, 'strerror', error)})."
            ) from None
        _started.update((self.guard.pid, self.process.pid))
        self.output = bytearray()
        self.errors = Transcript()
        self.peak_megabytes = 0.0
        self._open: list[Any] = [self.process.stdout, self.process.stderr]

    @property
    def is_open(self) -> bool:
        """Whether more output can come."""
        return self.process.stdout in self._open

    def pump(self, seconds: float = POLL_SECONDS) -> bool:
        """Read what has come, waiting so long for it. Return whether there was anything."""
        if not self._open:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(seconds)
            return False
        ready = select.select(self._open, [], [], seconds)[0]
        for pipe in ready:
            if chunk := os.read(pipe.fileno(), 1 << 16):
                (self.output if pipe is self.process.stdout else self.errors).extend(chunk)
            else:
                self._open.remove(pipe)
        return bool(ready)

    def members(self) -> list[int]:
        """Return the process and all that it has started."""
        own = [self.process.pid] if self.process.returncode is None else []
        return usage.with_descendants(own + _orphans())

    def sample_memory(self) -> None:
        """Bring `peak_megabytes` up to date: the most that any one member has had."""
        self.peak_megabytes = max([self.peak_megabytes, *map(usage.peak_megabytes, self.members())])

    def send(self, number: int) -> None:
        """Signal each group that has a member, since wrappers such as `timeout` form their own."""
        groups = {self.guard.pid}
        for pid in self.members():
            with suppress(OSError):
                groups.add(os.getpgid(pid))
        for group in groups - {os.getpgrp()}:
            with suppress(OSError):
                os.killpg(group, number)

    def end(self) -> None:
        """Kill all members, and read what is left."""
        if self.guard.returncode is not None:
            return
        self.send(signal.SIGKILL)
        self.process.kill()
        self.process.wait()
        while orphans := _orphans():
            for pid in orphans:
                try:
                    os.kill(pid, signal.SIGKILL)
                    os.waitpid(pid, 0)
                except OSError:  # it runs as another user
                    _started.add(pid)
        self.guard.communicate()
        _started.difference_update((self.guard.pid, self.process.pid))
        until = time.monotonic() + 0.2
        while time.monotonic() < until and self.pump(0):
            pass
        for pipe in (self.process.stdin, self.process.stdout, self.process.stderr):
            with suppress(OSError, AttributeError):
                pipe.close()  # type: ignore[union-attr]
        self._open.clear()

    def failure(self, cause: str) -> Failed:
        """End the process, and return the cause with the end of its error output."""
        self.end()
        tail = self.errors.last_lines
        return Failed(f"{cause}\nIts error output ends:\n{tail}" if tail else cause)


def _orphans() -> list[int]:
    return [pid for pid in usage.children(os.getpid()) if pid not in _started]


def cause_of_exit(code: int) -> str:
    """Return how a process ended, as a predicate."""
    if code >= 0:
        return f"exited with status {code}"
    names = {one.value: one.name for one in signal.Signals}
    return "was ended by " + names.get(-code, f"signal {-code}")
