"""The parameters of the ruin-and-recreate search."""

from dataclasses import dataclass

from gsp.parameters import Parameters, parameter


@dataclass(frozen=True)
class LnsParameters(Parameters):
    """`docs/algorithms.md` explains each, and what switching it off costs."""

    ruin_size: int = parameter(4, low=1, high=1000)
    noise: float = parameter(0.45, high=100)
    temperature: float = parameter(0.2, high=100)
    insertion: float = parameter(0.7, high=1)
    window: int = parameter(300)
    reductions: bool = parameter(True)
