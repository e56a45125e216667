"""What processes use, and which ones they have started.

Linux is asked directly, since psutil would slow down runs of a millisecond.
"""

import ctypes
import os
import re
import resource
import sys
import time
from contextlib import suppress

import psutil

from gsp import clock

PR_SET_CHILD_SUBREAPER = 36
_LISTS_CHILDREN = os.path.exists(f"/proc/self/task/{os.getpid()}/children")


class Meter:
    """The processor time of a run in this process. Pauses of the clock do not count."""

    def __init__(self) -> None:
        self.uncounted = 0.0
        clock.listeners.append(self._pause)

    def start(self) -> None:
        """Begin a run, for `peak_megabytes` too."""
        with suppress(OSError), open("/proc/self/clear_refs", "wb", buffering=0) as file:
            file.write(b"5")
        self.uncounted = time.process_time() + children_cpu_seconds()

    @property
    def seconds(self) -> float:
        """The time since the start, with that of the children that have ended."""
        return max(0.0, time.process_time() + children_cpu_seconds() - self.uncounted)

    def _pause(self, is_paused: bool) -> None:
        self.uncounted += -time.process_time() if is_paused else time.process_time()


def children_cpu_seconds() -> float:
    """Return the processor time of the children that this process has waited for."""
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def peak_megabytes(pid: int) -> float:
    """Return the most resident memory that a process has had, or else what it has now."""
    with suppress(OSError):
        found = re.search(rb"VmHWM:\s*(\d+)", _read(f"/proc/{pid}/status"))
        return int(found[1]) / 1024 if found else 0.0
    with suppress(psutil.Error):
        return psutil.Process(pid).memory_info().rss / 2**20
    return 0.0


def exceeds(pids: list[int], megabytes: float) -> bool:
    """Return whether processes together hold more memory.

    Pages that they share count once where the system tells, as Linux does.
    """

    def total(is_exact: bool) -> float:
        size = 0
        for pid in pids:
            with suppress(psutil.Error):
                process = psutil.Process(pid)
                resident = process.memory_info().rss
                # macOS refuses this for other processes, and has no share of pages to tell anyway.
                with suppress(psutil.AccessDenied):
                    if is_exact:
                        resident = getattr(process.memory_full_info(), "pss", resident)
                size += resident
        return size / 2**20

    # The exact count walks the page tables, so it comes second.
    return total(False) > megabytes and (len(pids) == 1 or total(True) > megabytes)


def children(pid: int) -> list[int]:
    """Return the processes that one has started or adopted."""
    found = []
    with suppress(OSError, psutil.Error):
        if not _LISTS_CHILDREN:
            return [child.pid for child in psutil.Process(pid).children()]
        for thread in os.listdir(f"/proc/{pid}/task"):
            with suppress(OSError):
                found += _read(f"/proc/{pid}/task/{thread}/children").split()
    return list(map(int, found))


def with_descendants(pids: list[int]) -> list[int]:
    """Return some processes and all below them."""
    found = list(pids)
    for pid in found:  # the list grows
        found += children(pid)
    return found


def adopt_orphans() -> None:
    """On Linux, stay the ancestor of all that this process starts, however it detaches itself."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)


def _read(path: str) -> bytes:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        return os.read(descriptor, 1 << 16)
    finally:
        os.close(descriptor)
