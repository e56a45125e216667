"""Tables as CSV, Markdown and LaTeX. Names stay text in all three."""

import csv
import html
import io
import re

from gsp.drawing.pictures import printable
from gsp.formats.meaning.names import guard_formula
from runners.reporting.content import Table, is_missing

LONG_TABLE = 40  # rows from which LaTeX gets a table that may break across pages
_TEX = {letter: "\\" + letter for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "α": r"$\alpha$",
    "β": r"$\beta$",
    "ρ": r"$\rho$",
    "∞": r"$\infty$",
}


def to_csv(table: Table) -> str:
    """Return all rows with numbers at full precision."""
    text = io.StringIO()
    rows = (
        [None if is_missing(cell) else guard_formula(cell) for cell in row]
        for row in [list(table.columns), *table.rows]
    )
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def to_markdown(table: Table) -> str:
    """Return a pipe table."""

    def line(cells: list[str]) -> str:
        plain = (re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", printable(cell, 10_000)) for cell in cells)
        escaped = (html.escape(cell, quote=False) for cell in plain)
        return "| " + " | ".join(escaped) + " |\n"

    rule = "|" + "|".join("---:" if form else ":---" for form in table.columns.values()) + "|\n"
    return line(list(table.columns)) + rule + "".join(line(table.texts(row)) for row in table.rows)


def to_latex(table: Table) -> str:
    """Return a table for the packages booktabs and, if it is long, longtable."""

    def line(cells: list[str]) -> str:
        escaped = (printable(cell, 10_000).translate(str.maketrans(_TEX)) for cell in cells)
        return " & ".join(escaped) + " \\\\\n"

    kind = "longtable" if len(table.rows) > LONG_TABLE else "tabular"
    alignment = "".join("r" if form else "l" for form in table.columns.values())
    head = f"\\begin{{{kind}}}{{{alignment}}}\n\\toprule\n{line(list(table.columns))}\\midrule\n"
    body = "\\endhead\n" if kind == "longtable" else ""
    body += "".join(line(table.texts(row)) for row in table.rows)
    return f"{head}{body}\\bottomrule\n\\end{{{kind}}}\n"


EXPORTS = {"csv": to_csv, "md": to_markdown, "tex": to_latex}
