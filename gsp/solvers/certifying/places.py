"""The first step on unlisted places: duals that bound all links, and rule out most of them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gsp.arrays import Array, LinkIds, distinct
from gsp.solvers.exact.formulation.reasons import Names, Reason, Record
from gsp.solvers.problem import Problem
from gsp.solvers.rewrites.places.core import near_links
from gsp.solvers.rewrites.places.curve import curve_order
from gsp.solvers.rewrites.places.relaxation import PricedRelaxation, SetDuals
from gsp.solvers.rewrites.places.solving import CORE_SECONDS, most_links
from gsp.solvers.runs.proof import Proof
from gsp.solvers.runs.run import Run

TIME_SHARE = 0.6  # for these duals; the rest is for the core


class Core(NamedTuple):
    """The links that a certificate lists."""

    links: LinkIds
    is_enough: bool  # whether the first step rules out all others


def price_places(design: LinkIds, record: Record, run: Run) -> Core:
    """Note the step in the record, and return the links that it speaks of or leaves."""
    places = run.instance.places
    assert places
    with run.log.stage("plain pricing"):
        near = near_links(places, curve_order(places), run.instance.requirements.highest, run)
        needs = Problem.without_links(run.instance)
        proof = Proof(run.best, 0.0)
        priced_run = run.within_rest(TIME_SHARE)
        relaxation = PricedRelaxation(places, distinct(near, design), needs, priced_run, proof)
        relaxation.raise_bound()
        affordable = relaxation.affordable_links(most_links(run, CORE_SECONDS), run)
    duals = relaxation.duals
    exempt = relaxation.links[duals.rows.exempt.indices]
    links = distinct(exempt, design, *(() if affordable is None else (affordable,)))
    columns = 3 * np.searchsorted(links, relaxation.links) + 2
    names = Names(np.arange(1, len(places) + 1), links[:0], columns, None)
    record.note(duals.bound, _reasons(duals, names), duals.values).note_fixing()
    record.note_milestone()
    return Core(links, affordable is not None)


def _reasons(duals: SetDuals, names: Names) -> Array:
    """A row has one set, or those that were added up and last their handle."""
    sets, weights, exempt, _ = duals.rows
    weights = weights.sorted_indices()
    cuts = np.array([Reason("cut", names, (0, 0, nodes)) for nodes in _by_row(sets)])
    reasons = []
    for members, lowered in zip(_by_row(weights), _by_row(exempt), strict=True):
        facts = cuts[members[:-1]], np.ones(len(members) - 1), lowered
        reasons.append(cuts[members[0]] if len(members) == 1 else Reason("half", names, facts))
    return np.array(reasons)


def _by_row(matrix: sparse.csr_array) -> list[Array]:
    return np.split(matrix.indices, matrix.indptr[1:-1])
