"""Responses as arrays, models and sound."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from spectrail.audio import Sound
from spectrail.models import Bands, Model, Sines, Stft
from spectrail.tensors import join


@dataclass(frozen=True, eq=False)
class Analysis(Mapping[str, Any]):
    """Each feature by its name: an array with time first, or a model."""

    features: dict[str, NDArray[np.float32] | Model]
    sample_rate_hz: int
    """Of the audio as it was analysed, after any resampling."""
    sample_count: int
    warnings: list[str]
    backends: list[str]

    @property
    def duration_s(self) -> float:
        return self.sample_count / self.sample_rate_hz

    @overload
    def __getitem__(self, name: Literal["stft"]) -> Stft: ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, name: Literal["bands"]) -> Bands: ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, name: Literal["peaks", "sines", "sn", "snt"]) -> Sines: ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, name: str) -> NDArray[np.float32]: ...
    def __getitem__(self, name: str) -> Any:
        return self.features[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.features)

    def __len__(self) -> int:
        return len(self.features)


def analysis_of(features: Sequence[str], responses: Sequence[Any]) -> Analysis:
    header, summary = responses[0].header, responses[-1].summary
    arrays = join(tensor for response in responses for tensor in response.tensors)
    found: dict[str, Any] = dict(arrays)
    for model in summary.models:
        if model.HasField("stft"):
            found["stft"] = Stft.from_message(model.stft, arrays)
        elif model.HasField("bands"):
            found["bands"] = Bands.from_message(model.bands, arrays)
        else:
            found[model.sines.feature] = Sines.from_message(model.sines, arrays)
    return Analysis(
        {name: found[name] for name in features},
        header.sample_rate_hz,
        summary.sample_count,
        list(summary.warnings),
        list(summary.backends),
    )


def samples_of(responses: Sequence[Any]) -> NDArray[np.float32]:
    tensors = (tensor for response in responses for tensor in response.tensors)
    samples = join(tensors).get("waveform", np.zeros(0, np.float32))
    return samples[:, 0] if samples.shape[1:] == (1,) else samples


def sound_of(responses: Sequence[Any]) -> Sound:
    return Sound(samples_of(responses), responses[0].header.sample_rate_hz)
