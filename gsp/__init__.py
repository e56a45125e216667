"""The Generalized Steiner Problem: one instance in, one checked design out.

The names in ``__all__`` are the public interface. They load on first use, so importing the package
costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gsp.designs import verify
    from gsp.errors import InputError, InputWarning
    from gsp.generators import generate
    from gsp.loading import read
    from gsp.model.instance import Instance
    from gsp.model.result import Result
    from gsp.parts.design import Design
    from gsp.parts.paths import disjoint_paths
    from gsp.parts.relaxation import relaxation
    from gsp.running import solve
    from gsp.saving import write
    from gsp.verification.verdict import Verdict

__version__ = "0.6.0"
__all__ = [
    "Design",
    "InputError",
    "InputWarning",
    "Instance",
    "Result",
    "Verdict",
    "disjoint_paths",
    "generate",
    "read",
    "relaxation",
    "solve",
    "verify",
    "write",
]

_HOMES = {
    "Design": "parts.design",
    "InputError": "errors",
    "InputWarning": "errors",
    "Instance": "model.instance",
    "Result": "model.result",
    "Verdict": "verification.verdict",
    "disjoint_paths": "parts.paths",
    "generate": "generators",
    "read": "loading",
    "relaxation": "parts.relaxation",
    "solve": "running",
    "verify": "designs",
    "write": "saving",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gsp' has no attribute {name!r}")
    with import_module("gsp.clock").paused():  # a user's algorithm may be running
        globals()[name] = getattr(import_module(f"gsp.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
