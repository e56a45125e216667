"""The steps of a proof in slices. Each is one call, which gets plain data and returns such."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from gsp.arrays import LinkIds
from gsp.model.instance import Instance
from gsp.solvers.algorithms import Setting
from gsp.solvers.certifying.certify import Certificate, certify, certify_by
from gsp.solvers.certifying.model import Frame
from gsp.solvers.certifying.pieces import joined
from gsp.solvers.exact.branching.search import OpenTree
from gsp.solvers.parameters import Parameters
from gsp.solvers.runs.budget import Budget
from gsp.solvers.runs.run import Run
from gsp.solvers.slices import packing
from gsp.solvers.slices.core import Core, handed_over
from gsp.solvers.slices.outcome import OpenNode, Outcome
from gsp.solvers.solving import begin, carry_out
from gsp.verification.certificates import certified_bound

ROOT_TREE_SECONDS = 2.0  # for which a root goes on to branch, so that an easy proof ends there
Tell = Callable[[Outcome], None]


@dataclass
class Prover:
    """An instance and the core of its tree, as a worker holds them from one slice to the next.

    Each step has the best design so far, and `limit` seconds until all work must end.
    """

    instance: Instance
    core: bytes = b""
    _opened: Core | None = None

    def root(self, tell: Tell, design: LinkIds | None, limit: float) -> Outcome:
        """Run `auto` until it has a tree to share, and tell each gain on the way."""
        setting = Setting("auto", Parameters(), limit if limit < math.inf else None, None)
        gains: list[Run] = []

        def on_gain(_: object) -> None:
            for run in gains:
                tell(Outcome(run.best.links, run.best.bound))

        run = begin(self.instance, setting, 0, on_gain, start=design)
        gains.append(run)
        try:
            result = carry_out(replace(run, tree_seconds=ROOT_TREE_SECONDS), setting, 0)
            outcome = Outcome(message=result.message if result.status == "infeasible" else "")
        except OpenTree as tree:
            outcome = handed_over(tree, run)
        return outcome._replace(
            links=run.best.links,
            bound=run.best.bound,
            splits=run.log.branch_nodes,
            root_bound=run.log.root_bound,
        )

    def plain_root(self, tell: Tell, design: LinkIds, limit: float) -> Outcome:
        """Run the plain proof until it has a certificate, or a tree to share."""
        run = self._run(design, limit)
        try:
            return _certified(run, certify(replace(run, tree_seconds=ROOT_TREE_SECONDS)))
        except OpenTree as tree:
            return handed_over(tree, run)._replace(links=run.best.links)

    def branch(
        self,
        tell: Tell,
        design: LinkIds,
        limit: float,
        nodes: list[OpenNode],
        seconds: float,
        seed: int,
    ) -> Outcome:
        """Search below some open nodes for some seconds."""
        if self._opened is None:
            self._opened = Core(self.core, Run.start(self.instance, seed).spending(Budget(limit)))
        return self._opened.work(nodes, design, seconds)

    def join(self, tell: Tell, design: LinkIds, limit: float, pieces: Iterable[bytes]) -> Outcome:
        """Write and check the certificate of a plain tree's pieces, given in their order."""
        run = self._run(design, limit)
        frame = Frame(**packing.unpacked(self.core)["frame"])
        record = joined(packing.json_of(packing.unpacked(one)["piece"]) for one in pieces)
        return _certified(run, certify_by(run, frame, record))

    def _run(self, design: LinkIds, limit: float) -> Run:
        run = Run.start(self.instance, 0, limit)
        run.best.offer(design)
        return run


def _certified(run: Run, certificate: Certificate) -> Outcome:
    bound = certified_bound(certificate.bound, run.best.cost)
    return Outcome(
        run.best.links,
        bound,
        certificate=certificate.content,
        certified_bound=bound if certificate.content else None,
        message=certificate.message,
    )
