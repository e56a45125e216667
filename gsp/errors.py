"""What the product raises, and the phrases that its messages share."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input or usage. The message names the place, the cause and the cure."""


class InputWarning(UserWarning):
    """Input that was accepted after a change which the user should know of."""


class SolverError(RuntimeError):
    """A solver's answer failed the independent check. This is a bug in the product."""


def warn(message: str) -> None:
    """Tell the user of a change made to their input."""
    warnings.warn(message, InputWarning, stacklevel=3)


def suggest(word: object, choices: Iterable[object]) -> str:
    """Return a sentence with the choice nearest to a mistyped word, or else with the first few choices."""
    known = {str(choice).casefold(): str(choice) for choice in choices}
    if close := difflib.get_close_matches(str(word).casefold(), list(known)[:5000], n=1):
        return f'Did you mean "{known[close[0]]}"?'
    return f"Choose from: {listing(known.values(), 16)}." if known else ""


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join items with commas, and count those beyond `most`."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def counted(count: int, noun: str) -> str:
    """Return "1 link" or "2 links"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
