"""`gsp.write`: an instance, a design or a model, by the ending of the file."""

from os import PathLike
from pathlib import Path

from gsp.errors import InputError
from gsp.files import writable_target, write_output
from gsp.formats import writing
from gsp.model.instance import Instance
from gsp.model.result import Result
from gsp.model.selection import Selection


def write(what: Instance | Result | Selection, path: str | PathLike[str]) -> None:
    """Write an instance or a design as .csv, .json, .graphml, .stp, .geojson or .gpkg.

    An instance can also be written as its flow model, in .mps or .lp.
    """
    if not isinstance(what, Instance | Result | Selection):
        raise InputError(
            f"{path}: write takes an Instance, a Result or a Design, not a {type(what).__name__}."
        )
    if isinstance(what, Instance) and Path(path).suffix.lower() in writing.MODEL_ENDINGS:
        from gsp.solvers.flow_model import model_file

        write_output(writable_target(Path(path)), model_file(what, Path(path)))
    else:
        writing.write(what, path)
