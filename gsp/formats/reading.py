"""Tell a file's format from its content, and read it."""

from typing import Any

from gsp.errors import InputError, UnsupportedPart
from gsp.formats import foreign
from gsp.formats.graphs import gexf, gml, graph_lists, graphml, json_graph
from gsp.formats.network import Network
from gsp.formats.source import Source
from gsp.formats.tables import book
from gsp.formats.tables.cells.workbooks import is_workbook
from gsp.formats.text import or_library, sndlib, stp, tsplib

# Each has NAME, sniff(source) and read(source). The first that knows a file reads it; what none
# knows is a table.
READERS: tuple[Any, ...] = (
    json_graph,
    graphml,
    gexf,
    sndlib,
    stp,
    tsplib,
    gml,
    *graph_lists.READERS,
    or_library,
)


def read_source(source: Source) -> Network:
    """Read the content of a file."""
    try:
        network = _read(source)
    except InputError:
        foreign.refuse_if_known(source)
        raise
    if not len(network.nodes):
        foreign.refuse_if_known(source)
    return network


def _read(source: Source) -> Network:
    fitting = (reader for reader in READERS if reader.sniff(source))
    reader = None if is_workbook(source) else next(fitting, None)
    if reader is None:
        return book.read(source)
    try:
        network = reader.read(source)
    except UnsupportedPart:
        raise
    except InputError as error:
        if reader in (sndlib, tsplib, gml, or_library) and (table := book.below_titles(source)):
            return table
        if reader.NAME in str(error):
            raise
        raise InputError(f"{error} (The file was taken for {reader.NAME}.)") from None
    network.format = network.format or reader.NAME
    return network
