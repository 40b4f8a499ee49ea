"""Several clips in, and padded arrays out."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spectrail.audio import MAX_CHANNELS, as_array, is_one_source, source_of
from spectrail.errors import InvalidArgumentError
from spectrail.models import KINDS, Stft
from spectrail.options import Options
from spectrail.results import Analysis
from spectrail.sources import Samples


@dataclass(frozen=True, eq=False)
class Batch(Mapping[str, NDArray[Any]]):
    """Each feature by its name, as (clips, frames, ...), padded after each clip's last frame.

    The features of a CUDA tensor are tensors like it.
    """

    features: dict[str, NDArray[Any]]
    lengths: dict[str, NDArray[np.int64]]
    """For each feature, the frames that each clip has."""
    sample_rate_hz: int
    sample_counts: NDArray[np.int64]
    warnings: list[list[str]]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.features[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.features)

    def __len__(self) -> int:
        return len(self.features)


def check_features(features: Sequence[str]) -> None:
    for name in features:
        if KINDS.get(name, Stft) is not Stft:
            raise InvalidArgumentError(
                f"{name} is a model of several arrays, which cannot be padded; use map",
                option="features",
            )


def clips_of(clips: Any, lengths: ArrayLike | None, options: Options) -> list[tuple[Any, Options]]:
    """Each clip, cut to its length, with its options."""
    rate_hz = None
    if isinstance(clips, tuple) and len(clips) == 2 and isinstance(clips[1], int):
        clips, rate_hz = clips
    if is_one_source(clips):
        raise InvalidArgumentError(
            "analyze_batch takes a list of clips, or a (clips, samples) array"
        )
    if hasattr(clips, "__array__") or hasattr(clips, "__dlpack__"):
        clips = as_array(clips)
        checked_shape(clips.shape, lengths is not None)
        options = {"channels_first": True, **options}
    clips = list(clips) if rate_hz is None else [(clip, rate_hz) for clip in clips]
    if not clips:
        raise InvalidArgumentError("the batch has no clips")
    if lengths is None:
        return [(clip, options) for clip in clips]
    counts = counts_of(lengths, len(clips))
    return [_first_samples(*each, dict(options)) for each in zip(clips, counts, strict=True)]


def checked_shape(shape: tuple[int, ...], has_lengths: bool) -> tuple[int, ...]:
    is_transposed = len(shape) > 1 and shape[-1] <= MAX_CHANNELS < max(shape[:-1])
    if len(shape) not in (2, 3) or (is_transposed and not (has_lengths and len(shape) == 2)):
        raise InvalidArgumentError(
            "a batch must be (clips, samples) or (clips, channels, samples), with time last, not "
            f"{shape}; transpose it, or pass a list of clips"
        )
    return shape


def counts_of(lengths: Any, clip_count: int) -> list[int]:
    try:
        counts = [
            operator.index(n) for n in (lengths.tolist() if hasattr(lengths, "tolist") else lengths)
        ]
    except TypeError:
        raise InvalidArgumentError(
            "lengths must be whole numbers of samples", option="lengths"
        ) from None
    if len(counts) != clip_count:
        raise InvalidArgumentError(
            f"there are {len(counts)} lengths for {clip_count} clips; a batch has its clips first",
            option="lengths",
        )
    return counts


def _first_samples(clip: Any, count: int, options: dict[str, Any]) -> tuple[Any, Options]:
    segment = {name: options.pop(name, None) for name in ("offset_s", "duration_s")}
    source = source_of(clip, options)
    if not isinstance(source, Samples):
        raise InvalidArgumentError("lengths are for samples, not for files", option="lengths")
    if not 0 < count <= len(source.array):
        raise InvalidArgumentError(
            f"a length must be from 1 to its clip's {len(source.array)} samples, not {count}",
            option="lengths",
        )
    return (source.array[:count], source.pcm.sample_rate_hz), options | segment | {
        "channels_first": False
    }


def batch_of(results: Sequence[Analysis], pad_value: float) -> Batch:
    rates_hz = sorted({result.sample_rate_hz for result in results})
    if len(rates_hz) > 1:
        raise InvalidArgumentError(
            f"the clips have the rates {rates_hz}; give sample_rate_hz or a preset",
            option="sample_rate_hz",
        )
    rows: dict[str, list[Any]] = {
        name: [result["stft"].stft if name == "stft" else result[name] for result in results]
        for name in results[0]
    }
    return Batch(
        {name: _padded(arrays, pad_value) for name, arrays in rows.items()},
        {name: np.array([len(a) for a in arrays], np.int64) for name, arrays in rows.items()},
        rates_hz[0],
        np.array([result.sample_count for result in results], np.int64),
        [result.warnings for result in results],
    )


def _padded(arrays: list[NDArray[Any]], pad_value: float) -> NDArray[Any]:
    row_shape = arrays[0].shape[1:]
    if any(array.shape[1:] != row_shape for array in arrays):
        raise InvalidArgumentError(
            "the clips differ in their channels, or time is not their first axis; "
            "for a model's batch, use FeatureExtractor",
            option="all_channels",
        )
    padded = np.empty((len(arrays), max(map(len, arrays)), *row_shape), arrays[0].dtype)
    for clip, array in zip(padded, arrays, strict=True):
        clip[: len(array)] = array
        clip[len(array) :] = pad_value
    return padded
