"""One tree on its way between the folder and the workers, through joblib or Dask."""

import threading
from collections.abc import Iterator

import joblib

from gsp.solvers.runs.budget import Budget
from gsp.solvers.slices.outcome import Outcome
from gsp.solvers.slices.prover import Prover
from gsp.verification.checker import MOST_BYTES
from runners.execution.backend import Backend
from runners.execution.dask_backend import run_on_dask
from runners.execution.supervisor import Batch, Crew, Row
from runners.proving.frontier import Entry, Frontier
from runners.proving.standing import OWN, Standing
from runners.proving.steps import Steps


class Dealer:
    """Deals slices until the tree is closed, or its budget is spent. `turn` guards all state."""

    def __init__(
        self, tree: str, standing: Standing, budget: Budget, turn: threading.Condition
    ) -> None:
        store = standing.store
        self.budget = budget
        self.frontier = Frontier(map(Entry._make, store.entries(tree)))
        self._tree = tree
        self._standing = standing
        self._turn = turn
        self._steps = Steps(standing.run.instance, store.get(f"{tree}_core"))
        self._workers = 1
        self._first_seed = store.get("splits", 0) + 1
        self._prune()

    @property
    def is_closed(self) -> bool:
        """Whether no node matters any more.

        The bound may show that while slices are out. A plain tree also ends when its pieces have
        outgrown what the checker takes.
        """
        if self._tree == OWN:
            return self._standing.run.best.is_proven
        return not len(self.frontier) or self._standing.store.get("piece_bytes") > MOST_BYTES

    def run(self, crew: Crew, backend: Backend, most_workers: float) -> None:
        """The crew's `stop` ends it at once. On a cluster, it takes up to `most_workers`."""

        def room(threads: int) -> int:
            self._workers = int(min(max(1, threads), most_workers))
            return self._workers

        if backend.name == "dask":
            where = backend.scheduler, backend.workers
            run_on_dask(*where, {}, self._batches, self._settle, crew.stop, room)
            return
        self._workers = backend.workers
        parallel = joblib.Parallel(backend.workers, backend="threading", batch_size=1)
        parallel(joblib.delayed(self._serve)(crew) for _ in range(backend.workers))

    def _serve(self, crew: Crew) -> None:
        """Keep one worker busy."""
        while not crew.stop.is_set():
            with self._turn:
                batch = self._deal()
                if batch is None and not self.frontier.out:
                    return
                if batch is None:
                    self._turn.wait(0.1)
                    continue
            crew.work(batch, self._settle)

    def _batches(self) -> Iterator[Batch | None]:
        """Dask starts again here when it has given up on the slices that were out."""
        with self._turn:
            for number in list(self.frontier.out):
                self.frontier.give_back(number)
        while True:
            with self._turn:
                batch = self._deal()
            yield batch

    def _deal(self) -> Batch | None:
        left = self.budget.remaining
        if not left or self.is_closed or not (dealt := self.frontier.deal(self._workers)):
            return None
        return self._steps.batch(
            dealt.number,
            dealt.seconds,
            Prover.branch,
            design=self._standing.run.best.links,
            limit=left,
            nodes=[self._standing.store.node(entry.id) for entry in dealt.entries],
            seconds=dealt.seconds,
            seed=self._first_seed + dealt.number,
        )

    def _settle(self, row: Row) -> None:
        with self._turn:
            outcome = self._steps.outcome(row, self._workers)
            if outcome is None:
                self.frontier.give_back(row["run"])
            else:
                self._take(row["run"], outcome)
            self._turn.notify_all()

    def _take(self, number: int, outcome: Outcome) -> None:
        """The design that has ruled nodes out is stored along with their loss."""
        standing = self._standing
        store = standing.store
        cost = standing.run.best.cost
        with store.transaction():
            standing.take(outcome)
            nodes = [node for node in outcome.nodes if not standing.proof.rules_out(node.bound)]
            given = [entry.id for entry in self.frontier.out[number]]
            ids = store.replace(self._tree, given, nodes)
            if outcome.piece:
                store.add_piece(outcome.piece)
            else:
                standing.count(outcome.splits)
        left = (Entry(node.bound, at, node.is_diving) for node, at in zip(nodes, ids, strict=True))
        self.frontier.settle(number, left, outcome.splits, outcome.seconds)
        if standing.run.best.cost < cost:
            self._prune()
        self._raise_bound()

    def _prune(self) -> None:
        store = self._standing.store
        with store.transaction():
            ruled_out = self.frontier.prune(self._standing.proof.rules_out)
            store.replace(self._tree, [entry.id for entry in ruled_out], ())
        self._raise_bound()

    def _raise_bound(self) -> None:
        """The bound of a plain tree counts only once the checker has accepted it."""
        proof = self._standing.proof
        if self._tree != OWN or self._standing.run.best.is_proven:
            return
        proof.assume_cutoff()
        if len(self.frontier):
            proof.raise_bound(self.frontier.least_bound)
        else:
            proof.close()
