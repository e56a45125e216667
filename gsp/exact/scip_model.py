"""The integer program in SCIP, with a constraint handler that adds cuts as they are violated."""

import os
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr, Eventhdlr, Expr, Model, quicksum
from pyscipopt.scip import Term

from gsp.arrays import Array
from gsp.exact.formulation import Formulation
from gsp.exact.rows import Rows, stack

SETTINGS = {
    "misc/catchctrlc": False,
    "misc/usesymmetry": 0,
    # Most constraints are unknown to SCIP, so it must not argue from those that it sees.
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": True,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "timing/clocktype": 2,
    "separating/rapidlearning/freq": -1,
    "separating/aggregation/freq": -1,
}
SETTINGS.update(eval(os.environ.get("SET","{}")))
O=eval(os.environ.get("O","{}"))

class CutHandler(Conshdlr):
    """Accepts designs that meet all needs, and cuts off other points."""

    def __init__(self, formulation: Formulation, columns: list[Any], links: list[Any], visit: Callable[[Array], None]) -> None:
        self.formulation, self.columns, self.links, self.visit = formulation, columns, links, visit
        self.failure: BaseException | None = None

    def guarded(self, action: Callable[[], int], fallback: int) -> dict[str, int]:
        """Run a callback. An exception cannot pass through SCIP, so it is kept, and the solve is stopped."""
        try:
            return {"result": action()}
        except BaseException as failure:
            self.failure = failure
            self.model.interruptSolve()
            return {"result": fallback}

    def design(self, solution: Any) -> Array:
        """Return the links of a solution, or of the current node's point for None."""
        values = np.array([self.model.getSolVal(solution, variable) for variable in self.links])
        return values.reshape(len(self.formulation.problem.costs), -1).sum(axis=1) > 0.5

    def _check(self, solution: Any) -> int:
        met = self.formulation.problem.is_met_by(self.design(solution))
        return SCIP_RESULT.FEASIBLE if met else SCIP_RESULT.INFEASIBLE

    def _separate(self, margin: float, otherwise: int) -> int:
        values = np.array([variable.getLPSol() for variable in self.columns]).clip(0, 1)
        rows = self.formulation.separate(values, margin, O.get("cw",300_000))
        result = SCIP_RESULT.SEPARATED if len(rows.rhs) else otherwise
        for (columns, _), rhs in zip(_entries(rows), rows.rhs.tolist(), strict=True):
            row = self.model.createEmptyRowUnspec(lhs=rhs, rhs=None, local=False, removable=True)
            self.model.cacheRowExtensions(row)
            for column in columns:
                self.model.addVarToRow(row, self.columns[column], 1.0)
            self.model.flushRowExtensions(row)
            if self.model.addCut(row, forcecut=otherwise == SCIP_RESULT.INFEASIBLE):
                result = SCIP_RESULT.CUTOFF
            self.model.addPoolCut(row)
            self.model.releaseRow(row)
        self.visit(self.formulation.link_values(values))
        return result

    def _enforce(self) -> int:
        met = self._check(None) == SCIP_RESULT.FEASIBLE
        return SCIP_RESULT.FEASIBLE if met else self._separate(1e-3, SCIP_RESULT.INFEASIBLE)

    def consinitsol(self, constraints: Any) -> None:
        self.columns = [self.model.getTransformedVar(variable) for variable in self.columns]

    def conssepalp(self, *_: Any) -> dict[str, int]:
        return self.guarded(lambda: self._separate(O.get("mg",0.01), SCIP_RESULT.DIDNOTFIND), SCIP_RESULT.DIDNOTRUN)

    def consenfolp(self, *_: Any) -> dict[str, int]:
        return self.guarded(self._enforce, SCIP_RESULT.INFEASIBLE)

    def consenfops(self, *_: Any) -> dict[str, int]:
        return self.guarded(lambda: self._check(None), SCIP_RESULT.INFEASIBLE)

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, int]:
        return self.guarded(lambda: self._check(solution), SCIP_RESULT.INFEASIBLE)

    def conslock(self, constraint: Any, locktype: int, positive: int, negative: int) -> None:
        for variable in {id(one): one for one in self.columns + self.links}.values():
            self.model.addVarLocksType(variable, locktype, positive + negative, positive + negative)


class Watcher(Eventhdlr):
    """Calls back after every LP, node and new solution."""

    def __init__(self, handler: CutHandler, watch: Callable[[], None]) -> None:
        self.handler, self.watch = handler, watch

    def eventinit(self) -> None:
        self.model.catchEvent(SCIP_EVENTTYPE.LPEVENT | SCIP_EVENTTYPE.NODESOLVED, self)

    def eventexec(self, event: Any) -> None:
        self.handler.guarded(lambda: self.watch() or 0, 0)


def build_model(
    formulation: Formulation, rows: Rows, allowed: Array, unit: float, visit: Callable[[Array], None], watch: Callable[[], None]
) -> tuple[Model, CutHandler]:
    """Return the model, with costs divided by `unit` and only the `allowed` columns free."""
    problem, model = formulation.problem, Model()
    model.hideOutput(not O.get("v"))
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    if "sep" in O:
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        for name,f in O["sep"].items(): model.setParam(f"separating/{name}/freq",f)
    model.setParams(SETTINGS)
    shares = formulation.directed and not problem.is_tree  # arcs may then hold half a link each
    prices = (formulation.costs / unit * (not shares)).tolist()
    columns = [model.addVar(vtype="C" if shares else "B", ub=float(free), obj=price) for price, free in zip(prices, allowed.tolist(), strict=True)]
    links = columns
    if shares:
        links = [model.addVar(vtype="B", obj=price) for price in (problem.costs / unit).tolist()]
        for link, forward, backward in zip(links, columns[::2], columns[1::2], strict=True):
            model.addCons(forward + backward == link)
    terms = [Term(variable) for variable in columns]
    first = formulation.first_rows()
    for block, lasting in ((first, True), (rows, False)):
        for (indices, values), rhs in zip(_entries(block), block.rhs.tolist(), strict=True):
            if formulation.search.over:
                break
            total = Expr({terms[index]: value for index, value in zip(indices, values, strict=True)})
            model.addCons(total >= rhs, dynamic=not lasting, removable=not lasting, check=lasting, propagate=lasting)
    if O.get("z",1): _add_node_choices(model, formulation, links)
    handler = CutHandler(formulation, columns, links, visit)
    model.includeConshdlr(handler, "cuts", "disjoint paths", sepapriority=O.get("sp",1000), enfopriority=-1, chckpriority=-2_000_000, sepafreq=1, needscons=False)
    model.includeEventhdlr(Watcher(handler, watch), "watcher", "limits and progress")
    return model, handler


def _add_node_choices(model: Model, formulation: Formulation, links: list[Any]) -> None:
    """Add a binary for using each Steiner node. Branching on nodes splits the designs more evenly than on links."""
    problem, graph = formulation.problem, formulation.problem.graph
    for node in np.flatnonzero((problem.least_degree == 0) & (np.diff(graph.start) > 2)).tolist():
        arcs, used = graph.arcs[graph.start[node] : graph.start[node + 1]].tolist(), model.addVar(vtype="B")
        model.chgVarBranchPriority(used, O.get("zp",0))
        if problem.is_tree:
            model.addCons(quicksum(links[arc ^ 1] for arc in arcs) == used)
            continue
        model.addCons(quicksum(links[arc >> 1] for arc in arcs) >= 2 * used, initial=O.get("zi",False), removable=True)
        for arc in arcs:
            model.addCons(links[arc >> 1] <= used, initial=O.get("zi",False), removable=True)


def _entries(rows: Rows) -> list[tuple[list[int], list[float]]]:
    indices, values = rows.matrix.indices.tolist(), rows.matrix.data.tolist()
    return [(indices[first:last], values[first:last]) for first, last in pairwise(rows.matrix.indptr.tolist())]
