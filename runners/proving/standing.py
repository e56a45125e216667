"""The best design and the bound of a proof, in step with its folder."""

import json
from dataclasses import replace

import numpy as np

from gsp.arrays import LinkIds
from gsp.files import write_output
from gsp.model.attributes import plain_name
from gsp.model.instance import Instance
from gsp.model.result import Result, percent_gap
from gsp.solvers.runs.best import Bound
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run
from gsp.solvers.slices.outcome import Outcome
from gsp.solvers.solving import checked_result
from gsp.solvers.tolerances import common_unit
from runners.proving.status import Status
from runners.store import snapshots
from runners.store.proofs import DESIGN_FILE, INSTANCE_FILE, ProofStore

OWN, PLAIN = "own", "plain"  # the trees: that of `auto`, and that of the certificate


class Standing:
    """`run` has the command's clock. No design is stored before it has been checked."""

    def __init__(self, store: ProofStore, instance: Instance, time_limit: float | None) -> None:
        self.store = store
        self.run = Run.start(instance, 0, time_limit)
        self.proof = Proof(self.run.best, _unit(instance))
        self.obstacle = ""  # why no design exists
        self._earlier_seconds = store.get("seconds", 0.0)
        self._checked: Result | None = None
        self._exported: Result | None = None
        if (design := store.get("design")) is not None:
            self._take_design(np.frombuffer(design, "<i8").astype(np.int64))
        if (bound := store.get("bound")) is not None:
            self.run.best.raise_bound(Bound(bound))

    def _take_design(self, links: LinkIds) -> None:
        alone = Run.start(self.run.instance, 0)
        alone.best.offer(links)
        self._checked = checked_result(alone, "auto", 0)
        self.run.best.offer(links)
        self.run.best.raise_bound(Bound(0.0))  # which proves a design that is free

    def take(self, outcome: Outcome) -> None:
        """Take in all but the tree of an outcome. This is part of a transaction."""
        store = self.store
        best = self.run.best
        links = outcome.links
        is_new = _stored(links) != _stored(best.links)
        if links is not None and is_new and best.instance.cost_of(links) <= best.cost:
            self._take_design(links)
        if store.get("design") != _stored(best.links):  # also if an earlier transaction has failed
            store.put(design=_stored(best.links))
        if outcome.bound is not None:
            best.raise_bound(Bound(outcome.bound))
        if outcome.root_bound is not None:
            store.put(root_bound=outcome.root_bound)
        if outcome.certificate and outcome.certified_bound >= store.get("certified_bound", 0):
            store.put(certificate=outcome.certificate, certified_bound=outcome.certified_bound)
        store.put(bound=best.bound, seconds=self._earlier_seconds + self.run.budget.elapsed)

    def count(self, splits: int) -> None:
        """Add to the nodes that the proof has split."""
        self.store.put(splits=self.store.get("splits", 0) + splits)

    def status(self, busy_workers: int) -> Status:
        """Return how things stand."""
        store = self.store
        best = self.run.best
        cost = None if best.links is None else best.cost
        status = "optimal" if best.is_proven else "no_solution" if cost is None else "feasible"
        return Status(
            best.instance.name,
            "infeasible" if self.obstacle else status,
            cost,
            best.bound,
            percent_gap(cost, best.bound),
            0 if best.is_proven or self.obstacle else max(1, store.count(OWN)),
            store.get("splits", 0),
            self._earlier_seconds + self.run.budget.elapsed,
            busy_workers,
            store.count(PLAIN),
            store.get("certified_bound"),
        )

    def export(self, busy_workers: int) -> None:
        """Bring the folder's copies of the instance, the design and the status up to date."""
        folder = self.store.folder
        if not (folder / INSTANCE_FILE).exists():
            write_output(folder / INSTANCE_FILE, snapshots.encode(self.run.instance))
        if self._checked and self._checked is not self._exported:
            design = {"cost": self._checked.cost, "edges": self._checked.edges}
            text = json.dumps(design, ensure_ascii=False, default=plain_name)
            write_output(folder / DESIGN_FILE, text.encode(errors="backslashreplace"))
            self._exported = self._checked
        self.status(busy_workers).save(folder)

    def result(self, with_certificate: bool) -> Result:
        """Return what the command reports."""
        store = self.store
        run = self.run
        status = self.status(0)
        result = self._checked or checked_result(run, "auto", 0)
        result = replace(
            result,
            status=status.status,
            seconds=run.budget.elapsed,
            lower_bound=status.lower_bound,
            trace=run.log.trace,
            message=self.obstacle or result.message,
        )
        if result.cost is None:
            return result
        if with_certificate and (certificate := store.get("certificate")):
            bound = min(result.cost, store.get("certified_bound"))
            result = replace(result, certificate=certificate, certified_bound=bound)
        root_bound = store.get("root_bound", result.lower_bound)
        return replace(result, root_bound=root_bound, branch_nodes=store.get("splits", 0))


def _stored(links: LinkIds | None) -> bytes | None:
    return None if links is None else links.astype("<i8").tobytes()


def _unit(instance: Instance) -> float:
    if instance.places:
        return 0.0 if instance.optional else instance.places.unit
    prizes = instance.optional.values if instance.optional else ()
    return common_unit(np.append(instance.costs, prizes))
