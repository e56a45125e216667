"""The Generalized Steiner Problem: one instance in, one checked design out.

The names in ``__all__`` are the public interface. They load on first use, so importing the package
costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gsp.designs import verify
    from gsp.errors import InputError, InputWarning
    from gsp.formats.writing import write
    from gsp.loading import read
    from gsp.model.instance import Instance
    from gsp.model.result import Result
    from gsp.running import solve
    from gsp.verification.verdict import Verdict

__version__ = "0.6.0"
__all__ = [
    "InputError",
    "InputWarning",
    "Instance",
    "Result",
    "Verdict",
    "read",
    "solve",
    "verify",
    "write",
]

_HOMES = {
    "InputError": "errors",
    "InputWarning": "errors",
    "Instance": "model.instance",
    "Result": "model.result",
    "Verdict": "verification.verdict",
    "read": "loading",
    "solve": "running",
    "verify": "designs",
    "write": "formats.writing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gsp' has no attribute {name!r}")
    return getattr(import_module(f"gsp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
