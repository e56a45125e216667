"""What a certificate says of a design. `checker` does all the checking."""

from fractions import Fraction
from pathlib import Path

from gsp.errors import InputError
from gsp.model.result import percent_gap
from gsp.verification import checker

SAME = 1e-15  # the checker adds decimal costs exactly, and we add their floats
CERTIFIED = 1e-9  # a bound within this share of a cost counts as certifying it


def read_certificate(path: Path) -> bytes:
    """Return the content of a file, or enough of an endless one for the checker to refuse it."""
    try:
        with open(path, "rb") as file:
            return file.read(checker.MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def certified_bound(bound: Fraction, cost: float) -> float:
    """Return a bound as a float, which is the cost itself if it is that."""
    return (
        cost if abs(bound - Fraction(cost)) <= SAME * cost else float(min(bound, Fraction(10**300)))
    )


def is_certified(cost: float, bound: float) -> bool:
    """Return whether a certified bound shows that a cost is optimal."""
    return bound >= cost * (1 - CERTIFIED)


def describe(cost: float, bound: float) -> str:
    """Return a sentence on what is certified of a valid design."""
    if bound == cost:
        return "Certified: no design is cheaper."
    claim = f"no design costs less than {bound:.12g}"
    gap = percent_gap(cost, bound)
    return (
        f"Certified only that {claim}."
        if gap is None
        else f"Certified to within {gap:.3g} %: {claim}."
    )
