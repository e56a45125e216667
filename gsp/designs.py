"""Check a design in any form that users have it."""

from os import PathLike
from typing import Any

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.formats.designs import read_design
from gsp.formats.options import Options
from gsp.model.instance import Instance
from gsp.verification import verdict
from gsp.verification.verdict import Verdict, check_links, match_links


def verify(instance: Instance, edges: Any) -> Verdict:
    """Check a design: a Design, a result, a file, a graph, a DataFrame, or a list of links.

    A link is (u, v), (u, v, cost) or (u, v, attributes).

    Without a cost, the cheapest unused one of several parallel links is meant.
    """
    return verdict.verify(instance, read_design(instance, edges).edges)


def valid_links(instance: Instance, design: Any, options: Options | None = None) -> Array:
    """Return the ids of the links of a design to start from."""
    links, foreign = match_links(instance, read_design(instance, design, options).edges)
    if faults := foreign or check_links(instance, links, most=1).faults:
        place = design if isinstance(design, str | PathLike) else "start"
        raise InputError(
            f"{place}: the design is not valid. "
            f"{faults[0]} Correct it; gsp verify lists all faults."
        )
    return links
