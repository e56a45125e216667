"""The parameters of A_GSP."""

from dataclasses import dataclass

from gsp.solvers.parameters import Parameters, parameter


@dataclass(frozen=True)
class AgspParameters(Parameters):
    """Named as in the article, whose best values are the defaults."""

    alpha: float = parameter(2.0, high=1000)
    beta: float = parameter(10.0, high=1000)
    rho: float = parameter(0.7, high=1)
    q: float = parameter(100.0, low=1e-100, high=1e100)
    ant_factor: int = parameter(4, low=1, high=10_000)
    max_iter: int = parameter(3)
    max_sol: int = parameter(10, low=1)
    max_attempts: int = parameter(2)
    max_paths: int = parameter(3, low=1)
    min_trail: float = parameter(1.0, low=1e-100, high=1e100)
    deposit: str = parameter("quantity", choices=("quantity", "density"))
    link_reuse: bool = parameter(True)
    restart: bool = parameter(False)
