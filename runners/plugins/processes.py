"""A user's process, with all that it starts."""

import os
import select
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

TAIL_BYTES = 1500
POLL_SECONDS = 0.02
# Leads the process group, and kills it when its input closes. That happens however this process
# ends, by SIGKILL too.
_GUARD = ["/bin/sh", "-c", "trap '' TERM INT HUP; read line; kill -s KILL 0"]


class Failed(Exception):
    """The user's code gave no valid design. The message is the cause."""


class Child:
    """A process in a group of its own.

    `pump` moves what it writes into `output`, and keeps the end of its errors.
    """

    def __init__(self, words: list[str], folder: Path, stdin: IO[bytes] | int) -> None:
        quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.guard = subprocess.Popen(_GUARD, stdin=subprocess.PIPE, process_group=0, **quiet)
        pipes: dict[str, Any] = {
            "stdin": stdin,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
        }
        try:
            self.process = subprocess.Popen(
                words, cwd=folder, process_group=self.guard.pid, bufsize=0, **pipes
            )
        except (OSError, ValueError) as error:
            self.guard.communicate()
            raise Failed(
                f"{words[0]} cannot be started ({getattr(error, 'strerror', error)})."
            ) from None
        self.output = bytearray()
        self.errors = bytearray()
        self._open: dict[Any, bytearray] = {
            self.process.stdout: self.output,
            self.process.stderr: self.errors,
        }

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
        ready = select.select(list(self._open), [], [], seconds)[0]
        for pipe in ready:
            if chunk := os.read(pipe.fileno(), 1 << 16):
                self._open[pipe] += chunk
            else:
                del self._open[pipe]
        del self.errors[:-TAIL_BYTES]
        return bool(ready)

    def send(self, number: int) -> None:
        """Signal the whole group."""
        with suppress(OSError):
            os.killpg(self.guard.pid, number)

    def end(self) -> None:
        """Kill the group, and read what is left.

        A process that has left the group cannot hold this up.
        """
        if self.guard.returncode is not None:
            return
        self.send(signal.SIGKILL)
        self.process.kill()
        self.process.wait()
        self.guard.communicate()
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
        lines = self.errors.decode(errors="replace").strip().splitlines()[-12:]
        cleaned = ["".join(one if one.isprintable() else " " for one in line) for line in lines]
        tail = "\n".join(cleaned)
        return Failed(f"{cause} Its error output ends:\n{tail}" if tail else cause)


def cause_of_exit(code: int) -> str:
    """Return how a process ended, as a predicate."""
    if code >= 0:
        return f"exited with status {code}"
    names = {one.value: one.name for one in signal.Signals}
    return "was ended by " + names.get(-code, f"signal {-code}")
