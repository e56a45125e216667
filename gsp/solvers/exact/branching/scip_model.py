"""The integer program in SCIP. Most of its cuts are left to `scip_callbacks`."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Expr, Model, quicksum
from pyscipopt.scip import Term

from gsp.solvers.exact.formulation.degrees import first_rows
from gsp.solvers.exact.formulation.model import Formulation
from gsp.solvers.exact.formulation.rows import Rows
from gsp.solvers.problem import Problem
from gsp.solvers.runs.run import Run

SETTINGS = {
    "misc/catchctrlc": False,
    "timing/clocktype": 2,  # wall time
    # SCIP would round costs within 1e-9 of small multiples of one number, making near ties ties.
    "misc/scaleobj": False,
    # SCIP sees few of the constraints, so it must not argue from their symmetry or independence.
    "misc/usesymmetry": 0,
    "misc/allowstrongdualreds": False,
    "constraints/components/propfreq": -1,
    # Zero-half and Gomory cuts supply the parity arguments. The other two only cost time.
    "separating/zerohalf/freq": 2,
    "separating/gomory/freq": 4,
    "separating/rapidlearning/freq": -1,
    "separating/aggregation/freq": -1,
    "separating/maxrounds": 3,
    "separating/maxroundsroot": 25,
}


class Program(NamedTuple):
    """A model with a binary for each usable column."""

    model: Model
    columns: list[Any]  # None for the others
    unit: float  # what the costs were divided by


def build_program(formulation: Formulation, rows: Rows, unit: float, run: Run) -> Program:
    """Return the model with some first cuts, and costs divided by `unit`."""
    model = Model()
    model.hideOutput()
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setParams(SETTINGS)
    columns: list[Any] = [None] * len(formulation.costs)
    for column in np.flatnonzero(formulation.usable).tolist():
        columns[column] = model.addVar(vtype="B", obj=formulation.costs[column] / unit)
    terms = [None if variable is None else Term(variable) for variable in columns]
    for block, lasting in ((first_rows(formulation), True), (rows, False)):
        flags: dict[str, Any] = {
            "dynamic": not lasting,
            "removable": not lasting,
            "check": lasting,
            "propagate": lasting,
        }
        for indices, values, rhs in block.on(formulation.usable).each():
            if not run.over:
                entries = zip(indices, values, strict=True)
                total = Expr({terms[index]: value for index, value in entries})
                model.addCons(total >= rhs, **flags)
    for choice in columns[len(columns) - formulation.choices :]:
        if choice is not None:
            model.chgVarBranchPriority(choice, 1)
    stars = _steiner_stars(formulation.problem, run)
    if formulation.problem.is_tree:
        _add_tree_nodes(model, stars, columns)
    elif not run.over:
        _add_nodes(model, stars, _links(model, formulation, columns))
    return Program(model, columns, unit)


def _links(model: Model, formulation: Formulation, columns: list[Any]) -> list[Any]:
    """Return a binary for each link, or None. Several columns get their sum, to branch on."""
    parts: list[list[Any]] = [[] for _ in formulation.problem.costs]
    for layer, column in np.argwhere(formulation.in_layers(formulation.usable)).tolist():
        parts[formulation.link[column]].append(columns[layer * formulation.width + column])
    links = [model.addVar(vtype="B") if len(own) > 1 else next(iter(own), None) for own in parts]
    for link, own in zip(links, parts, strict=True):
        if len(own) > 1:
            model.addCons(quicksum(own) == link)
    return links


def _steiner_stars(problem: Problem, run: Run) -> Iterator[list[int]]:
    """Yield the arcs out of each Steiner node that is worth a binary for SCIP to branch on."""
    graph = problem.graph
    can_fork = (problem.least_degree == 0) & (np.diff(graph.start) > 2)
    for node in np.flatnonzero(can_fork).tolist():
        if not run.over:
            yield graph.arcs[graph.start[node] : graph.start[node + 1]].tolist()


def _add_tree_nodes(model: Model, stars: Iterator[list[int]], columns: list[Any]) -> None:
    for arcs in stars:
        if entering := [columns[arc ^ 1] for arc in arcs if columns[arc ^ 1] is not None]:
            model.addCons(quicksum(entering) == model.addVar(vtype="B"))


def _add_nodes(model: Model, stars: Iterator[list[int]], links: list[Any]) -> None:
    """Some optimal design has no link to spare. In it, a used Steiner node has two or more."""
    for arcs in stars:
        if star := [links[arc >> 1] for arc in arcs if links[arc >> 1] is not None]:
            used = model.addVar(vtype="B")
            model.addCons(quicksum(star) >= 2 * used, initial=False, removable=True)
            for link in star:
                model.addCons(link <= used, initial=False, removable=True)
