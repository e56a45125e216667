"""What all nodes of a tree are about, from the root that packs it to the processes that go on."""

import numpy as np

from gsp import clock
from gsp.arrays import LinkIds
from gsp.solvers.algorithms.proving import AUTO
from gsp.solvers.certifying.aim import Aim
from gsp.solvers.certifying.lemmas import Lemmas
from gsp.solvers.certifying.model import Frame
from gsp.solvers.certifying.pieces import Piece
from gsp.solvers.certifying.plain import TUNING, PlainSearch
from gsp.solvers.exact.attempt import Attempt
from gsp.solvers.exact.branching.node import Node
from gsp.solvers.exact.branching.search import OpenTree, Search
from gsp.solvers.exact.branching.stage import Branching, DivingSearch
from gsp.solvers.exact.formulation.reasons import Record
from gsp.solvers.lns.pruning import prune_last
from gsp.solvers.rewrites.decided import settled, undecided
from gsp.solvers.rewrites.places.core import on_core
from gsp.solvers.runs.best import Best, Bound
from gsp.solvers.runs.run import Run
from gsp.solvers.slices import packing
from gsp.solvers.slices.outcome import OpenNode, Outcome
from gsp.solvers.tolerances import SUM_ERROR, round_up

BRANCHING = Branching(longest_turn=100)  # since a slice holds its nodes while it anneals


def handed_over(tree: OpenTree, run: Run) -> Outcome:
    """Pack the tree that a run on the user's instance has left open."""
    attempt = tree.attempt
    aim = attempt.incumbent
    listed = attempt.run.instance
    fields: packing.Fields = {}
    piece = None
    if isinstance(aim, Aim):
        piece = Piece(Lemmas(listed.requirements, aim.frame), {aim.record: ""})
        fields = {"frame": aim.frame._asdict(), "unit": aim.unit}
    else:
        prune_last(attempt.run)
        if (places := run.instance.places) and not listed.places and not run.instance.has_decided:
            fields["listed"] = places.links(*listed.ends.T)
    fields["design"] = run.best.links
    fields["formulation"] = packing.formulation_fields(attempt.formulation, piece)
    return _outcome(run, attempt, piece, tree.nodes, {})._replace(core=packing.packed(fields))


class Core:
    """The search of one process, which takes slice after slice until its run ends."""

    def __init__(self, content: bytes, run: Run) -> None:
        """The run is a new one, on the user's instance."""
        fields = packing.unpacked(content)
        run.best.offer(fields["design"])
        self._run = run
        self._links: LinkIds | None = fields.get("listed")  # among places
        self._lemmas: Lemmas | None = None
        listed = run if self._links is None else on_core(run, self._links)
        listed = run.on(undecided(run)) if run.instance.has_decided else listed
        formulation = packing.formulation_of(fields["formulation"], listed.instance)
        problem = formulation.problem
        self._search: Search
        if "frame" in fields:
            frame = Frame(**fields["frame"])
            self._lemmas = Lemmas(listed.instance.requirements, frame)
            own = Best(listed.instance, listed.best.cost)
            aim = Aim(problem, frame.core[:0], own, fields["unit"], Record(), frame, listed.best)
            attempt = Attempt(problem, listed, TUNING, lambda *_: None, aim)
            attempt.formulation = formulation
            self._search = PlainSearch(attempt)
        else:
            attempt = Attempt(problem, listed, AUTO, lambda *_: None)
            attempt.formulation = formulation
            self._search = DivingSearch(BRANCHING, attempt)

    def work(self, nodes: list[OpenNode], design: LinkIds, seconds: float) -> Outcome:
        """Split the first of some nodes and go on for some seconds, to beat a design."""
        search = self._search
        attempt = search.attempt
        start = clock.now()
        self._take(design)
        fields = [packing.unpacked(node.content) for node in nodes]
        opened = [packing.node_of(one, attempt.formulation) for one in fields]
        search.next_bound = opened[0].bound if nodes[0].is_diving else None
        count = attempt.node_count

        def must_stop(_: object) -> bool:
            has_split = attempt.node_count > count
            return attempt.run.over or (has_split and clock.now() - start >= seconds)

        left = search.run(opened, must_stop, is_part=True)
        # The design may be from a slice that was lost, and has ruled out nodes of this one too.
        has_improved = self._run.best.cost < self._run.instance.cost_of(design)
        piece = None
        if self._lemmas:
            pairs = zip(opened, fields, strict=True)
            starts = {record: one["path"] for node, one in pairs if (record := node.program.record)}
            piece = Piece(self._lemmas, starts)
        elif has_improved:
            prune_last(attempt.run)
        untouched = dict(zip(map(id, opened), nodes, strict=True))
        outcome = _outcome(self._run, attempt, piece, left, untouched, search.next_bound)
        return outcome._replace(
            links=self._run.best.links if has_improved else None,
            splits=attempt.node_count - count,
            seconds=clock.now() - start,
        )

    def _take(self, design: LinkIds) -> None:
        """A design with a link that is not listed is of no use here."""
        attempt = self._search.attempt
        self._run.best.offer(design)
        if self._links is None:
            attempt.run.best.offer(settled(self._run.instance).there(design))
        elif np.isin(design, self._links).all():
            attempt.run.best.offer(np.searchsorted(self._links, design))
        attempt.incumbent.catch_up()


def _outcome(
    run: Run,
    attempt: Attempt,
    piece: Piece | None,
    nodes: list[Node],
    untouched: dict[int, OpenNode],
    next_bound: float | None = None,
) -> Outcome:
    offset = settled(run.instance).offset + attempt.problem.offset

    def pack(node: Node) -> OpenNode:
        value = offset + round_up(node.bound, attempt.incumbent.unit)
        bound = Bound(value, error=run.best.tolerance + SUM_ERROR * value).certain
        given = untouched.get(id(node))
        content = given.content if given else packing.packed(packing.node_fields(node, piece))
        return OpenNode(bound, node.bound == next_bound, content)

    left = [pack(node) for node in nodes if not attempt.incumbent.rules_out(node.bound)]
    records = packing.packed({"piece": packing.json_field(piece.records())}) if piece else None
    return Outcome(nodes=left, piece=records)
