"""What the process of a user's function tells the worker. Measures come as a dictionary."""

import pickle
from typing import Any, NamedTuple

LENGTH_BYTES = 8


class Time(NamedTuple):
    """The run's clock has started, stopped, or started again."""

    seconds: float
    is_paused: bool
    uncounted_cpu: float  # of the process's processor time, unless it is paused


class Design(NamedTuple):
    """The cheapest design so far."""

    seconds: float
    links: bytes  # their ids, as int64


class Done(NamedTuple):
    """The function has ended."""

    seconds: float
    compiling: float
    cpu_seconds: float
    has_leftovers: bool  # whether processes that it started are still there
    unseen: list[str]  # files that it imported, and that are not hashed


class Failure(NamedTuple):
    """The function has failed."""

    cause: str


def encode(message: Any) -> bytes:
    """Return a message as it is sent."""
    body = pickle.dumps(message)
    return len(body).to_bytes(LENGTH_BYTES) + body


def take(received: bytearray) -> Any:
    """Remove the first message and return it, if it has come whole."""
    end = LENGTH_BYTES + int.from_bytes(received[:LENGTH_BYTES])
    if len(received) < end:
        return None
    message = pickle.loads(received[LENGTH_BYTES:end])
    del received[:end]
    return message
