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
import random
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import reduce
from importlib.machinery import FileFinder
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

from gsp import clock
from gsp.errors import InputError
from gsp.model.instance import Instance
from runners import metrics, usage
from runners.causes import INVALID
from runners.plan import TARGET, parameters_of
from runners.plugins import protocol
from runners.plugins.matching import Matcher
from runners.store import snapshots
from runners.usercode import programs
from runners.usercode.python_files import split_function
from runners.usercode.staging import Stage

# Our work on the designs is off the clock for the time limit and this much more, so that a function
# which does nothing but yield still ends.
SPARE_SECONDS = 0.5
# The worker hears of such work only when it is this long, since a message takes time too.
TOLD_SECONDS = 0.02


class _NoDesign(Exception):
    """What the function gave cannot be a design. The message is the cause."""


class _Compiling(event.Listener):
    """Stops the clock while Numba compiles or loads code."""

    def __init__(self) -> None:
        self.pauses: list[ExitStack] = []

    def on_start(self, _: Any) -> None:
        pause = ExitStack()
        pause.enter_context(clock.paused())
        self.pauses.append(pause)

    def on_end(self, _: Any) -> None:
        self.pauses.pop().close()


def main() -> None:
    """Serve runs. What the user's code prints goes with its errors."""
    requests = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    usage.adopt_orphans()
    event.register("numba:compiler_lock", _Compiling())
    host = _Host(pickle.load(requests), answers)
    while requests.peek(1):
        try:
            host.run(*pickle.load(requests))
        except _NoDesign as error:
            host.send(protocol.Failure(str(error)))
        except Exception as error:
            frames = [
                frame
                for frame in traceback.extract_tb(error.__traceback__)
                if frame.filename != __file__ and "importlib" not in frame.filename
            ]
            trail = "".join(traceback.format_list(frames[-4:]))
            print(trail.replace(host.stage.root, ""), end="", file=sys.stderr)
            cause = traceback.format_exception_only(error)[-1].strip()[:500]
            host.send(protocol.Failure(f"The function raised {cause}"))
        host.end_if_forked()


class _Host:
    matcher: Matcher

    def __init__(self, stage: Stage, answers: Any) -> None:
        self.stage = stage
        self.answers = answers
        self.pid = os.getpid()
        self.lock = threading.Lock()
        self.meter = usage.Meter()
        self.start = 0.0
        self.spare = 0.0  # the seconds that may still be off the clock
        self.untold = 0.0  # those that were, and that the worker does not know of
        self.function: Callable[..., Any] | None = None
        self.helpers: set[int] = set()  # processes that importing the function has started
        self.modules: set[str] = set()

    def send(self, message: Any) -> None:
        """A child that the function has forked may record measures, but not answer for the run."""
        if os.getpid() == self.pid or isinstance(message, dict):
            with self.lock:
                self.answers.write(protocol.encode(message))
                self.answers.flush()

    def end_if_forked(self) -> None:
        """End a child that has come back from the function, or it would serve runs too."""
        if os.getpid() != self.pid:
            os._exit(0)

    def run(
        self, stored: tuple[bytes, str, str] | None, setting: dict[str, Any], seed: int
    ) -> None:
        if stored:
            self.matcher = Matcher(snapshots.decode(*stored))
        if not self.function:
            self.modules = set(sys.modules)
            self.function = _load(setting["function"], self.stage)
            self.end_if_forked()
            self.helpers = set(usage.children(os.getpid()))
            clock.listeners.append(self._tell_time)
            metrics.listeners.append(self._record)
        random.seed(seed)
        np.random.seed(seed % 2**32)
        self.meter.start()
        limit = setting["time_limit"]
        self.spare = (limit or math.inf) + SPARE_SECONDS
        self.start = clock.now()
        paused_before = time.perf_counter() - clock.now()
        self._tell_time(False)
        instance = self.matcher.instance
        answer = self.function(instance, seed=seed, time_limit=limit, **parameters_of(setting))
        self._pass_on(_designs(instance, answer), limit or math.inf, setting.get(TARGET, -math.inf))
        done = protocol.Done(
            seconds=clock.now() - self.start,
            compiling=time.perf_counter() - clock.now() - paused_before,
            cpu_seconds=self.meter.seconds,
            has_leftovers=not self.helpers.issuperset(usage.children(os.getpid())),
            unseen=self._unseen_modules(),
        )
        self.send(done)

    def _tell_time(self, is_paused: bool) -> None:
        self.untold = 0.0
        self.send(protocol.Time(clock.now() - self.start, is_paused, self.meter.uncounted))

    @contextmanager
    def _off_the_clock(self, may_be_long: bool) -> Iterator[None]:
        before = clock.now()
        cpu_before = time.thread_time()
        if may_be_long:
            self._tell_time(True)
        yield
        spent = min(clock.now() - before, self.spare)
        self.spare -= spent
        self.start += spent
        self.untold += spent
        self.meter.uncounted += time.thread_time() - cpu_before
        if may_be_long or self.untold > TOLD_SECONDS:
            self._tell_time(False)

    def _record(self, measures: metrics.Metrics) -> None:
        with self._off_the_clock(may_be_long=False):
            self.send(measures)

    def _pass_on(self, designs: Iterator[Any], limit: float, target: float) -> None:
        """Send each design that is the cheapest so far, until the limit or the target."""
        best = math.inf
        last_work = 0.0
        for design in designs:
            self.end_if_forked()
            if isinstance(design, Iterator):  # its work is the user's
                design = list(design)
            before = clock.now()
            seconds = before - self.start
            with self._off_the_clock(may_be_long=last_work > TOLD_SECONDS):
                links = self._links(design)
                if (cost := self.matcher.instance.cost_of(links)) < best:
                    best = cost
                    self.send(protocol.Design(seconds, links.tobytes()))
            last_work = clock.now() - before
            if seconds >= limit or best <= target:
                break

    def _links(self, design: Any) -> Any:
        try:
            if design is None or isinstance(design, str | bytes):
                raise InputError(
                    f"It returned {design!r:.60}, "
                    "and should return or yield a gsp.Design, or links such as [(u, v), …]."
                )
            links, foreign = self.matcher.match(design)
        except InputError as error:
            raise _NoDesign(f"The function gave no design. {error}") from None
        if foreign:
            raise _NoDesign(f"{INVALID} {foreign[0]}")
        return links.astype(np.int64)

    def _unseen_modules(self) -> list[str]:
        """Return the user's files that were imported since the last call, and are not hashed."""
        if len(self.modules) == len(sys.modules):
            return []
        manifest = self.stage.manifest
        new = [module for name, module in list(sys.modules.items()) if name not in self.modules]
        self.modules = set(sys.modules)
        files = {getattr(module, "__dict__", {}).get("__file__") for module in new}
        paths = {os.path.realpath(file).removeprefix(self.stage.root) for file in files if file}
        ours = tuple(
            f"{Path(__file__).resolve().parents[2] / name}{os.sep}" for name in ("gsp", "runners")
        )
        return [
            path
            for path in sorted(paths - manifest.copied.keys() - manifest.fixed.keys())
            if os.path.isfile(path)
            and not path.startswith(ours)
            and not programs.is_installed(Path(path), Path(manifest.folder))
        ]


def _load(spec: str, stage: Stage) -> Callable[..., Any]:
    where, name = split_function(spec)
    if stage.root:
        _import_from_copy(stage)
    if where.endswith(".py"):
        path = Path(stage.word(where)).resolve()
        sys.path.insert(0, str(path.parent))
        found = importlib.util.spec_from_file_location(
            f"user_{path.stem}" if path.stem in sys.modules else path.stem, path
        )
        assert found and found.loader
        module = sys.modules[found.name] = importlib.util.module_from_spec(found)
        found.loader.exec_module(module)
    else:
        sys.path.insert(0, f"{stage.root}{stage.manifest.folder}")
        module = importlib.import_module(where)
    function: Any = reduce(getattr, name.split("."), module)
    return function


def _import_from_copy(stage: Stage) -> None:
    """Turn each folder of sys.path that has a copy to that copy, now and later."""
    usual = sys.path_hooks[-1]

    def find_in_copy(folder: str) -> Any:
        copy = f"{stage.root}{os.path.abspath(folder)}"
        if os.path.isdir(copy) and os.path.realpath(copy) == copy:
            return usual(copy)
        raise ImportError

    sys.path_hooks.insert(0, find_in_copy)
    for folder, finder in list(sys.path_importer_cache.items()):
        if isinstance(finder, FileFinder) and os.path.isdir(f"{stage.root}{folder}"):
            del sys.path_importer_cache[folder]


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
