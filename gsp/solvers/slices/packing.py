"""Cores and nodes as named arrays in NumPy's archive, which holds no code.

Users keep these in their folders. So the names, and the order of a formulation's columns, are a
stored format.
"""

import io
import json
import zlib
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from gsp.arrays import Array
from gsp.model.instance import Instance
from gsp.model.rules.survival import Survival
from gsp.solvers.certifying.pieces import Json, Piece, reasons_of
from gsp.solvers.demands import Needs
from gsp.solvers.exact.branching.node import Node
from gsp.solvers.exact.formulation.groups import Groups
from gsp.solvers.exact.formulation.model import Formulation
from gsp.solvers.exact.formulation.reasons import Names, Record
from gsp.solvers.exact.formulation.rows import Rows
from gsp.solvers.exact.relaxation.program import LinearProgram
from gsp.solvers.lineage import Lineage
from gsp.solvers.problem import Problem

Fields = dict[str, Any]  # arrays, numbers, texts and further fields; None is left out
POINT = ("active", "values", "duals", "is_basic", "idle")
LEVEL = 1  # of zlib. Its usual one takes a tenth of a node's time, and saves little more.


def packed(fields: Fields) -> bytes:
    """Return the bytes of some fields."""
    file = io.BytesIO()
    np.savez(file, **_flat(fields, ""))
    return zlib.compress(file.getvalue(), LEVEL)


def _flat(fields: Fields, prefix: str) -> Fields:
    flat: Fields = {}
    for name, value in fields.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{name}.")
        elif value is not None:
            flat[prefix + name] = value
    return flat


def unpacked(content: bytes) -> Fields:
    """Return the fields of some bytes."""
    fields: Fields = {}
    for path, array in np.load(io.BytesIO(zlib.decompress(content))).items():
        *outer, name = path.split(".")
        inner = fields
        for key in outer:
            inner = inner.setdefault(key, {})
        inner[name] = array if array.ndim else array.item()
    return fields


def json_field(value: Json) -> Array:
    """Return JSON as an array."""
    return np.frombuffer(json.dumps(value, separators=(",", ":")).encode(), np.uint8)


def json_of(field: Array) -> Json:
    """Undo `json_field`."""
    return json.loads(field.tobytes())


def formulation_fields(formulation: Formulation, piece: Piece | None) -> Fields:
    """`piece` is that of a plain proof."""
    return {
        "problem": _problem_fields(formulation.problem),
        "whole": _problem_fields(formulation.whole),
        "groups": formulation.groups._asdict(),
        "directed": formulation.directed,
        "usable": formulation.usable,
        "names": formulation.names and formulation.names._asdict(),
        "rule_rows": formulation.rule_rows and _rows_fields(formulation.rule_rows, piece),
    }


def formulation_of(fields: Fields, instance: Instance) -> Formulation:
    """Undo `formulation_fields`, given the instance that the problem was reduced from."""
    problem = _problem_of(fields["problem"], instance)
    formulation = Formulation(problem, Groups(**fields["groups"]), fields["directed"])
    formulation.whole = _problem_of(fields["whole"], instance)
    formulation.usable = fields["usable"]
    if "names" in fields:
        formulation.names = Names(**{"need_both": None} | fields["names"])
    if "rule_rows" in fields:
        formulation.rule_rows = _rows_of(fields["rule_rows"], len(formulation.costs))
    return formulation


def _problem_fields(problem: Problem) -> Fields:
    return {
        "ends": problem.ends,
        "costs": problem.costs,
        "needs": problem.needs._asdict(),
        "lineage": problem.lineage._asdict(),
        "origin": problem.origin,
        "offset": problem.offset,
    }


def _problem_of(fields: Fields, instance: Instance) -> Problem:
    """All rules but that of survival have become rewrites or rows."""
    parts: Fields = {"needs": Needs(**fields["needs"]), "lineage": Lineage(**fields["lineage"])}
    bare = Problem.of(instance) if instance.rule(Survival) else Problem.without_links(instance)
    return replace(bare, **fields | parts)


def node_fields(node: Node, piece: Piece | None) -> Fields:
    """`piece` is that of a plain proof."""
    program = node.program
    return {name: getattr(program, name) for name in POINT} | {
        "bound": node.bound,
        "usable": node.usable,
        "rows": _rows_fields(program.rows, piece),
        "lasting": program.lasting,
        "path": piece.paths[program.record] if piece and program.record else None,
    }


def node_of(fields: Fields, formulation: Formulation) -> Node:
    """Undo `node_fields`. In a plain proof, the node gets an empty record."""
    rows = _rows_of(fields["rows"], len(formulation.costs))
    program = LinearProgram(formulation.costs, rows, fields["active"], fields["lasting"])
    vars(program).update({name: fields[name] for name in POINT})
    program.record = Record() if "path" in fields else None
    return Node(fields["bound"], fields["usable"], program)


def _rows_fields(rows: Rows, piece: Piece | None) -> Fields:
    reasons = np.zeros(0, object) if rows.reasons is None else rows.reasons
    return {
        "weights": rows.matrix.data,
        "columns": rows.matrix.indices,
        "start": rows.matrix.indptr,
        "rhs": rows.rhs,
        "reasons": piece and json_field(piece.reasons(reasons)),
    }


def _rows_of(fields: Fields, columns: int) -> Rows:
    parts = fields["weights"], fields["columns"], fields["start"]
    matrix = sparse.csr_array(parts, (len(fields["rhs"]), columns))
    reasons = reasons_of(json_of(fields["reasons"])) if "reasons" in fields else None
    return Rows(matrix, fields["rhs"], reasons)
