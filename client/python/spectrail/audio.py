"""Sound, as calls take it and give it."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spectrail.errors import InvalidArgumentError
from spectrail.options import about
from spectrail.sources import EncodedFile, Pcm, Samples, Segment
from spectrail.v1 import options_pb2

ENCODINGS: dict[np.dtype[Any], options_pb2.PcmEncoding] = {
    np.dtype("<f4"): options_pb2.PCM_ENCODING_FLOAT32,
    np.dtype("<f8"): options_pb2.PCM_ENCODING_FLOAT64,
    np.dtype("<i2"): options_pb2.PCM_ENCODING_INT16,
    np.dtype("<i4"): options_pb2.PCM_ENCODING_INT32,
}
KEYWORDS = ("offset_s", "duration_s", "channels_first")
"""These say how the audio is read, and are no fields of a config."""
MAX_CHANNELS = 256

_RATE_FIELD = options_pb2.AudioOptions.DESCRIPTOR.fields_by_name["sample_rate_hz"]
_RATE_KEYWORDS = (_RATE_FIELD.name, *about(_RATE_FIELD).aliases)
_CHANNEL_KEYWORDS = {"channel", "all_channels", "complex_input", "complex", "audio"}
# One row of up to this many values is a sample of each channel, as a stream's chunk may be.
_MAX_LONE_CHANNELS = 8
# As in server/audio/excerpt.cc.
_ROUNDING_SLACK_S = 0.1


class Sound(NamedTuple):
    """Samples are (samples) for one channel, and otherwise (samples, channels), as in soundfile."""

    samples: NDArray[np.float32]
    sample_rate_hz: int


class _HasDlpack(Protocol):
    def __dlpack__(self) -> Any: ...


class _Decoder(Protocol):
    def get_all_samples(self) -> Any: ...


_Array: TypeAlias = ArrayLike | _HasDlpack
_File: TypeAlias = str | os.PathLike[str] | bytes | BinaryIO
Audio: TypeAlias = _File | tuple[_Array, int] | _Array | Mapping[str, Any] | _Decoder
"""A path, a file's bytes, an open file, (samples, rate), bare samples, or Hugging Face's audio."""


def source_of(audio: Any, options: dict[str, Any], mixes: bool = False) -> Samples | EncodedFile:
    """Takes the KEYWORDS out of `options`, and the rate if the samples are bare.

    `mixes` says that the call takes the mean of the channels unless it is told otherwise.
    """
    channels_first = options.pop("channels_first", None)
    segment = _segment_of(options) if "offset_s" in options or "duration_s" in options else None
    if isinstance(audio, tuple) and len(audio) == 2:
        (samples, rate_hz), has_own_rate = audio, True
    elif isinstance(audio, np.ndarray) or (found := _unwrap(audio)) is None:
        samples, rate_hz, has_own_rate = audio, take_rate(options), False
    elif isinstance(found, EncodedFile):
        found.segment = segment
        return found
    else:
        samples, rate_hz, has_own_rate = *found[:2], True
        channels_first = found[2] or channels_first

    if (options.get("complex_input") or options.get("complex")) and np.iscomplexobj(samples):
        samples, channels_first = np.stack([np.real(samples), np.imag(samples)], -1), False
    array, warnings = as_array(samples), []
    if array.ndim != 1:
        names_channels = not _CHANNEL_KEYWORDS.isdisjoint(options)
        if channels_first is None:
            channels_first = _has_channels_first(array.shape, has_own_rate, names_channels)
            if mixes and not channels_first and not names_channels:
                warnings = _warn_of_mixing(array)
        array = _checked_shape(array.T if channels_first else array)
    pcm = Pcm(checked_rate(rate_hz), array.shape[1] if array.ndim == 2 else 1, array.dtype)
    if segment:
        array = _cut_segment(array, pcm.sample_rate_hz, segment, warnings)
    return Samples(np.ascontiguousarray(array), pcm, None, warnings)


def as_array(samples: Any) -> NDArray[Any]:
    """Of one of the ENCODINGS, without a copy where that can be."""
    array = samples if type(samples) is np.ndarray else _to_numpy(samples)
    if array.dtype in ENCODINGS:
        return array
    is_narrow = array.dtype.kind == "f" and array.dtype.itemsize != 8
    dtype = np.dtype("<f4") if is_narrow else array.dtype.newbyteorder("<")
    if dtype not in ENCODINGS:
        raise InvalidArgumentError(
            "audio must be a path, bytes, or samples of floats, int16 or int32, "
            f"not {type(samples).__name__} of {array.dtype}"
        )
    return array.astype(dtype)


def is_one_source(audio: Any) -> bool:
    """Whether it is surely one sound, though it may be iterable."""
    is_pair = isinstance(audio, tuple) and len(audio) == 2 and isinstance(audio[1], int)
    is_file = isinstance(audio, str | bytes | os.PathLike) or hasattr(audio, "read")
    is_decoded = hasattr(audio, "get_all_samples") or hasattr(audio, "pts_seconds")
    return is_pair or is_file or is_decoded or isinstance(audio, Mapping)


def _to_numpy(samples: Any) -> NDArray[Any]:
    if hasattr(samples, "detach"):  # torch's, which may have a gradient, or lie on a GPU
        samples = samples.detach().cpu()
        is_narrow = samples.is_floating_point() and samples.element_size() < 4
        return np.asarray(samples.float() if is_narrow else samples)
    if hasattr(samples, "__dlpack__") and not hasattr(samples, "__array__"):
        return np.from_dlpack(samples)
    try:
        return np.asarray(samples)
    except (TypeError, ValueError) as error:
        raise InvalidArgumentError(
            f"the samples are no array ({error}); for several clips, use analyze_batch"
        ) from None


def _unwrap(audio: Any) -> EncodedFile | tuple[Any, Any, bool] | None:
    """A file; or samples, their rate, and whether their channels are known to come first."""
    if isinstance(audio, str | os.PathLike):
        path = Path(audio)
        # A pipe can be read only once.
        return EncodedFile(path if path.is_file() else path.read_bytes(), str(path))
    if isinstance(audio, bytes | bytearray | memoryview):
        return EncodedFile(bytes(audio))
    if hasattr(audio, "get_all_samples"):  # torchcodec's decoder, which `datasets` gives
        audio = audio.get_all_samples()
    if hasattr(audio, "pts_seconds"):  # torchcodec's samples
        return audio.data, audio.sample_rate, True
    if isinstance(audio, Mapping):
        return _unwrap_dict(audio)
    return EncodedFile(audio.read()) if hasattr(audio, "read") else None


def _unwrap_dict(audio: Mapping[str, Any]) -> EncodedFile | tuple[Any, Any, bool] | None:
    for name in ("array", "raw"):
        if audio.get(name) is not None:
            shape = np.shape(samples := as_array(audio[name]))
            return samples, audio.get("sampling_rate"), len(shape) == 2 and shape[0] < shape[1]
    if audio.get("bytes") is not None:
        return EncodedFile(bytes(audio["bytes"]), audio.get("path"))
    if isinstance(audio.get("path"), str | os.PathLike):
        return _unwrap(audio["path"])
    raise InvalidArgumentError(
        'audio as a dict needs "array" and "sampling_rate", or "bytes" or "path", '
        f"but it has {list(audio)!r:.80}"
    )


def take_rate(options: dict[str, Any]) -> Any:
    given = {name: options.pop(name) for name in _RATE_KEYWORDS if options.get(name) is not None}
    if len(given) > 1:
        raise InvalidArgumentError(
            f"{' and '.join(given)} are one option; to resample, pass (samples, rate)",
            option=_RATE_FIELD.name,
        )
    return next(iter(given.values()), None)


def checked_rate(rate_hz: Any) -> int:
    if type(rate_hz) is int and 0 < rate_hz < 2**31:
        return rate_hz
    if rate_hz is None:
        raise InvalidArgumentError(
            "samples need their rate: pass (samples, rate) or sample_rate_hz",
            option=_RATE_FIELD.name,
        )
    is_number = isinstance(rate_hz, (int, float, np.integer, np.floating))
    if not (is_number and 0 < rate_hz < 2**31 and rate_hz % 1 == 0):
        raise InvalidArgumentError(
            f"the rate must be a whole number of Hz, not {rate_hz!r:.40}", option=_RATE_FIELD.name
        )
    return int(rate_hz)


def _has_channels_first(shape: tuple[int, ...], has_own_rate: bool, names_channels: bool) -> bool:
    """Only where nothing else is likely: a batch looks the same as many channels."""
    if len(shape) != 2:
        return False
    rows, columns = shape
    if rows == 1:
        return columns > _MAX_LONE_CHANNELS
    # torchaudio.load gives stereo as such a pair.
    return rows <= MAX_CHANNELS < columns and (names_channels or (rows == 2 and has_own_rate))


def _checked_shape(array: NDArray[Any]) -> NDArray[Any]:
    if array.ndim != 2 or array.shape[1] > MAX_CHANNELS:
        raise InvalidArgumentError(
            "samples must be (samples) or (samples, channels), with time first, not "
            f"{array.shape}; for (channels, samples), pass channels_first=True, and for a batch of "
            "clips, use analyze_batch"
        )
    return array


def _warn_of_mixing(array: NDArray[Any]) -> list[str]:
    count = array.shape[1] if array.ndim == 2 else 0
    if count < 2 or (count == 2 and array.flags.c_contiguous):
        return []
    return [
        f"the array's {count} columns were mixed down as channels. If they are clips, pass its "
        "transpose to analyze_batch; if they are channels, say all_channels=False"
    ]


def _segment_of(options: dict[str, Any]) -> Segment | None:
    offset_s, duration_s = options.pop("offset_s", None), options.pop("duration_s", None)
    for name, value in (("offset_s", offset_s), ("duration_s", duration_s)):
        is_number = isinstance(value, int | float | np.integer | np.floating)
        if value is not None and not (is_number and 0 <= value <= 1e9):
            raise InvalidArgumentError(
                f"{name} must be from 0 to 1e9 s, not {value!r:.40}", option=name
            )
    if not offset_s and duration_s is None:
        return None
    return float(offset_s or 0), None if duration_s is None else float(duration_s)


def _cut_segment(
    array: NDArray[Any], rate_hz: int, segment: Segment, warnings: list[str]
) -> NDArray[Any]:
    """As the core cuts one from a file: both times are rounded to the nearest sample."""
    offset_s, duration_s = segment
    rest = array[math.floor(offset_s * rate_hz + 0.5) :]
    if len(rest) == 0:
        raise InvalidArgumentError(
            f"the sound ends before the offset, {offset_s:g} s", option="offset_s"
        )
    if duration_s is None:
        return rest
    count = math.floor(duration_s * rate_hz + 0.5)
    if count == 0:
        raise InvalidArgumentError("the duration is under one sample", option="duration_s")
    if count - len(rest) > _ROUNDING_SLACK_S * rate_hz:
        warnings.append(
            f"the sound ends {len(rest) / rate_hz:.3f} s into a duration of {duration_s:g} s"
        )
    return rest[:count]
