"""Run a command that reads STP and prints a design as PACE 2018 asks."""

import bisect
import math
import re
import signal
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.formats.meaning.numbers import to_number
from gsp.formats.text.stp_writer import pace_text
from gsp.model.instance import Instance
from gsp.model.result import Result
from gsp.verification.verdict import match_links
from runners import usage
from runners.causes import INVALID
from runners.metrics import checked_metric
from runners.plugins.entries import command_line
from runners.plugins.judging import Found, Task, fault_of, result_of
from runners.plugins.processes import POLL_SECONDS, Child, Transcript, cause_of_exit
from runners.usercode.staging import Stage

GRACE_SECONDS = 2.0  # between SIGTERM and SIGKILL
MOST_OUTPUT = 16 << 20  # bytes
OUTPUT_PER_LINK = 20
_VALUE = re.compile(rb"(?m)^[ \t]*VALUE\b")
_METRIC = re.compile(rb"(?m)^[ \t]*METRIC\b(.*)\n?")
_ANSWER_LINE = re.compile(rb"(?m)^[ \t]*(VALUE\b.*|\d+[ \t]+\d+[ \t\r]*)$\n?")


class _Command(Child):
    """Knows when each piece of its output came."""

    def __init__(self, task: Task, stage: Stage, path: Path) -> None:
        words = command_line(task.setting, path, task.seed, stage.word)
        environment = stage.environment(task.setting.get("threads", 1))
        self.sizes: list[int] = []
        self.moments: list[float] = []
        with path.open("rb") as stdin:
            super().__init__(words, stage.folder, environment, stdin)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.start

    def pump(self, seconds: float = POLL_SECONDS) -> bool:
        size = len(self.output)
        has_read = super().pump(seconds)
        if len(self.output) > size:
            self.sizes.append(len(self.output))
            self.moments.append(self.seconds)
        return has_read

    def arrival(self, position: int) -> float:
        return self.moments[bisect.bisect_right(self.sizes, position)]


@lru_cache(maxsize=1)
def _numbered(instance: Instance) -> tuple[Instance, bytes]:
    numbered = replace(instance, nodes=tuple(range(1, len(instance.nodes) + 1)))
    return numbered, pace_text(numbered).encode()


def run(task: Task, stage: Stage) -> Result:
    """Make one run. The instance is a file, and on standard input."""
    numbered, content = _numbered(task.instance)
    cpu_before = usage.children_cpu_seconds()
    with tempfile.TemporaryDirectory(prefix="gsp-") as scratch:
        (path := Path(scratch, "instance.stp")).write_bytes(content)
        child = _Command(task, stage, path)
        try:
            was_stopped = _wait(child, task, numbered)
            seconds = child.seconds
        finally:
            child.end()
            task.measures["cpu_seconds"] = usage.children_cpu_seconds() - cpu_before
            task.measures["peak_mb"] = child.peak_megabytes or None
            task.measures["printed"] = _printed(child)
    doubts = _record_metrics(child, task)
    if child.process.returncode and not was_stopped:
        raise child.failure(f"The command {cause_of_exit(child.process.returncode)}.")
    found = _designs(child, task, numbered, was_stopped, doubts)
    return result_of(task, found, max(seconds, found[-1][0]), " ".join(doubts))


def _wait(child: _Command, task: Task, numbered: Instance) -> bool:
    """Return whether the command had to be stopped."""
    was_stopped = False
    sample_at = 0.0
    stop_at = task.limit
    judged = 0  # bytes of the output
    most = MOST_OUTPUT + OUTPUT_PER_LINK * len(task.instance.costs)
    while child.process.poll() is None and (spent := child.seconds) < stop_at + GRACE_SECONDS:
        if task.target >= 0 and judged < len(child.output) and spent < stop_at:
            if _meets(task.target, numbered, child.output, judged):
                stop_at = spent
            judged = len(child.output)
        if spent >= stop_at and not was_stopped:
            child.send(signal.SIGTERM)
            was_stopped = True
        if spent > task.hard_seconds and not was_stopped:
            raise child.failure(task.hard_limit_cause("The command"))
        if len(child.output) > most:
            raise child.failure(f"The command printed more than the limit of {most >> 20} MB.")
        wait = min(POLL_SECONDS, 0.002 + spent / 4)  # a short run is looked at more often
        if spent >= sample_at:
            child.sample_memory()
            sample_at = spent + wait
        child.pump(wait)
    # A wrapper script dies of SIGTERM at once, while the program under it is still printing.
    while (
        was_stopped
        and child.is_open
        and child.seconds < stop_at + GRACE_SECONDS
        and len(child.output) < most
    ):
        child.pump()
    return was_stopped


def _meets(target: float, numbered: Instance, output: bytearray, judged: int) -> bool:
    """Return whether a whole design that ends after the `judged` bytes meets a target."""
    lines = bytes(output[max(0, output.rfind(b"VALUE", 0, judged)) : output.rfind(b"\n") + 1])
    for block in _VALUE.split(_METRIC.sub(b"", lines))[:0:-1][:2]:  # the last may not be whole yet
        claimed = to_number(block.partition(b"\n")[0].decode(errors="replace").strip())
        if claimed is not None and claimed <= target * (1 + 1e-6):
            with suppress(ValueError):
                return numbered.cost_of(_design(numbered, b"VALUE" + block)[0]) <= target
    return False


def _printed(child: _Command) -> str:
    """Return the output without the designs, and then the error output."""
    transcript = Transcript()
    transcript.extend(_ANSWER_LINE.sub(b"", child.output))
    transcript.extend(child.errors.text.encode())
    return transcript.text


def _record_metrics(child: _Command, task: Task) -> list[str]:
    """Return a doubt about the first line METRIC that cannot be read, if there is one."""
    doubts = []
    for found in _METRIC.finditer(child.output):
        words = found[1].decode(errors="replace").split()
        try:
            name, value = words
            task.record({name: checked_metric(name, value)})
        except (InputError, ValueError):
            line = " ".join(words)[:60]
            doubts.append(f'The command printed "METRIC {line}", and not a name with a number.')
    return doubts[:1]


def _designs(
    child: _Command, task: Task, numbered: Instance, was_stopped: bool, doubts: list[str]
) -> Found:
    """Return the last design, after the dearer ones that came before it."""
    blocks = _blocks(child)
    if not blocks:
        when = f" within {GRACE_SECONDS:g} s of SIGTERM at its time limit" if was_stopped else ""
        text = child.output.decode(errors="replace").strip()
        printed = f' It printed "{text[:60]}".' if text else ""
        raise child.failure(f"The command printed no line VALUE{when}.{printed}")
    try:
        last, claimed = _design(numbered, blocks[-1][1])
    except ValueError as error:
        blocks.pop()
        try:  # a program that prints each improvement may have been stopped in the middle of one
            last, claimed = _design(numbered, blocks[-1][1] if was_stopped and blocks else b"")
        except ValueError:
            raise child.failure(str(error)) from None
    least = numbered.cost_of(last)
    if not math.isclose(claimed, least, rel_tol=1e-6):
        doubts.append(f"The command claimed the cost {claimed:g}.")
    spaced = Found(task.limit)
    for seconds, block in blocks[:-1]:
        if len(block.split(maxsplit=2)) > 2:  # a value alone tells of progress
            spaced.add(seconds, block)
    found = Found(task.limit)
    best = math.inf
    for seconds, block in spaced:
        try:
            links, _ = _design(numbered, block)
        except ValueError as error:
            doubts[:] = dict.fromkeys([*doubts, f"An earlier design was left out. {error}"][:3])
            continue
        if least <= (cost := numbered.cost_of(links)) < best:
            best = cost
            found.append((seconds, last if cost == least else links))
    if best > least:
        found.append((blocks[-1][0], last))
    return found


def _blocks(child: _Command) -> list[tuple[float, bytes]]:
    """Return the output from each line VALUE to the next, and when its last link came."""
    output = bytes(child.output)
    starts = [found.start() for found in _VALUE.finditer(output)]
    blocks = []
    for start, end in zip(starts, [*starts[1:], len(output)], strict=False):
        *_, last_line = _ANSWER_LINE.finditer(output, start, end)
        blocks.append((child.arrival(last_line.end() - 1), _METRIC.sub(b"", output[start:end])))
    return blocks


def _design(numbered: Instance, content: bytes) -> tuple[Array, float]:
    """Return the links after a line VALUE, and that value."""
    block = content.decode(errors="replace")
    rows = [
        words
        for line in block.splitlines()
        if (words := line.split()) and words[0] not in ("c", "#")
    ]
    if not rows or len(rows[0]) != 2 or (claimed := to_number(rows[0][1])) is None:
        raise ValueError(
            f'The command printed "{block[:60].partition(chr(10))[0]}", '
            "and not VALUE with a number."
        )
    for words in rows[1:]:
        if len(words) != 2 or not all(re.fullmatch(r"[0-9]{1,12}", word) for word in words):
            raise ValueError(
                f'The command printed "{" ".join(words)[:60]}", and not the two nodes of a link.'
            )
    printed = [(int(u), int(v)) for u, v in rows[1 : len(numbered.costs) + 2]]
    links, foreign = match_links(numbered, printed)
    if fault := next(iter(foreign), None) or fault_of(numbered, links):
        raise ValueError(f"{INVALID} {fault}")
    return links, claimed
