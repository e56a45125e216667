"""Tables as CSV and Markdown. Names stay text in both."""

import csv
import html
import io
import re

from gsp.drawing.pictures import printable
from gsp.formats.meaning.names import guard_formula
from runners.reporting.content import Table, is_missing


def to_csv(table: Table) -> str:
    """Return all rows with numbers at full precision."""
    text = io.StringIO()
    whole = (
        [*row, *(column[number] for column in table.further.values())]
        for number, row in enumerate(table.rows)
    )
    rows = (
        [None if is_missing(cell) else guard_formula(cell) for cell in row]
        for row in [[*table.columns, *table.further], *whole]
    )
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def to_markdown(table: Table) -> str:
    """Return a pipe table."""

    def line(cells: list[str], row: int = -1) -> str:
        plain = (re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", printable(cell, 10_000)) for cell in cells)
        escaped = (html.escape(cell, quote=False) for cell in plain)
        marked = (
            f"**{one}**" if (row, at) in table.bold else one for at, one in enumerate(escaped)
        )
        return "| " + " | ".join(marked) + " |\n"

    rule = "|" + "|".join("---:" if form else ":---" for form in table.columns.values()) + "|\n"
    body = "".join(line(cells, row) for row, cells in enumerate(table.printed()))
    caption = f"\n{line([table.caption])[2:-3]}\n" if table.groups else ""
    return line(list(table.columns)) + rule + body + caption
