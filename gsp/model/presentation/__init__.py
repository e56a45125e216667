"""What an instance says beyond its problem. No design depends on it."""

from dataclasses import dataclass

import numpy as np

from gsp.arrays import Array, frozen
from gsp.model.presentation.reading import Reading
from gsp.model.presentation.shapes import Shapes


@dataclass(frozen=True, eq=False)
class Presentation:
    """What summaries, pictures and written files take."""

    coordinates: Array | None = None  # rows (x, y); NaN where unknown
    geographic: bool = False  # whether (x, y) is (longitude, latitude)
    reading: Reading | None = None  # None for a generated instance
    shapes: Shapes | None = None  # only for one that was made from a map
    credit: str | None = None  # what outputs must say of the data's origin
    lengths: Array | None = None  # of the links, where a column gives them
    hubs: Array | None = None
    forbidden: frozenset[tuple[object, object]] = frozenset()  # the names at those links

    def __post_init__(self) -> None:
        if self.coordinates is not None:
            object.__setattr__(self, "coordinates", frozen(self.coordinates, np.float64))
