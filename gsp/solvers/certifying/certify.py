"""From a run with a design to a certificate that the checker has accepted."""

import decimal
import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gsp.formats.text.stp_writer import stored_text
from gsp.model.instance import Instance
from gsp.solvers.certifying.aim import PRECISION, Aim, cutoff_below
from gsp.solvers.certifying.lemmas import Lemmas, line
from gsp.solvers.certifying.model import Frame, plain_model
from gsp.solvers.certifying.places import price_places
from gsp.solvers.certifying.plain import prove_plainly
from gsp.solvers.certifying.writing import Writer, bound_of, split_bounds
from gsp.solvers.exact.formulation.reasons import Record
from gsp.solvers.rewrites.decided import undecided
from gsp.solvers.runs.best import Best
from gsp.solvers.runs.run import Run
from gsp.verification import checker

MOST_LINKS = 1_000_000  # for the checker's memory
MOST_PLACES = 6_000  # for its time, since it prices each pair
BITS = 54  # of the design's cost, in the whole numbers of a certificate
# Writing and checking get as long as so many readings of the instance, within these shares of the
# time that is left.
CHECK_READINGS = 10
CHECK_SHARES = 0.2, 0.5
FEWER_SPLITS = 3  # times, in the certificate that follows a refused one


class Certificate(NamedTuple):
    """The content of the file, and its bound."""

    content: bytes | None
    bound: Fraction
    message: str = ""  # why it has less than the proof reached, or why there is none


def certify(run: Run) -> Certificate:
    """Prove as much of the best design's cost as the budget and the checker's limits allow."""
    instance = run.instance
    size, most = (
        (len(instance.nodes), MOST_PLACES) if instance.places else (len(instance.costs), MOST_LINKS)
    )
    if size > most:
        kind = "places" if instance.places else "links"
        message = f"There is no certificate, since the checker takes at most {most:,} {kind}."
        return Certificate(None, Fraction(0), message)
    with run.log.stage("plain reading"):
        given = checker.Instance(stored_text(instance))
    if instance.has_decided:
        run = run.on(undecided(run))
    record = Record()
    frame = Frame()
    if run.best.cost and (left := run.budget.remaining):
        kept = np.clip(CHECK_READINGS * run.log.entries[-1].seconds / left, *CHECK_SHARES)
        frame = _prove(run.within_rest(1 - kept), record, _unit(given, run.best.cost))
    with run.log.stage("certificate"):
        return _written(run.best, given, frame, record)


def certify_by(run: Run, frame: Frame, record: Record) -> Certificate:
    """Return the certificate of a plain proof that has been made elsewhere."""
    given = checker.Instance(stored_text(run.instance))
    best = run.on(undecided(run)).best if run.instance.has_decided else run.best
    return _written(best, given, frame, record)


def _written(best: Best, given: checker.Instance, frame: Frame, record: Record) -> Certificate:
    """Return the certificate of the highest bound that the checker accepts of a record."""
    instance = best.instance
    cost = best.cost
    shift = BITS - math.frexp(cost)[1]
    highest = min(
        bound_of(record), math.nextafter(cutoff_below(cost, _unit(given, cost)), math.inf)
    )
    lower = {step.bound for step in record.milestones if 0 < step.bound < highest}
    splits = sorted(bound for bound in split_bounds(record) if bound < highest)
    while splits := splits[: len(splits) // FEWER_SPLITS]:
        lower.add(splits[-1])
    message = ""
    for target in sorted({highest, *lower} if highest > 0 else (), reverse=True):
        lines = _header(instance, given, shift, frame)
        lines += Writer(Lemmas(instance.requirements, frame), shift, target).write(record)
        try:
            stated = given.offset + _stated(target, cost, given.unit)
            return Certificate(*_accepted(given, lines, stated), message)
        except checker.Refusal as refusal:
            cause = f"The checker has refused a certificate for {target:.12g}: {refusal}."
            message = message or cause
    lines = [*_header(instance, given, 0, Frame()), "end"]
    return Certificate(*_accepted(given, lines, given.offset), message)


def _unit(given: checker.Instance, cost: float) -> float:
    return float(given.unit) if given.unit >= PRECISION * cost else 0.0


def _prove(run: Run, record: Record, unit: float) -> Frame:
    """Fill the record, and return what it is about."""
    instance = run.instance
    design = run.best.links
    assert design is not None
    aside = replace(run, best=Best(instance, run.best.cost), budget=run.budget.for_one_thread())
    core = design[:0]
    if instance.places:
        core, is_enough = price_places(design, record, aside)
        if not is_enough or aside.over:
            return Frame(core)
    model = plain_model(instance, design, aside, core)
    problem = model.formulation.problem
    aim = Aim(problem, model.design, aside.best, unit, record, model.frame, run.best)
    prove_plainly(model, aim, aside)
    return model.frame


def _header(instance: Instance, given: checker.Instance, shift: int, frame: Frame) -> list[str]:
    """Return the lines that follow the bound."""
    return [
        f"scale {_decimal(Fraction(2) ** shift, digits=390)}",
        line("size", (given.nodes, len(given.links))),
        line("core", 1 + instance.ends[frame.core].ravel()),
        line("twins", 1 + frame.twins),
        line("roots", 1 + frame.roots),
    ]


def _stated(target: float, cost: float, unit: Fraction) -> Fraction:
    """Return the bound that the steps should prove, for all their rounding errors."""
    safe = Fraction(max(0.0, target - PRECISION / 4 * cost))
    return math.ceil(safe / unit) * unit


def _accepted(given: checker.Instance, lines: list[str], bound: Fraction) -> tuple[bytes, Fraction]:
    """State a bound, or as much of it as the steps prove."""
    while True:
        content = "\n".join([checker.TITLE, f"bound {_decimal(bound)}", *lines, ""]).encode()
        stated, bound = checker.reached(given, content)
        if bound == stated:
            return content, bound


def _decimal(value: Fraction, digits: int = 17) -> str:
    """Round down."""
    context = decimal.Context(digits, decimal.ROUND_FLOOR)
    return str(context.divide(value.numerator, value.denominator))
