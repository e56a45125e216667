"""Run a command that reads STP and prints a design as PACE 2018 asks."""

import math
import re
import signal
import tempfile
import time
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from gsp.arrays import Array
from gsp.formats.meaning.numbers import to_number
from gsp.formats.text.stp_writer import pace_text
from gsp.model.instance import Instance
from gsp.model.result import Result
from gsp.verification.verdict import match_links
from runners.plugins.entries import command_line
from runners.plugins.judging import Task, cost_of, fault_of, result_of
from runners.plugins.processes import Child, cause_of_exit

GRACE_SECONDS = 2.0  # between SIGTERM and SIGKILL
MOST_OUTPUT = 16 << 20  # bytes
OUTPUT_PER_LINK = 20


@lru_cache(maxsize=1)
def _numbered(instance: Instance) -> tuple[Instance, bytes]:
    numbered = replace(instance, nodes=tuple(range(1, len(instance.nodes) + 1)))
    return numbered, pace_text(numbered).encode()


def run(task: Task) -> Result:
    """Make one run. The command gets the instance as a file, and on standard input."""
    numbered, content = _numbered(task.instance)
    with tempfile.TemporaryDirectory(prefix="gsp-") as folder:
        (path := Path(folder, "instance.stp")).write_bytes(content)
        with path.open("rb") as stdin:
            start = time.monotonic()
            child = Child(
                command_line(task.setting, path, task.seed),
                Path(task.setting["code_folder"]),
                stdin,
            )
        try:
            was_stopped = _wait(child, task, start)
            seconds = time.monotonic() - start
        finally:
            child.end()
    if child.process.returncode and not was_stopped:
        raise child.failure(f"The command {cause_of_exit(child.process.returncode)}.")
    blocks = re.split(r"(?m)^(?=[ \t]*VALUE\b)", child.output.decode(errors="replace"))
    if len(blocks) == 1:
        when = f" within {GRACE_SECONDS:g} s of SIGTERM at its time limit" if was_stopped else ""
        printed = f' It printed "{blocks[0].strip()[:60]}".' if blocks[0].strip() else ""
        raise child.failure(f"The command printed no line VALUE{when}.{printed}")
    try:
        links, claimed = _design(numbered, blocks[-1])
    except ValueError as error:
        try:  # a program that prints each improvement may have been stopped in the middle of one
            links, claimed = _design(numbered, blocks[-2] if was_stopped else "")
        except ValueError:
            raise child.failure(str(error)) from None
    cost = cost_of(task.instance, links)
    agrees = math.isclose(claimed, cost, rel_tol=1e-6)
    return result_of(
        task,
        [(seconds, links)],
        seconds,
        "" if agrees else f"The command claimed the cost {claimed:g}.",
    )


def _wait(child: Child, task: Task, start: float) -> bool:
    """Return whether the command had to be stopped."""
    limit = task.setting["time_limit"] or math.inf
    was_stopped = False
    most = MOST_OUTPUT + OUTPUT_PER_LINK * len(task.instance.costs)
    while (
        child.process.poll() is None and (spent := time.monotonic() - start) < limit + GRACE_SECONDS
    ):
        if spent >= limit and not was_stopped:
            child.send(signal.SIGTERM)
            was_stopped = True
        if spent > task.hard_seconds:
            raise child.failure(
                f"The command passed the hard time limit of {task.hard_seconds:g} s."
            )
        if len(child.output) > most:
            raise child.failure(f"The command printed more than the limit of {most >> 20} MB.")
        child.pump()
    # A wrapper script dies of SIGTERM at once, while the program under it is still printing.
    while (
        was_stopped
        and child.is_open
        and time.monotonic() - start < limit + GRACE_SECONDS
        and len(child.output) < most
    ):
        child.pump()
    return was_stopped


def _design(numbered: Instance, block: str) -> tuple[Array, float]:
    """Return the links after a line VALUE, and that value."""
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
        raise ValueError(f"The design is not valid. {fault}")
    return links, claimed
