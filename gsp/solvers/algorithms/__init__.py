"""The table of algorithms. It loads no solver, so that job files and flags are checked quickly."""

import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from gsp.errors import InputError, suggest, warn
from gsp.model.limits import checked_number
from gsp.solvers.agsp.parameters import AgspParameters
from gsp.solvers.lns.parameters import LnsParameters
from gsp.solvers.parameters import Parameters

MOST_THREADS = 256
RESTART_SECONDS = 10.0  # for the restarts of agsp, where the user sets no limit


@dataclass(frozen=True)
class Algorithm:
    """A parameter class, and the function of ``(run, parameters)`` that does the work."""

    function: str  # as "module:name"
    parameters: type[Parameters]
    time_limit: float | None = None  # applies where the user sets no limit of either kind
    stats: tuple[str, ...] = ()  # whole numbers that it leaves in the log's stats
    takes_threads: bool = False
    takes_rules: bool = True  # beyond that of one drop
    takes_core: bool = True  # of many places, in place of all their links
    # What it spends its time on, and so what a rewrite should.
    proves: bool = False
    anneals: bool = True

    def load(self) -> Callable[..., None]:
        """Import the algorithm's function."""
        return pkgutil.resolve_name(self.function)


ALGORITHMS = {
    "auto": Algorithm(
        "gsp.solvers.algorithms.proving:run_auto",
        Parameters,
        time_limit=60.0,
        takes_threads=True,
        proves=True,
    ),
    "agsp": Algorithm(
        "gsp.solvers.agsp.algorithm:solve",
        AgspParameters,
        stats=("na", "nf"),
        takes_rules=False,
        takes_core=False,
    ),
    "lns": Algorithm(
        "gsp.solvers.algorithms.lns:solve",
        LnsParameters,
        time_limit=10.0,
        stats=("steps",),
        takes_threads=True,
    ),
    "exact": Algorithm(
        "gsp.solvers.algorithms.proving:run_exact", Parameters, proves=True, anneals=False
    ),
}


def check_takes(algorithm: str, instance_name: str, rules: Iterable[str]) -> None:
    """Refuse an instance with rules of these names, if our algorithm is not made for it."""
    further = [name for name in rules if name != "drops"]
    if further and algorithm in ALGORITHMS and not ALGORITHMS[algorithm].takes_rules:
        what = {"survival": "risks or limits on routes", "hubs": "several hubs"}
        raise InputError(
            f"{instance_name} has {what.get(further[0], further[0])}, and {algorithm} is the "
            "article's algorithm, which only connects every terminal. Use auto, exact or lns."
        )


@dataclass(frozen=True)
class Setting:
    """An algorithm with all its parameters and limits.

    With an instance and a seed, it determines a run.
    """

    algorithm: str
    parameters: Parameters
    time_limit: float | None
    iterations: int | None
    threads: int = 1
    certify: bool = False
    without: tuple[str, ...] = ()

    @classmethod
    def parse(cls, algorithm: str, values: Mapping[str, Any]) -> "Setting":
        """Check parameters and limits, and fill in the defaults."""
        if algorithm not in ALGORITHMS:
            raise InputError(
                f'There is no algorithm "{algorithm}". {suggest(algorithm, ALGORITHMS)}'
            )
        rest = dict(values)
        time_limit = rest.pop("time_limit", None)
        iterations = rest.pop("iterations", None)
        threads = checked_number("threads", rest.pop("threads", 1), int, 1, MOST_THREADS)
        if threads > 1 and not ALGORITHMS[algorithm].takes_threads:
            raise InputError(
                f"{algorithm} works on one thread. Leave threads out, or use auto or lns."
            )
        if not isinstance(certify := rest.pop("certify", False), bool):
            raise InputError(f"certify must be true or false, not {str(certify)[:40]}.")
        without = _techniques(algorithm, rest.pop("without", None))
        parameters = ALGORITHMS[algorithm].parameters.parse(algorithm, rest)
        if time_limit is not None:
            time_limit = checked_number("time_limit", time_limit, float, 1e-6, 10**9)
        if iterations is not None:
            iterations = checked_number("iterations", iterations, int, 0, 10**15)
        elif time_limit is None:
            restarts = isinstance(parameters, AgspParameters) and parameters.restart
            time_limit = RESTART_SECONDS if restarts else ALGORITHMS[algorithm].time_limit
        return cls(algorithm, parameters, time_limit, iterations, threads, certify, without)

    def values(self) -> dict[str, Any]:
        """Return what `parse` needs to rebuild this setting.

        What came after the first release is left out while it is unused, as stored run ids have it.
        """
        limits = {"time_limit": self.time_limit, "iterations": self.iterations}
        parameters = asdict(self.parameters)
        later = {
            "restart": parameters.pop("restart", False),
            "threads": self.threads if self.threads > 1 else None,
            "certify": self.certify,
            "without": ", ".join(self.without),
        }
        return parameters | limits | {key: value for key, value in later.items() if value}


def _techniques(algorithm: str, given: Any) -> tuple[str, ...]:
    """Return the names in a list, or in a text with commas. One that is unknown does no harm."""
    words = [given] if isinstance(given, str) else [] if given is None else given
    if not isinstance(words, list | tuple | set) or not all(isinstance(one, str) for one in words):
        raise InputError(
            f'without cannot be {str(given)[:40]}. Give a list of names, as in ["zero-half cuts"].'
        )
    names = sorted({" ".join(name.lower().split()) for name in ",".join(words).split(",")} - {""})
    if not names:
        return ()
    from gsp.solvers.algorithms.techniques import OPTIONAL

    known = set() if algorithm == "agsp" else OPTIONAL
    for name in names:
        if name not in map(str.lower, known):
            hint = suggest(name, sorted(known))
            warn(f'{algorithm} has no technique "{name}" that can be switched off. {hint}'.strip())
    return tuple(names)
