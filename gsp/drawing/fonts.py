"""Fonts for names that Matplotlib's own font lacks, such as Chinese and Japanese ones."""

from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from gsp.errors import warn


def cover_letters(figure: Figure, kind: str) -> bool:
    """Give each text the installed fonts that it needs, or warn.

    Return whether the usual font was enough.
    """
    texts = figure.findobj(Text)
    usual = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    letters = {letter for text in texts for letter in text.get_text() if not letter.isspace()}
    wanted = "".join(sorted(letter for letter in letters if not usual.get_char_index(ord(letter))))
    families, missing = _fallbacks(wanted) if wanted else ([], "")
    for text in texts if wanted else ():
        text.set_fontfamily(["DejaVu Sans", *families, "sans-serif"])
    if missing and kind != "svg":
        cause = f'No installed font has "{missing[:8]}", so the plot shows boxes there'
        warn(
            f"{cause}. Install one, such as Noto Sans CJK, or plot to .svg, "
            "which keeps names as text."
        )
    return not wanted


@cache
def _fallbacks(letters: str) -> tuple[list[str], str]:
    """Return the families that cover most of some letters, and the letters that none has."""
    families = []
    paths = sorted(font_manager.findSystemFonts())
    paths.sort(key=lambda path: ("Regular" not in path, "Sans" not in path))
    for path in paths:
        try:
            font = font_manager.get_font(path)
            rest = "".join(letter for letter in letters if not font.get_char_index(ord(letter)))
            if rest != letters and font.scalable:
                font_manager.fontManager.addfont(path)  # it may be newer than Matplotlib's list
                families.append(font.family_name)
                letters = rest
        except (OSError, RuntimeError, NotImplementedError):
            continue  # a damaged font, or one of bitmaps
        if not letters:
            break
    return families, letters
