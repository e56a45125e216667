"""The array type used in annotations, read-only copies, and quick sorts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array = NDArray[Any]
LinkIds = Array  # positions in the links of an instance or a problem
LinkMask = Array  # true or false for each of those links


def frozen(values: ArrayLike, dtype: DTypeLike) -> Array:
    """Return a copy that cannot be written to."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def stable_order(values: Array) -> Array:
    """Return ``np.argsort(values, kind="stable")`` of floats, several times as fast on long arrays.

    NumPy sorts plain integers far faster than it sorts indices. So each index takes the place of
    its value's last bits, and a second pass, over an array that is almost in order, makes up for
    those bits.
    """
    if len(values) < 2000:
        return np.argsort(values, kind="stable")
    bits = (values + 0.0).view(np.int64)
    room = len(values).bit_length()
    rising = bits ^ ((bits >> 63) & (2**63 - 1))  # negative floats run backwards as integers
    order = np.sort(rising >> room << room | np.arange(len(values))) & ((1 << room) - 1)
    return order[np.argsort(values[order], kind="stable")]


def distinct(*arrays: Array) -> Array:
    """Return ``np.unique`` of the arrays' entries, by sorting. NumPy's hashing is far slower."""
    ordered = np.sort(np.concatenate([array.ravel() for array in arrays]))
    return ordered[np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)]]


def spans(starts: Array, sizes: Array) -> Array:
    """Return ranges in a row: the starts 5 and 2 with the sizes 2 and 3 give 5, 6, 2, 3, 4."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


def least_of_each(keys: Array, *values: Array) -> Array:
    """Return, for each key in ascending order, the position of its least value.

    Further values break ties.
    """
    order = np.lexsort((*values[::-1], keys))
    return order[np.append(True, keys[order][1:] != keys[order][:-1])[: len(order)]]
