"""Tables as CSV, Markdown and LaTeX. Names stay text in all three."""

import csv
import html
import io
import re
from collections.abc import Iterable

from gsp.drawing.pictures import printable
from gsp.formats.meaning.names import guard_formula
from runners.reporting.content import Table, is_missing

GROUPS_ACROSS = 3  # more go into further tables, to fit a page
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
    "−": "$-$",
}
_TEX_TABLE = str.maketrans(_TEX)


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

    def line(cells: list[str], row: int = -1) -> str:
        plain = (re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", printable(cell, 10_000)) for cell in cells)
        escaped = (html.escape(cell, quote=False) for cell in plain)
        marked = (
            f"**{one}**" if (row, at) in table.bold else one for at, one in enumerate(escaped)
        )
        return "| " + " | ".join(marked) + " |\n"

    rule = "|" + "|".join("---:" if form else ":---" for form in table.columns.values()) + "|\n"
    body = "".join(line(table.texts(row), row) for row in range(len(table.rows)))
    caption = f"\n{line([table.caption])[2:-3]}\n" if table.groups else ""
    return line(list(table.columns)) + rule + body + caption


def to_latex(table: Table) -> str:
    """Return a table for the packages booktabs and, if it is long, longtable."""
    if table.groups:
        starts = range(0, len(table.groups), GROUPS_ACROSS)
        return "\n".join(_grouped_latex(table, first) for first in starts)
    kind = "longtable" if len(table.rows) > LONG_TABLE else "tabular"
    head = _latex_line(map(_latex, table.columns))
    return _environment(table, kind, list(range(len(table.columns))), head)


def _grouped_latex(table: Table, first: int) -> str:
    """Return a float with a caption, for some of the groups."""
    size = (len(table.columns) - 1) // len(table.groups)
    groups = table.groups[first : first + GROUPS_ACROSS]
    columns = [0, *range(1 + first * size, 1 + (first + len(groups)) * size)]
    names = [heading.rpartition(": ")[2] for heading in table.columns]
    spans = (rf"\multicolumn{{{size}}}{{c}}{{{_latex(group)}}}" for group in groups)
    rules = (rf"\cmidrule(lr){{{at + 1}-{at + size}}}" for at in range(1, len(columns), size))
    head = _latex_line(["", *spans]) + " ".join(rules) + "\n"
    head += _latex_line(_latex(names[at]) for at in columns)
    caption = rf"\caption{{{'Continued. ' * bool(first)}{_latex(table.caption)}}}"
    style = "\\scriptsize\\setlength{\\tabcolsep}{3pt}\n"
    if len(table.rows) > LONG_TABLE:
        return f"{{{style}{_environment(table, 'longtable', columns, head, caption)}}}\n"
    # The box centres a table that is wider than the text.
    body = f"\\makebox[\\linewidth]{{%\n{_environment(table, 'tabular', columns, head)}}}\n"
    return f"\\begin{{table}}[htbp]\n{caption}\n\\smallskip{style}{body}\\end{{table}}\n"


def _environment(table: Table, kind: str, columns: list[int], head: str, caption: str = "") -> str:
    forms = list(table.columns.values())
    alignment = "".join("r" if forms[at] else "l" for at in columns)
    head = f"\\toprule\n{head}\\midrule\n"
    if kind == "longtable":
        head = f"{caption} \\\\\n{head}\\endfirsthead\n" * bool(caption) + f"{head}\\endhead\n"
    lines = []
    for row in range(len(table.rows)):
        cells = list(map(_latex, table.texts(row)))
        marked = (
            rf"\textbf{{{cells[at]}}}" if (row, at) in table.bold else cells[at] for at in columns
        )
        lines.append(_latex_line(marked))
    return (
        f"\\begin{{{kind}}}{{{alignment}}}\n{head}{''.join(lines)}\\bottomrule\n\\end{{{kind}}}\n"
    )


def _latex(text: str) -> str:
    return printable(text, 10_000).translate(_TEX_TABLE)


def _latex_line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + " \\\\\n"


EXPORTS = {"csv": to_csv, "md": to_markdown, "tex": to_latex}
