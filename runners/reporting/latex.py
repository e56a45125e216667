"""Tables for the packages booktabs and longtable, which fit the text of an article.

One that is too wide gets a small font, then several lines in its headings and long cells, and at
last goes on in further tables.
"""

import re
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from gsp.drawing.pictures import printable
from runners.reporting.content import Table

PAGE = 332  # points; an article at 10 pt has 345, and a larger font widens the table more than that
NORMAL_EM, SMALL_EM = 10.0, 8.0  # the latter is that of the wide letters of \scriptsize
LEAST_GAP, MOST_GAP = 4, 12  # between columns
TEXT_WIDTHS = 300, 160, 110, 75  # at which text is broken into lines, in the order of trying
NAME_WIDTH = 150  # the same for the first column, which stays in one line if it can
LONG_TABLE = 40  # lines from which a table may break across pages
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
# The widths of Computer Modern's letters, in hundredths of an em and rounded up.
_WIDTHS = {
    letter: width
    for letters, width in {
        "il.,:;!'|[]": 29,
        " -fjrstI()": 39,
        "0123456789$/*–{}\\acegoz": 50,
        "bdhknpquvxy_JS": 56,
        "w&ABCDEFGHKLNOPQRTUVXYZ=+<>−": 78,
    }.items()
    for letter in letters
}
BOLD = 1.15


class _Column(NamedTuple):
    number: int
    group: str
    heading: list[str]  # its lines
    width: float  # in points


def to_latex(table: Table, name: str = "") -> str:
    """Return a bare tabular or, for a table with groups, floats with a caption and a label.

    `name` tells the labels of several reports apart.
    """
    forms = table.columns.values()
    texts = [list(map(_cell, row, forms)) for row in table.printed()]
    columns = _columns(table, texts, NORMAL_EM, None)
    if not table.groups and _width(columns, MOST_GAP) <= PAGE:
        return _piece(table, texts, columns, NORMAL_EM, "")
    layouts = (_split(table, _columns(table, texts, SMALL_EM, most)) for most in TEXT_WIDTHS)
    pieces = min(layouts, key=lambda one: (max(map(_width, one)) > PAGE, len(one)))
    label = re.sub(r"[^A-Za-z0-9]+", "-", f"{name} {table.name}").strip("-")
    written = []
    for number, piece in enumerate(pieces, 1):
        caption = "Continued." if number > 1 else _latex(table.caption)
        caption = rf"\caption{{{caption}}}\label{{tab:{label}{f'-{number}' * (number > 1)}}}"
        written.append(_piece(table, texts, piece, SMALL_EM, caption * bool(table.groups)))
    return ("\n" if table.groups else "\n\\medskip\n").join(written)


def _columns(table: Table, texts: list[list[str]], em: float, most: float | None) -> list[_Column]:
    """With `most`, text is at most so wide, and headings are as narrow as their cells allow."""
    columns = []
    for at, (heading, form) in enumerate(table.columns.items()):
        group = table.groups[at] if table.groups else ""
        heading = _plain(heading.removeprefix(f"{group}: "))
        widths = (
            _points(row[at], em) * (BOLD if (number, at) in table.bold else 1)
            for number, row in enumerate(texts)
        )
        width = max(widths, default=0)
        lines = [heading]
        if most:
            width = width if form else min(width, most if at else NAME_WIDTH)
            word = max((_points(one, em) for one in heading.split()), default=0)
            lines = _lines(heading, max(width, min(word, TEXT_WIDTHS[-1])), em)
        columns.append(_Column(at, group, lines, max(width, *(_points(one, em) for one in lines))))
    return columns


def _split(table: Table, columns: list[_Column]) -> list[list[_Column]]:
    """Return the columns of each piece. All repeat those that name a row, and no group is cut."""
    forms = list(table.columns.values())
    keys = columns[: 2 if len(forms) > 2 and not any(forms[:2]) else 1]
    pieces = [keys]
    for _, members in groupby(columns[len(keys) :], lambda one: one.group or one.number):
        unit = list(members)
        if _width(pieces[-1] + unit) > PAGE and pieces[-1] != keys:
            pieces.append(keys)
        pieces[-1] = pieces[-1] + unit
    return pieces


def _width(columns: list[_Column], gap: float = LEAST_GAP) -> float:
    return sum(column.width for column in columns) + gap * (len(columns) - 1)


def _piece(
    table: Table, texts: list[list[str]], columns: list[_Column], em: float, caption: str
) -> str:
    gap = min(MOST_GAP, int((PAGE - _width(columns, 0)) / max(1, len(columns) - 1)))
    forms = list(table.columns.values())
    alignment = ["r" if forms[column.number] else "l" for column in columns]
    head = _line(
        _stack(one.heading, side, "b") for one, side in zip(columns, alignment, strict=True)
    )
    head = f"\\toprule\n{_spans(columns, gap, em)}{head}\\midrule\n"
    body = ""
    height = 0
    for number, row in enumerate(texts):
        cells = [_lines(row[one.number], one.width, em) for one in columns]
        height += max(map(len, cells))
        marked = (
            rf"\textbf{{{_stack(cell)}}}" if (number, one.number) in table.bold else _stack(cell)
            for cell, one in zip(cells, columns, strict=True)
        )
        body += "\\midrule\n" * (number == len(table.rows)) + _line(marked)
    kind = "longtable" if height > LONG_TABLE else "tabular"
    if kind == "longtable":
        head = f"{caption} \\\\\n{head}\\endfirsthead\n" * bool(caption) + f"{head}\\endhead\n"
    text = f"\\begin{{{kind}}}{{@{{}}{''.join(alignment)}@{{}}}}\n{head}{body}"
    text += f"\\bottomrule\n\\end{{{kind}}}\n"
    style = f"\\scriptsize\\setlength{{\\tabcolsep}}{{{gap / 2:g}pt}}\n" * (em == SMALL_EM)
    if kind == "longtable":
        return f"{{{style}{text}}}\n"
    if caption:
        text = f"{caption}\n\\smallskip\\centering{style}{text}"
        return f"\\begin{{table}}[htbp]\n{text}\\end{{table}}\n"
    return f"\\noindent{{{style}{text.rstrip()}}}\n"


def _spans(columns: list[_Column], gap: float, em: float) -> str:
    """Return the row of headings over the groups, with its rules."""
    cells = []
    rules = []
    first = 1
    for group, members in groupby(columns, lambda column: column.group):
        own = list(members)
        heading = _stack(_lines(_plain(group), _width(own, gap), em), "c", "b")
        align = "c@{}" if own[-1] is columns[-1] else "c"
        cells += (
            [rf"\multicolumn{{{len(own)}}}{{{align}}}{{{heading}}}"] if group else [""] * len(own)
        )
        rules += [rf"\cmidrule(l{{2pt}}){{{first}-{first + len(own) - 1}}}"] * bool(group)
        first += len(own)
    return f"{_line(cells)}{' '.join(rules)}\n" * bool(rules)


def _lines(text: str, width: float, em: float) -> list[str]:
    """Break a text at spaces, and within a word only if that alone is too wide."""
    if _points(text, em) <= width:
        return [text]
    lines = [""]
    for word in re.findall(r"\S+\s*", text):
        for part in [word] if _points(word.strip(), em) <= width else word:
            if lines[-1] and _points((lines[-1] + part).strip(), em) > width:
                lines.append("")
            lines[-1] += part
    return [line.strip() for line in lines]


def _points(text: str, em: float) -> float:
    return em * sum(_WIDTHS.get(letter, 103) for letter in text) / 100


def _stack(lines: list[str], side: str = "l", anchor: str = "t") -> str:
    if len(lines) == 1:
        return _latex(lines[0])
    rows = r"\\".join(map(_latex, lines))
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{rows}\end{{tabular}}"


def _cell(text: str, form: str) -> str:
    return re.sub("^-", "−", text) if form else _plain(text)


def _plain(text: str) -> str:
    return printable(text, 10_000)


def _latex(text: str) -> str:
    return _plain(text).translate(_TEX_TABLE)


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + " \\\\\n"
