"""Answers as arrays, models and sound."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from spectrail.audio import Sound
from spectrail.errors import SpectrailWarning
from spectrail.models import Bands, CompactSines, Model, Sines, Stft
from spectrail.tensors import Arrays
from spectrail.v1 import data_pb2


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


class Answer(NamedTuple):
    """What the core or a server has given, for a whole call or for a part of a stream."""

    arrays: dict[str, NDArray[Any]]
    sample_rate_hz: int
    sample_count: int
    warnings: list[str]
    general_warning_count: int
    """The first warnings are about the options, and not about this input."""
    backends: list[str]
    models: list[bytes]
    """As serialised messages."""

    @property
    def has_rows(self) -> bool:
        return any(len(array) > 0 for array in self.arrays.values())


def pass_on_warnings(answer: Answer, path: str | None, stacklevel: int = 4) -> None:
    for index, text in enumerate(answer.warnings):
        # One about the options concerns no file, and Python then shows it once.
        is_general = path is None or index < answer.general_warning_count
        warnings.warn(
            text if is_general else f"{path}: {text}", SpectrailWarning, stacklevel=stacklevel
        )


def analysis_of(features: Sequence[str], answer: Answer) -> Analysis:
    found: dict[str, Any] = answer.arrays
    if answer.models:
        found = found | dict(_model_of(model, answer.arrays) for model in answer.models)
    return Analysis(
        {name: found[name] for name in features} if features else found,
        answer.sample_rate_hz,
        answer.sample_count,
        answer.warnings,
        answer.backends,
    )


def _model_of(serialized: bytes, arrays: Arrays) -> tuple[str, Model]:
    model = data_pb2.Model.FromString(serialized)
    if model.HasField("stft"):
        return "stft", Stft.from_message(model.stft, arrays)
    if model.HasField("bands"):
        return "bands", Bands.from_message(model.bands, arrays)
    kind = CompactSines if model.sines.compact else Sines
    return model.sines.feature, kind.from_message(model.sines, arrays)


def samples_of(answer: Answer) -> NDArray[np.float32]:
    samples = answer.arrays.get("waveform", np.zeros(0, np.float32))
    return samples[:, 0] if samples.shape[1:] == (1,) else samples


def sound_of(answer: Answer) -> Sound:
    return Sound(samples_of(answer), answer.sample_rate_hz)
