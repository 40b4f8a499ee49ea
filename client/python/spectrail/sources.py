"""A call's input, once its kind is known. It can be read again, should a server be lost."""

import itertools
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spectrail.errors import InvalidArgumentError
from spectrail.tensors import PIECE_BYTES, Arrays, Rows, cut

Segment: TypeAlias = tuple[float, float | None]
"""An offset and a duration, in seconds."""


class Pcm(NamedTuple):
    sample_rate_hz: int
    channel_count: int
    dtype: np.dtype[Any]


@dataclass(slots=True)
class Samples:
    array: NDArray[Any]
    """Time first, in C order, and of a type that the core takes."""
    pcm: Pcm
    path: str | None = None
    warnings: Sequence[str] = ()

    @property
    def size_bytes(self) -> int:
        return self.array.nbytes

    def pieces(self) -> Iterator[memoryview]:
        return _in_pieces(self.array.reshape(-1).view(np.uint8).data)

    def as_wav(self) -> "Joined":
        rate_hz, channels, dtype = self.pcm
        row_bytes = channels * dtype.itemsize
        tag = 3 if dtype.kind == "f" else 1
        if max(self.size_bytes + 36, rate_hz * row_bytes) >= 2**32:
            raise InvalidArgumentError("these samples do not fit a WAV file; pass a file instead")
        header = struct.pack("<4sI8sI", b"RIFF", self.size_bytes + 36, b"WAVEfmt ", 16)
        header += struct.pack(
            "<HHIIHH", tag, channels, rate_hz, rate_hz * row_bytes, row_bytes, 8 * dtype.itemsize
        )
        header += struct.pack("<4sI", b"data", self.size_bytes)
        return Joined(EncodedFile(header), self)


@dataclass(slots=True)
class EncodedFile:
    content: bytes | Path
    path: str | None = None
    segment: Segment | None = None
    pcm = None
    warnings = ()

    @property
    def size_bytes(self) -> int:
        return self.content.stat().st_size if isinstance(self.content, Path) else len(self.content)

    def pieces(self) -> Iterator[bytes | memoryview]:
        if not isinstance(self.content, Path):
            yield from _in_pieces(memoryview(self.content))
            return
        with self.content.open("rb") as file:
            while piece := file.read(PIECE_BYTES):
                yield piece


class Joined:
    """One after the other, as a cross-synthesis takes its carrier and its modulator."""

    def __init__(self, first: "EncodedFile | Joined", second: Samples | EncodedFile) -> None:
        self._parts = (first, second)
        self.size_bytes: int = first.size_bytes + second.size_bytes
        self.pcm, self.path, self.warnings = second.pcm, second.path, second.warnings

    def pieces(self) -> Iterator[bytes | memoryview]:
        return itertools.chain.from_iterable(part.pieces() for part in self._parts)


@dataclass(slots=True)
class Frames:
    """A model's arrays."""

    arrays: Arrays
    pcm = None
    path = None
    warnings = ()

    @property
    def size_bytes(self) -> int:
        return sum(8 * np.size(array) for array in self.arrays.values())

    def pieces(self) -> Iterator[Rows]:
        return cut(self.arrays, {})


Source: TypeAlias = Samples | EncodedFile | Joined | Frames
Piece: TypeAlias = bytes | memoryview | Rows


def _in_pieces(data: memoryview) -> Iterator[memoryview]:
    return (data[start : start + PIECE_BYTES] for start in range(0, len(data), PIECE_BYTES))
