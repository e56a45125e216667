"""Cells that say yes or no."""

from typing import Any

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError
from gsp.formats.meaning.names import clean_name
from gsp.formats.meaning.numbers import Place, cell_fault, is_blank

YES = (
    "1",
    "1.0",
    "true",
    "yes",
    "y",
    "x",
    "t",
    "terminal",
    "wahr",
    "ja",
    "vrai",
    "oui",
    "si",
    "sí",
    "verdadero",
    "✓",
)
NO = (
    "",
    "none",
    "0",
    "0.0",
    "false",
    "no",
    "n",
    "f",
    "steiner",
    "falsch",
    "nein",
    "faux",
    "non",
    "falso",
    "-",
)


def are_flags(cells: list[Any]) -> bool:
    return all(is_blank(cell) or clean_name(cell).casefold() in (*YES, *NO) for cell in cells)


def flags_of(cells: list[Any], place: Place, noun: str = "terminal") -> Array:
    """Return a column of yes and no."""
    words = ["" if is_blank(cell) else clean_name(cell).casefold() for cell in cells]
    for row, word in enumerate(words):
        if word not in YES and word not in NO:
            cause = cell_fault(cells[row], "flag")
            cause = cause or f'{noun} is "{cells[row]}". Write yes or no.'
            raise InputError(f"{place(row)}: {cause}")
    return np.array([word in YES for word in words], dtype=bool)
