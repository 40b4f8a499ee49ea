"""A model's arrays, in pieces."""

import heapq
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spectrail.errors import InvalidArgumentError

Arrays = Mapping[str, NDArray[Any]]
PIECE_BYTES = 512 << 10


class Rows(NamedTuple):
    """Consecutive rows of one array, as float32, complex64 or int32 in C order."""

    name: str
    first_frame: int
    values: NDArray[Any]


def cut(arrays: Arrays, first_frames: Mapping[str, int]) -> Iterator[Rows]:
    """In step, since the core holds whatever runs ahead of the other arrays."""
    piece_bytes = max(PIECE_BYTES // max(len(arrays), 1), 1 << 14)
    each = [
        _cut_one(name, np.asarray(a), first_frames.get(name, 0), piece_bytes)
        for name, a in arrays.items()
    ]
    return (rows for _, rows in heapq.merge(*each, key=lambda piece: piece[0]))


def _cut_one(
    name: str, array: NDArray[Any], first_frame: int, piece_bytes: int
) -> Iterator[tuple[float, Rows]]:
    """Each piece comes with the fraction of the array that lies before it."""
    if array.ndim == 0 or array.dtype.kind not in "biufc":
        raise InvalidArgumentError(f"{name} must be an array of numbers, with time first")
    dtype = np.dtype(
        "<c8" if array.dtype.kind == "c" else "<i4" if name.endswith(".code") else "<f4"
    )
    row_count = max(len(array), 1)
    step = piece_bytes * row_count // max(array.size * dtype.itemsize, 1) + 1
    for start in range(0, row_count, step):
        rows = np.ascontiguousarray(array[start : start + step], dtype)
        yield start / row_count, Rows(name, first_frame + start, rows)
