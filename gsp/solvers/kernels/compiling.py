"""The decorators of compiled code. `cache` keeps what they compile on disk."""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
import numpy as np

from gsp import clock
from gsp.solvers.kernels.cache import first_compile, folder_for

F = TypeVar("F", bound=Callable[..., Any])

# Widens an int32 entry or a literal to a plain integer. Numba would else compile the callee once
# for each kind.
wide = cast(Callable[[Any], int], np.int64)

_numba: Any = numba  # its type stubs lack the options and settings used here


def _options(**private: bool) -> dict[str, Any]:
    """Return the options of ``njit``.

    Those that Numba does not document only save time, and may go in any release.
    """
    try:
        known = dir(import_module("numba.core.cpu").CPUTargetOptions)
    except (ImportError, AttributeError):
        known = []
    wanted = {"_nrt": False, "no_cfunc_wrapper": True, **private}
    available = {name: value for name, value in wanted.items() if name in known}
    return {"error_model": "numpy"} | available


def kernel(function: F) -> F:
    """Compile a function that only other compiled code calls."""
    return cast(F, _numba.njit(**_options(no_cpython_wrapper=True))(function))


def inline(function: F) -> F:
    """Compile a small, hot function into its callers."""
    return cast(F, _numba.njit(**_options(no_cpython_wrapper=True, forceinline=True))(function))


def entry(function: F) -> F:
    """Compile a function that Python calls, on first use and off the clock.

    It must always get the same types.
    """
    compiled = function if _numba.config.DISABLE_JIT else None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            with clock.paused():
                types = tuple(numba.typeof(argument) for argument in arguments)
                compiled = compiled or _load(function, types)
        return compiled(*arguments)

    return cast(F, call)


def _load(function: F, types: tuple[Any, ...]) -> F:
    folder = folder_for(function, types)
    saved = _numba.config.CACHE_DIR
    _numba.config.CACHE_DIR = str(folder)
    try:
        dispatcher = _numba.njit(cache=True, nogil=True, **_options())(function)
    except RuntimeError:  # "no locator available": the disk has filled up since the start
        dispatcher = _numba.njit(nogil=True, **_options())(function)
    finally:
        _numba.config.CACHE_DIR = saved
    with first_compile(folder):
        try:
            with _remembering_index_types(dispatcher):
                dispatcher.compile(types)
        # A full disk or a damaged cache file; a true compile error is raised again below.
        except Exception:
            with suppress(OSError, AttributeError):
                dispatcher._cache.flush()
            dispatcher = _numba.njit(nogil=True, **_options())(function)
            dispatcher.compile(types)
    with suppress(AttributeError):
        dispatcher.disable_compile()
    return cast(F, dispatcher)


@contextmanager
def _remembering_index_types(dispatcher: Any) -> Iterator[None]:
    """Save a third of the compile time: Numba else types every ``array[index]`` in each pass."""
    context: Any = getattr(dispatcher, "typingctx", None)
    if (resolve := getattr(context, "resolve_function_type", None)) is None:
        yield
        return
    remembered = cache(lambda function, types: resolve(function, types, {}))

    def resolve_once(function: Any, types: Any, keywords: Any) -> Any:
        key = getattr(function, "typing_key", function)
        if key in (operator.getitem, operator.setitem) and not keywords:
            return remembered(function, tuple(types))
        return resolve(function, types, keywords)

    context.resolve_function_type = resolve_once
    try:
        yield
    finally:
        del context.resolve_function_type
