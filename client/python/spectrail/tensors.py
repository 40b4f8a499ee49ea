"""Arrays to and from the protocol's tensors."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectrail.audio import PIECE_BYTES
from spectrail.errors import InvalidArgumentError
from spectrail.v1 import data_pb2

Arrays = Mapping[str, NDArray[Any]]


def join(tensors: Iterable[data_pb2.Tensor]) -> dict[str, NDArray[Any]]:
    """The arrays are the caller's own, and may be written to."""
    pieces = defaultdict(list)
    for tensor in tensors:
        dtype = "<c8" if tensor.dtype == data_pb2.DATA_TYPE_COMPLEX64 else "<f4"
        pieces[tensor.name].append(np.frombuffer(tensor.data, dtype).reshape(tensor.shape))
    return {name: np.concatenate(pieces.pop(name)) for name in list(pieces)}


def cut(arrays: Arrays, first_frames: Mapping[str, int]) -> Iterator[data_pb2.Tensor]:
    """In step, since the server holds whatever runs ahead of the other arrays."""
    piece_bytes = max(PIECE_BYTES // max(len(arrays), 1), 1 << 14)
    each = [
        _cut_one(name, np.asarray(a), first_frames.get(name, 0), piece_bytes)
        for name, a in arrays.items()
    ]
    return (tensor for _, tensor in heapq.merge(*each, key=lambda piece: piece[0]))


def _cut_one(
    name: str, array: NDArray[Any], first_frame: int, piece_bytes: int
) -> Iterator[tuple[float, data_pb2.Tensor]]:
    """Each piece comes with the fraction of the array that lies before it."""
    if array.ndim == 0 or array.dtype.kind not in "biufc":
        raise InvalidArgumentError(f"{name} must be an array of numbers, with time first")
    is_complex = array.dtype.kind == "c"
    row_count = max(len(array), 1)
    step = piece_bytes * row_count // max(array.size * (8 if is_complex else 4), 1) + 1
    for start in range(0, row_count, step):
        rows = array[start : start + step].astype("<c8" if is_complex else "<f4", copy=False)
        yield (
            start / row_count,
            data_pb2.Tensor(
                name=name,
                dtype=data_pb2.DATA_TYPE_COMPLEX64 if is_complex else data_pb2.DATA_TYPE_FLOAT32,
                shape=rows.shape,
                first_frame=first_frame + start,
                data=rows.tobytes(),
            ),
        )
