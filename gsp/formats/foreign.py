"""Formats and problems that are not read here. Naming one says more than a reader's complaint."""

import re

from gsp.errors import InputError
from gsp.formats.source import Source

_AS_TABLE = "Export the links as a table with the columns from, to and cost."
# What the start of a file must all hold, and the message.
_KNOWN = (
    (
        (r"<network\b", r"\b(nextElementId|originNodeId|xCoord)="),
        f"this XML is a design of Net2Plan, which is not read. {_AS_TABLE}",
    ),
    (
        (r'"elements"\s*:\s*\[', r'"uid"\s*:'),
        "this is GNPy's JSON, which is not read. Give GNPy's workbook of the network instead.",
    ),
    (
        (r"(?m)^NODES \d+\s*\n\s*label\s+x\s+y",),
        "this is a topology of REPETITA, which holds two tables. Save the second one, from the "
        'line "label src dest" on, as a file of its own.',
    ),
    (
        (r'"networks"\s*:\s*\[', r'"(spans|nodes)"\s*:'),
        "this looks like a package of the Open Fibre Data Standard, which is not read. Give its "
        "spans as GeoJSON or CSV instead.",
    ),
    (
        (r"(?im)^\s*problem\b.*max.*weight.*connected",),
        "this poses the problem of a maximum-weight connected subgraph, with weights on nodes and "
        "none on links, which gsp-solver does not solve. Give each link a cost, and prizes as TP "
        "lines.",
    ),
)


def refuse_if_known(source: Source) -> None:
    """Raise an error that names the format, if a file that could not be read is one of these."""
    head = source.data[:20_000].decode(errors="ignore").replace("\r", "")
    for marks, message in _KNOWN:
        if all(re.search(mark, head) for mark in marks):
            raise InputError(f"{source.place}: {message}") from None
