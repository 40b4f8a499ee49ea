"""Sound, as calls take it and give it."""

import itertools
import os
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spectrail.errors import InvalidArgumentError
from spectrail.v1 import options_pb2

PIECE_BYTES = 512 << 10
_MAX_CHANNELS = 256
_ENCODINGS = {
    "<f4": options_pb2.PCM_ENCODING_FLOAT32,
    "<f8": options_pb2.PCM_ENCODING_FLOAT64,
    "<i2": options_pb2.PCM_ENCODING_INT16,
    "<i4": options_pb2.PCM_ENCODING_INT32,
}


class Sound(NamedTuple):
    """Samples are (samples) for one channel, and otherwise (samples, channels), as in soundfile."""

    samples: NDArray[np.float32]
    sample_rate_hz: int


Audio: TypeAlias = str | os.PathLike[str] | bytes | BinaryIO | tuple[ArrayLike, int] | ArrayLike
"""A path, an encoded file's bytes, an open file, (samples, rate), or bare samples."""


@dataclass(frozen=True)
class Upload:
    """Bytes that can be read again, should the server be lost."""

    pieces: Callable[[], Iterator[bytes]]
    size_bytes: int
    pcm: options_pb2.PcmFormat | None = None
    path: str | None = None

    def as_file(self) -> "Upload":
        """Samples get a WAV header."""
        if self.pcm is None:
            return self
        dtype = next(np.dtype(d) for d, code in _ENCODINGS.items() if code == self.pcm.encoding)
        channels, rate_hz = self.pcm.channel_count, self.pcm.sample_rate_hz
        row_bytes = channels * dtype.itemsize
        tag = 3 if dtype.kind == "f" else 1
        if max(self.size_bytes + 36, rate_hz * row_bytes) >= 2**32:
            raise InvalidArgumentError("these samples do not fit a WAV file; pass a file instead")
        header = struct.pack("<4sI8sI", b"RIFF", self.size_bytes + 36, b"WAVEfmt ", 16)
        header += struct.pack(
            "<HHIIHH", tag, channels, rate_hz, rate_hz * row_bytes, row_bytes, 8 * dtype.itemsize
        )
        header += struct.pack("<4sI", b"data", self.size_bytes)
        return Upload(
            lambda: itertools.chain([header], self.pieces()), len(header) + self.size_bytes
        )


def upload_of(audio: Audio, options: dict[str, Any]) -> Upload:
    """Bare samples take their rate out of `options`."""
    if isinstance(audio, str | os.PathLike):
        path = Path(audio)
        if not path.is_file():  # a pipe can be read only once
            return _in_memory(path.read_bytes(), path=str(path))
        return Upload(lambda: _file_pieces(path), path.stat().st_size, path=str(path))
    if isinstance(audio, bytes | bytearray | memoryview):
        return _in_memory(bytes(audio))
    if read := getattr(audio, "read", None):
        return _in_memory(read())
    if isinstance(audio, tuple) and len(audio) == 2:
        return _pcm_upload(audio[0], audio[1])
    return _pcm_upload(audio, options.pop("sample_rate_hz", None))


def _pcm_upload(samples: Any, rate_hz: Any) -> Upload:
    array = _as_samples(samples)
    if rate_hz is None:
        raise InvalidArgumentError(
            "samples need their rate: pass (samples, rate) or sample_rate_hz"
        )
    is_number = isinstance(rate_hz, int | float | np.integer | np.floating)
    if not (is_number and 0 < rate_hz < 2**31 and rate_hz % 1 == 0):
        raise InvalidArgumentError(f"the rate must be a whole number of Hz, not {rate_hz!r:.40}")
    pcm = options_pb2.PcmFormat(
        sample_rate_hz=int(rate_hz),
        channel_count=array.shape[1] if array.ndim == 2 else 1,
        encoding=_ENCODINGS[array.dtype.str],
    )
    return _in_memory(array.reshape(-1).view(np.uint8).data, pcm)


def _as_samples(samples: Any) -> NDArray[Any]:
    array = np.asarray(samples)
    if array.dtype.kind == "f" and array.dtype.itemsize != 8:
        array = array.astype("<f4", copy=False)
    dtype = array.dtype.newbyteorder("<")
    if dtype.str not in _ENCODINGS:
        raise InvalidArgumentError(
            "audio must be a path, bytes, or samples of floats, int16 or int32, "
            f"not {type(samples).__name__} of {array.dtype}"
        )
    if array.ndim not in (1, 2) or (array.ndim == 2 and array.shape[1] > _MAX_CHANNELS):
        raise InvalidArgumentError(
            f"samples must be (samples) or (samples, channels), with time first, not {array.shape}"
        )
    return np.ascontiguousarray(array, dtype)


def _in_memory(
    data: bytes | memoryview, pcm: options_pb2.PcmFormat | None = None, path: str | None = None
) -> Upload:
    starts = range(0, len(data), PIECE_BYTES)
    return Upload(lambda: (bytes(data[i : i + PIECE_BYTES]) for i in starts), len(data), pcm, path)


def _file_pieces(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while piece := file.read(PIECE_BYTES):
            yield piece
