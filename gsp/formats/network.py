"""What a file or an object says, before the user's options are applied."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.formats.meaning.names import Directory
from gsp.formats.meaning.numbers import Place
from gsp.model.places import Places
from gsp.model.requirements import Requirements
from gsp.model.rules.drops import OneDrop
from gsp.model.rules.rule import Rule

OSM_CREDIT = "© OpenStreetMap contributors, ODbL"


class Stated(NamedTuple):
    """The nodes that some requirements name, with either a level for each or rows (a, b, r)."""

    nodes: Array
    levels: Array | None = None
    pairs: Array | None = None


class PrizeColumn(NamedTuple):
    """The prizes of the first nodes, with NaN for none."""

    values: Array
    place: Place  # of a node that is listed
    listed: Array  # the nodes that have a row or a line
    is_list: bool = False  # whether only optional terminals are listed, so that none is blank
    has_marks: bool = False  # whether another column says which nodes are terminals


class Unused(NamedTuple):
    """A part of the input that was left out."""

    what: str  # such as: column "note"
    place: str = ""
    resembles: str | None = None  # see headings.resemblance
    cure: str = ""


@dataclass
class Network:
    """The output of every reader."""

    place: str
    name: str
    nodes: Sequence[Hashable]
    ends: Array
    link_place: Place
    # The links' attributes, as they stand in the file.
    columns: dict[str, Any] = field(default_factory=dict)
    decimal: str = "point"
    requirements: Requirements | None = None  # None: every node is a terminal and needs one path
    coordinates: Array | None = None
    geographic: bool = False
    format: str = ""
    end_headings: list[str] | None = None
    # Where the format, and not the heading, says which column is the cost.
    cost_column: str | None = None
    # Warnings, should the file's own costs be used.
    cost_doubts: list[str] = field(default_factory=list)
    arcs: Array | None = None  # which links the file calls directed
    # Whether the format leaves open if a link that works both ways is listed once or twice.
    in_rows: bool = False
    sites_only: bool = False
    places: Places | None = None  # in place of `ends` and the costs, where those are too many
    drops: OneDrop | None = None
    prizes: PrizeColumn | None = None
    rules: tuple[Rule, ...] = ()  # the further ones that the file states
    awaits_shapes: bool = False  # whether it is a map's, which applies the options for rules later
    # Reads the file's own list, given nodes and terminals.
    stated: Callable[[Directory, Array], Stated] | None = None
    stated_in: Unused | None = None  # its entry, should an option replace it
    unused: list[Unused] = field(default_factory=list)
    used: Collection[str] = ()  # the columns that have had a part in making the links
    is_from_osm: bool = False  # by the credit that we have written into the file


def check_pairs(pairs: Array, nodes: Sequence[Hashable], place: Place) -> None:
    """Refuse rows (a, b, r) that pair a node with itself, or give a pair two requirements."""
    if len(same := np.flatnonzero(pairs[:, 0] == pairs[:, 1])):
        raise InputError(
            f"{place(int(same[0]))}: {nodes[pairs[same[0], 0]]} is paired with itself. "
            "Delete the entry."
        )
    keys = pairs[:, :2].min(axis=1).astype(np.int64) << 32 | pairs[:, :2].max(axis=1)
    order = np.argsort(keys, kind="stable")
    if len(clash := np.flatnonzero((np.diff(keys[order]) == 0) & (np.diff(pairs[order, 2]) != 0))):
        first, second = order[clash[0] : clash[0] + 2].tolist()
        a, b, need = pairs[second]
        cause = (
            f"the requirement {need} of {nodes[a]}–{nodes[b]} conflicts with {pairs[first, 2]} "
            f"at {place(first)}"
        )
        raise InputError(f"{place(second)}: {cause}. Keep one.")


def check_levels(ids: Array, levels: Array, nodes: Sequence[Hashable], place: Place) -> None:
    """Refuse two different levels for one node."""
    seen: dict[int, int] = {}
    for i, (node, level) in enumerate(zip(ids.tolist(), levels.tolist(), strict=True)):
        if seen.setdefault(node, level) != level:
            raise InputError(
                f"{place(i)}: the level {level} of {nodes[node]} conflicts with {seen[node]} "
                "above. Keep one."
            )


def directed(place: str) -> InputError:
    """Return the refusal of directed input."""
    return InputError(
        f"{place}: the network is directed, but links here work both ways. "
        "List each link once, as an edge."
    )
