"""What a section of the report is made of."""

import io
import math
import re
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from gsp.drawing.pictures import render

MOST_SVG_BYTES = 300_000  # of a picture in a gallery, which a browser draws again as it scrolls


@dataclass(frozen=True)
class Text:
    """A paragraph. Its style is "plain", "answer", "warning" or "code"."""

    text: str
    style: str = "plain"
    title: str = ""


@dataclass(frozen=True)
class Table:
    """Columns are headings with a format for their numbers, or with "" for text."""

    name: str
    caption: str
    columns: dict[str, str]
    rows: list[list[Any]]
    shown: list[int] | None = None  # the rows that the page has, if not all
    bold: Set[tuple[int, int]] = frozenset()  # cells, by row and column
    forms: Mapping[tuple[int, int], str] = field(default_factory=dict)  # in place of the column's
    starred: Set[tuple[int, int]] = frozenset()
    # By column: the heading over it and its neighbours, or "". Such a column is "group: name".
    groups: Sequence[str] = ()
    footer: list[Any] | None = None  # printed as one more row, and not in the CSV file
    further: Mapping[str, list[Any]] = field(default_factory=dict)  # columns of that file alone

    def texts(self, row: int) -> list[str]:
        """Return a row as it is printed."""
        values = self.footer if self.footer and row == len(self.rows) else self.rows[row]
        cells = enumerate(zip(values, self.columns.values(), strict=True))
        return [
            _text(value, self.forms.get((row, at), form)) + "*" * ((row, at) in self.starred)
            if value is not None or values is not self.footer
            else ""
            for at, (value, form) in cells
        ]

    def printed(self) -> list[list[str]]:
        """Return all rows so, and the footer."""
        return [self.texts(row) for row in range(len(self.rows) + bool(self.footer))]


@dataclass(frozen=True)
class Picture:
    """A figure, rendered at once so that Matplotlib's objects need not be kept."""

    name: str
    caption: str
    svg: bytes
    pdf: bytes
    png: bytes | None = None  # stands in for the SVG on the page

    @classmethod
    def of(cls, name: str, caption: str, figure: Figure, room: int | None = None) -> "Picture":
        """Render a figure. One of many takes about `room` bytes of the page at most."""
        svg = render(figure, "svg")
        figure.set_layout_engine("none")  # which takes as long as drawing, and has done its work
        png = _small_png(figure, room) if room and len(svg) > min(room, MOST_SVG_BYTES) else None
        return cls(name, caption, svg, render(figure, "pdf"), png)


def _small_png(figure: Figure, room: int) -> bytes:
    image = Image.open(io.BytesIO(render(figure, "png", 180))).convert("RGB")
    for shrink in np.geomspace(1, 0.2, 7):
        content = io.BytesIO()
        size = int(image.width * shrink), int(image.height * shrink)
        smaller = image.resize(size, Image.Resampling.BOX)
        smaller.quantize(128, Image.Quantize.FASTOCTREE).save(content, "png")
        if content.tell() <= room:
            break
    return content.getvalue()


@dataclass(frozen=True)
class Gallery:
    """Small pictures side by side."""

    pictures: list[Picture]


Block = Text | Table | Picture | Gallery


@dataclass(frozen=True)
class Section:
    """The answer to one question."""

    anchor: str
    question: str
    blocks: list[Block] = field(default_factory=list)

    @property
    def answers(self) -> list[Block]:
        """The answers and the warnings, which the page shows first."""
        return list(filter(_leads, self.blocks))

    @property
    def details(self) -> list[Block]:
        """All else, which it folds."""
        return [block for block in self.blocks if not _leads(block)]


def _leads(block: Block) -> bool:
    return isinstance(block, Text) and block.style in ("answer", "warning")


def file_stem(name: str) -> str:
    """Return what a file's name can hold of an instance's."""
    return re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40]


def is_missing(value: Any) -> bool:
    """Return whether a cell has no value."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def _text(value: Any, form: str) -> str:
    if is_missing(value):
        return "–" if form else ""
    if form == "p":
        return "< 0.001" if value < 0.001 else f"{value:.3f}"
    return format(value, form).replace("inf", "∞") if form else str(value)
