"""The shapes of an instance from a map, as far as a drawing needs them."""

import io
import zipfile
from pathlib import Path

import numpy as np

from gsp.model.instance import Instance
from gsp.model.presentation.shapes import TRENCH, Lines, Shapes, StraightLines
from runners.store import snapshots


def path_of(folder: Path, digest: str) -> Path:
    """Return where they are kept."""
    return snapshots.path_of(folder, digest).with_suffix(".npz")


def encode(shapes: Shapes, credit: str | None) -> bytes:
    """Return the content of that file, which is the same each time."""
    arrays = {
        "points": shapes.lines.points,
        "sites": shapes.sites,
        "outline_points": shapes.outlines.points,
        "outline_starts": shapes.outlines.starts,
        "to_metres": shapes.to_metres,
        "credit": np.array(credit or ""),
    }
    if isinstance(shapes.lines, Lines):
        arrays |= {"starts": shapes.lines.starts, "kind": shapes.kind}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as file:
                np.save(file, array)
    return content.getvalue()


def with_shapes(instance: Instance, folder: Path) -> Instance:
    """Return the copy of an instance with its shapes, if the folder has them whole."""
    try:
        with np.load(path_of(folder, instance.digest)) as file:
            stored = dict(file)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return instance
    every_link = (len(instance.costs),)
    lines: Lines | StraightLines
    if "starts" in stored:
        lines = Lines(stored["points"], stored["starts"])
    elif instance.places:
        lines = StraightLines(stored["points"], instance.places)
    else:
        lines = Lines.of_sizes(stored["points"][instance.ends.ravel()], np.full(every_link, 2))
    shapes = Shapes(
        crs="",
        lines=lines,
        kilometres=np.broadcast_to(np.nan, every_link),
        kind=stored.get("kind", np.broadcast_to(TRENCH, every_link)),
        street=np.broadcast_to(-1, every_link),
        attributes={},
        times=frozenset(),
        sites=stored["sites"],
        outlines=Lines(stored["outline_points"], stored["outline_starts"]),
        to_metres=stored["to_metres"],
    )
    return instance.presented(shapes=shapes, credit=str(stored["credit"]) or None)
