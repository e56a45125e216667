"""What the product raises, and the phrases that its messages share."""

import difflib
import re
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import takewhile


class InputError(ValueError):
    """Bad input or usage. The message names the place, the cause and the cure."""


class UnsupportedPart(InputError):
    """A part of a file that would change the problem into one that the product does not solve."""

    @classmethod
    def at(cls, place: str, part: str, effect: str | None) -> "UnsupportedPart":
        """Return the refusal of a section."""
        cause = f"{part} {effect or 'may change the problem'}, and gsp-solver does not support it"
        return cls(f"{place}: {cause}. To solve the problem without it, delete the section.")


class InputWarning(UserWarning):
    """Input that was accepted with a change or a guess which the user should know of."""


class SolverError(RuntimeError):
    """A solver's answer failed the independent check. This is a bug in the product."""


@dataclass
class Remarks:
    """What was said while an input was read."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def repeat(self) -> None:
        """Say it all again, to whoever listens now."""
        for message in self.warnings:
            warn(message)
        for message in self.notes:
            remark(message)


_listener: ContextVar[Remarks | None] = ContextVar("listener", default=None)


@contextmanager
def listening(aloud: bool = True) -> Iterator[Remarks]:
    """Collect warnings and notes. With `aloud`, they are passed on at the end."""
    remarks = Remarks()
    token = _listener.set(remarks)
    try:
        yield remarks
    finally:
        _listener.reset(token)
        if aloud:
            remarks.repeat()


def warn(message: str) -> None:
    """Tell the user of a change made to their input, or of a guess that may be wrong."""
    if (remarks := _listener.get()) is None:
        callers = (
            frame.f_globals.get("__name__", "")
            for frame, _ in traceback.walk_stack(sys._getframe())
        )
        inside = takewhile(
            lambda name: name.partition(".")[0] in ("gsp", "runners", "contextlib"), callers
        )
        warnings.warn(message, InputWarning, stacklevel=1 + len(list(inside)))
    elif message not in remarks.warnings:
        remarks.warnings.append(message)


def remark(message: str) -> None:
    """Add a sentence to the summary of what is being read."""
    if (remarks := _listener.get()) is not None and message not in remarks.notes:
        remarks.notes.append(message)


def note(line: str) -> None:
    """Print to standard error. A terminal or a pipe that has gone away must not end the work."""
    with suppress(OSError):
        print(line, file=sys.stderr, flush=True)


def suggest(word: object, choices: Iterable[object]) -> str:
    """Return a sentence with the choice nearest to a mistyped word, or with the first few choices.

    A choice with other digits is another thing, and no spelling of this one: N12 is not N13.
    """
    known = {str(choice).casefold(): str(choice) for choice in choices}
    digits = re.findall(r"\d+", str(word))
    alike = [one for one in list(known)[:5000] if not digits or re.findall(r"\d+", one) == digits]
    if close := difflib.get_close_matches(str(word).casefold(), alike, n=1):
        return f'Did you mean "{known[close[0]]}"?'
    return f"Choose from: {listing(known.values(), 16)}." if known else ""


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join items with commas, and count those beyond `most`."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more


def counted(count: int, noun: str) -> str:
    """Return "1 link" or "2 links"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def quoted(items: Iterable[object]) -> str:
    """List the first few items, each in quotes."""
    return listing(f'"{item}"' for item in items)
