"""The copies of the instances in an output folder, with all options applied."""

from pathlib import Path

from gsp.errors import InputError, listening
from gsp.formats.assembling.assembly import assemble
from gsp.formats.assembling.costs import Costs
from gsp.formats.options import Options
from gsp.formats.source import Source
from gsp.formats.text import stp
from gsp.formats.text.stp_writer import stored_text
from gsp.model.instance import Instance


def path_of(folder: Path, digest: str) -> Path:
    """Return where an instance is kept."""
    return folder / "instances" / f"{digest[:16]}.stp"


def encode(instance: Instance) -> bytes:
    """Return an STP file that reads back with the same digest."""
    return stored_text(instance).encode()


def decode(content: bytes, digest: str, name: str) -> Instance:
    """Return the instance of a copy, unless it was altered."""
    source = Source(str(path_of(Path(), digest)), content)
    with listening(aloud=False):  # all was said when the job was read
        network = stp.read(source)
        # As they are: earlier releases took some that are refused now.
        costs = None if network.places else Costs(network.columns["cost"], None)
        instance = assemble(network, Options(name=name), source.hints, costs)
    if instance.digest != digest:
        raise InputError(
            f"{path_of(Path(), digest)}: this copy of {name} was altered. "
            "Run the job again to restore it."
        )
    return instance


def content_of(folder: Path, digest: str) -> bytes:
    """Return the bytes of a copy."""
    return Source.open(path_of(folder, digest)).data
