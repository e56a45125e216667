"""What a section of the report is made of."""

import math
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

from matplotlib.figure import Figure

from gsp.drawing.pictures import render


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
    # Headings over equally many columns each, after the first. Those columns are "group: name".
    groups: Sequence[str] = ()

    def texts(self, row: int) -> list[str]:
        """Return a row as it is printed."""
        cells = enumerate(zip(self.rows[row], self.columns.values(), strict=True))
        return [
            _text(value, self.forms.get((row, at), form)) + "*" * ((row, at) in self.starred)
            for at, (value, form) in cells
        ]


@dataclass(frozen=True)
class Picture:
    """A figure, rendered at once so that Matplotlib's objects need not be kept."""

    name: str
    caption: str
    svg: bytes
    pdf: bytes
    png: bytes | None = None  # stands in for the SVG on the page

    @classmethod
    def of(cls, name: str, caption: str, figure: Figure, png: bytes | None = None) -> "Picture":
        """Render a figure."""
        return cls(name, caption, render(figure, "svg"), render(figure, "pdf"), png)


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


def is_missing(value: Any) -> bool:
    """Return whether a cell has no value."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def _text(value: Any, form: str) -> str:
    if is_missing(value):
        return "–" if form else ""
    if form == "p":
        return "< 0.001" if value < 0.001 else f"{value:.3f}"
    return format(value, form).replace("inf", "∞") if form else str(value)
