"""Real backbone networks from the TopoHub package, with their lengths in km as costs."""

from importlib import resources
from pathlib import Path

from gsp.errors import InputError, suggest
from gsp.formats.graphs.json_graph import node_link_records
from gsp.formats.meaning.hints import Hints
from gsp.formats.network import Network

PREFIX = "topohub:"


def read(name: str) -> Network:
    """Read a name such as ``topohub:sndlib/germany50``."""
    import topohub

    folder = Path(str(resources.files(topohub) / "data"))
    names = [path.relative_to(folder).with_suffix("").as_posix() for path in folder.rglob("*.json")]
    keys = {one.casefold(): one for one in names}
    wanted = name.removeprefix(PREFIX)
    if (key := keys.get(wanted.casefold())) is None:
        raise InputError(
            f"{name}: TopoHub has no such network. {suggest(wanted, sorted(keys.values()))}"
        )
    title = key.partition("/")[2].replace("/", "-")
    records, _ = node_link_records(name, title, topohub.get(key), Hints())
    records.links.columns = {"dist": records.links.columns["dist"]}
    network = records.network("a TopoHub backbone", {}, records.labels())
    network.columns = {"dist (km)": network.columns["dist"]}
    network.unused = []
    if network.coordinates is not None:
        is_off_globe = (abs(network.coordinates) > (180, 90)).any()
        network.geographic = not key.startswith("gabriel") and not is_off_globe
    return network
