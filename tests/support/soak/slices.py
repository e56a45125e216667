"""`gsp prove` within this process, with weak roots, slices of one split, and many losses."""

import math
import pickle
import tempfile
import threading
import warnings
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

from gsp.errors import InputWarning, SolverError
from gsp.solvers.certifying import plain
from gsp.solvers.exact.branching.node import NodeRelaxation
from gsp.solvers.exact.cuts.separate import KINDS
from gsp.solvers.runs.run import Run
from gsp.solvers.slices import prover
from gsp.verification.certificates import is_certified
from runners.causes import DIED
from runners.execution.backend import Backend
from runners.execution.worker import STEP
from runners.proving import coordinator, frontier

KEPT = {"branching", *(kind.name for kind in KINDS)}


class Killed(Exception):
    """The whole command ends here."""


class LossyCrew:
    """Workers that die, answers that get lost, and a command that is killed now and then."""

    def __init__(self, seed, losses=0.15):
        self.stop = threading.Event()
        self.rng = np.random.default_rng(seed)
        self.losses = losses
        self.held = {}
        self.steps = []

    def hire(self, count, module):
        pass

    def dismiss(self):
        self.held.clear()

    def work(self, batch, emit, hear=None):
        fate = self.rng.random()
        row = {"run": batch.runs[0], "host": "here", "message": f"{DIED} was killed."}
        key = batch.digest, self.rng.integers(2)
        held = self.held.setdefault(key, pickle.loads(batch.content))
        step = pickle.loads(pickle.dumps(batch.setting[STEP]))
        outcome = step(held, hear)
        if fate < self.losses / 3:
            raise Killed
        if fate < self.losses * 2 / 3:
            del self.held[key]
        elif fate >= self.losses:
            self.steps.append(step.func.__name__)
            row[STEP] = pickle.loads(pickle.dumps(outcome))
        emit(row)


@contextmanager
def weak_roots(rounds=0):
    """Only cuts and branching are left, and a node gets so few rounds that small trees grow."""
    after_fixing, settled = plain._after_fixing, NodeRelaxation.settled

    def hasty(relaxation, patience, progress, *stop):
        return settled(relaxation, rounds, math.inf, *stop)

    with ExitStack() as stack:
        for patch in (
            mock.patch.object(prover, "ROOT_TREE_SECONDS", 0.0),
            mock.patch.object(frontier, "SLICE_SECONDS", 0.0),
            mock.patch.object(Run, "uses", lambda _, name: name in KEPT),
            mock.patch.object(NodeRelaxation, "settled", hasty),
            mock.patch.object(plain, "ascend_plainly", lambda *_: None),
            mock.patch.object(plain, "_after_fixing", lambda one: _few_rounds(after_fixing(one))),
        ):
            stack.enter_context(patch)
        yield


def _few_rounds(attempt):
    rounds = replace(attempt.method.rounds, most=1, branchable_columns=math.inf)
    attempt.method = attempt.method._replace(rounds=rounds)
    return attempt


def request(folder, certify=False, time_limit=None):
    return coordinator.Request(Path(folder), Backend("local", 1, None), 1, time_limit, certify)


class Sliced(NamedTuple):
    faults: list
    steps: list  # the names of those that came back


def proof_in_slices(instance, optimum, seed, rounds=1):
    """Go on after each kill. No stored bound may pass the optimum, and all must end in a proof."""
    crew = LossyCrew(seed)
    bounds = []
    quiet = warnings.catch_warnings(action="ignore", category=InputWarning)
    with tempfile.TemporaryDirectory() as folder, weak_roots(rounds), quiet:
        while True:
            crew.stop.clear()
            try:
                result, _ = coordinator.prove(instance, request(folder, True), crew, lambda _: None)
                break
            except Killed:
                bounds.append(coordinator.Status.load(Path(folder)).lower_bound or 0)
            except SolverError as error:
                return Sliced([f"{instance.name}: in slices: {error}"], crew.steps)
    is_right = result.status == "optimal" and math.isclose(result.cost, optimum, rel_tol=1e-12)
    is_right = is_right and is_certified(optimum, result.certified_bound or 0)
    if is_right and max(bounds, default=0) <= optimum * (1 + 1e-12):
        return Sliced([], crew.steps)
    found = f"{result.status} {result.cost!r}, certified {result.certified_bound!r}"
    return Sliced([f"{instance.name}: in slices: {found}, not {optimum!r}"], crew.steps)
