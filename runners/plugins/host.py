"""The process in which a user's function runs.

It takes runs on standard input, and answers on standard output.
"""

import faulthandler
import importlib
import importlib.util
import itertools
import math
import os
import pickle
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from functools import reduce
from pathlib import Path
from typing import Any

from gsp.errors import InputError
from gsp.formats.designs import read_design
from gsp.model.instance import Instance
from gsp.verification.verdict import match_links
from runners.plan import parameters_of
from runners.plugins.code import split_function
from runners.store import snapshots

STARTED = "started"
DESIGN = "design"
DONE = "done"
FAILED = "failed"
Send = Callable[..., None]


def main() -> None:
    """Serve runs. What the user's code prints goes with its errors."""
    requests = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()

    def send(*message: Any) -> None:
        body = pickle.dumps(message)
        answers.write(len(body).to_bytes(8) + body)
        answers.flush()

    function = None
    while requests.peek(1):
        stored, setting, seed = pickle.load(requests)
        try:
            if stored:
                instance = snapshots.decode(*stored)
            function = function or _load(setting["function"])
            send(STARTED)
            _run(function, instance, setting, seed, send)
        except Exception as error:
            own = traceback.extract_tb(error.__traceback__)
            frames = [
                frame
                for frame in own
                if frame.filename != __file__ and "importlib" not in frame.filename
            ]
            print(*traceback.format_list(frames[-4:]), sep="", end="", file=sys.stderr)
            send(
                FAILED,
                f"The function raised {traceback.format_exception_only(error)[-1].strip()[:500]}",
            )


def _load(spec: str) -> Callable[..., Any]:
    where, name = split_function(spec)
    sys.path.insert(0, str(Path(where).resolve().parent) if where.endswith(".py") else os.getcwd())
    if where.endswith(".py"):
        stem = Path(where).stem
        found = importlib.util.spec_from_file_location(
            f"user_{stem}" if stem in sys.modules else stem, where
        )
        assert found and found.loader
        module = sys.modules[found.name] = importlib.util.module_from_spec(found)
        found.loader.exec_module(module)
    else:
        module = importlib.import_module(where)
    function: Any = reduce(getattr, name.split("."), module)
    return function


def _run(
    function: Callable[..., Any], instance: Instance, setting: dict[str, Any], seed: int, send: Send
) -> None:
    start = time.monotonic()
    best = math.inf
    limit = setting["time_limit"] or math.inf
    own = parameters_of(setting)
    answer = function(instance, seed=seed, time_limit=setting["time_limit"], **own)
    for design in _designs(instance, answer):
        seconds = time.monotonic() - start
        try:
            links, foreign = match_links(instance, read_design(instance, _checked(design)).edges)
        except InputError as error:
            send(FAILED, f"The function gave no design. {error}")
            return
        if foreign:
            send(FAILED, f"The design is not valid. {foreign[0]}")
            return
        if (cost := instance.costs[links].sum()) < best:
            best = cost
            send(DESIGN, seconds, links)
        if seconds >= limit:
            break
    send(DONE, time.monotonic() - start)


def _checked(design: Any) -> Any:
    if design is None or isinstance(design, str | bytes):
        raise InputError(
            f"It returned {design!r:.60}, and should return or yield links such as [(u, v), …]."
        )
    return design


def _designs(instance: Instance, outcome: Any) -> Iterator[Any]:
    """An iterator may give designs, or the links of one."""
    if not isinstance(outcome, Iterator):
        yield outcome
        return
    try:
        first = next(outcome)
    except StopIteration as stop:
        yield from [] if stop.value is None else [stop.value]
        return
    if isinstance(first, tuple | list) and len(first) > 1 and str(first[0]) in instance.ids:
        yield list(itertools.chain([first], outcome))
        return
    yield first
    if (last := (yield from outcome)) is not None:  # type: ignore[func-returns-value]
        yield last
