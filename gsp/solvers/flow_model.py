"""The compact flow model, as a file for any solver of integer programs.

The column x_e buys the link at position e. Pair k sends its r units over the columns f_k_a, where
the arc a = 2e runs along link e, and 2e + 1 against it.
"""

import math
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from highspy import Highs, HighsLp, HighsStatus, HighsVarType
from scipy import sparse

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.model.instance import Instance
from gsp.solvers.certifying.model import with_twins
from gsp.solvers.demands import simplify

MOST_COLUMNS = 2_000_000


class _Rows(NamedTuple):
    names: list[str]
    on_links: Any
    on_flows: Any
    least: Array | float
    most: Array | float


def model_file(instance: Instance, path: Path) -> bytes:
    """Return the model in the format that a path's ending names."""
    if instance.has_planning_rules:
        raise InputError(
            f"{path}: the flow model has no risks, limits, required links or second hub. "
            "Leave those options out, or write .stp."
        )
    if instance.optional and instance.optional.values.any():
        instance = with_twins(instance, np.zeros(0, int))[0]
    pairs = _pairs(instance)
    if (columns := len(instance.costs) * (1 + 2 * len(pairs))) > MOST_COLUMNS:
        raise InputError(
            f"{path}: flows for {len(pairs):,} pairs on {len(instance.costs):,} links take "
            f"{columns:,} columns, and the limit is {MOST_COLUMNS:,}. Use a smaller instance."
        )
    highs: Any = Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("infinite_cost", math.inf)
    highs.passModel(_program(instance, pairs))
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"model{path.suffix.lower()}")
        if highs.writeModel(str(draft)) == HighsStatus.kError:
            raise InputError(f"{path}: its draft cannot be written. Free some space in {folder}.")
        return draft.read_bytes()


def _pairs(instance: Instance) -> Array:
    """Return rows (a, b, r) from which all requirements follow.

    By falling level, each terminal is paired with the first one, or with the first r if its r paths
    are node-disjoint. Those are enough hubs for any two, by the lemma of `demands`.
    """
    level, listed = simplify(instance.requirements, len(instance.nodes))
    order = np.argsort(-level, kind="stable")[: np.count_nonzero(level)].tolist()
    rows = [
        (hub, node, level[node])
        for place, node in enumerate(order)
        for hub in order[: min(place, level[node] if instance.disjoint == "node" else 1)]
    ]
    return np.concatenate([np.array(rows, int).reshape(-1, 3), listed])


def _program(instance: Instance, pairs: Array) -> HighsLp:
    links = len(instance.costs)
    flows = 2 * links * len(pairs)
    blocks = _rows(instance, pairs)

    matrix = sparse.block_array([[one.on_links, one.on_flows] for one in blocks], format="csc")
    matrix.eliminate_zeros()
    program: Any = HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_ = np.append(instance.costs[instance.all_links()], np.zeros(flows))
    program.col_lower_ = np.zeros(links + flows)
    program.col_upper_ = np.append(np.ones(links), np.full(flows, math.inf))
    program.integrality_ = [HighsVarType.kInteger] * links + [HighsVarType.kContinuous] * flows
    program.col_names_ = _names("x", links) + _names("f", len(pairs), 2 * links)
    program.row_names_ = [name for block in blocks for name in block.names]
    program.row_lower_ = np.concatenate([np.full(len(one.names), one.least) for one in blocks])
    program.row_upper_ = np.concatenate([np.full(len(one.names), one.most) for one in blocks])
    program.a_matrix_.start_ = matrix.indptr
    program.a_matrix_.index_ = matrix.indices
    program.a_matrix_.value_ = matrix.data
    return program


def _rows(instance: Instance, pairs: Array) -> list[_Rows]:
    ends = instance.ends[instance.all_links()]
    nodes = len(instance.nodes)
    links = len(ends)
    count = len(pairs)
    arcs = np.arange(2 * links)

    def for_each_pair(row_of_arc: Array, rows: int) -> Any:
        one = sparse.csr_array((np.ones(2 * links), (row_of_arc, arcs)), (rows, 2 * links))
        return sparse.kron(sparse.eye_array(count), one, format="csr")

    leaves = for_each_pair(ends.ravel(), nodes)
    enters = for_each_pair(ends[:, ::-1].ravel(), nodes)
    supply = np.zeros(count * nodes)
    supply[nodes * np.arange(count) + pairs[:, 0]] = pairs[:, 2]
    supply[nodes * np.arange(count) + pairs[:, 1]] = -pairs[:, 2]
    bought = sparse.kron(np.ones((count, 1)), sparse.eye_array(links), format="csr")
    uses = for_each_pair(arcs // 2, links)
    blocks = [
        _Rows(_names("flow", count, nodes), None, leaves - enters, supply, supply),
        _Rows(_names("link", count, links), -bought, uses, -math.inf, 0.0),
    ]
    if instance.disjoint == "node":
        room = np.maximum(-supply, 1)
        blocks.append(_Rows(_names("node", count, nodes), None, enters, -math.inf, room))
    if drops := instance.drops:
        sites, row = np.unique(drops.sites, return_inverse=True)
        own = sparse.csr_array((np.ones(len(row)), (row, drops.links)), (len(sites), links))
        blocks.append(_Rows([f"drop_{site}" for site in sites], own, None, -math.inf, 1.0))
    return blocks


def _names(stem: str, *sizes: int) -> list[str]:
    return ["_".join([stem, *map(str, index)]) for index in np.ndindex(*sizes)]
