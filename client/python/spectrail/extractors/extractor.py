"""The class that stands in for each extractor, whose row in the core's table gives its arrays."""

from __future__ import annotations

import importlib
import importlib.util
import json
import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np
from numpy.typing import NDArray

from spectrail import configs, plans, resolving
from spectrail.errors import InvalidArgumentError, SpectrailError, SpectrailWarning
from spectrail.extractors.batch_feature import BatchFeature, as_numpy
from spectrail.extractors.padding import Examples, Padding
from spectrail.installation import native, require_extension
from spectrail.results import Answer
from spectrail.sources import Pcm
from spectrail.threads import in_order

if TYPE_CHECKING:
    from spectrail._native import Plan

Clips = list[NDArray[np.float32]]
Arguments = dict[str, Any]

_FLOAT = np.dtype(np.float32)
_HUB_KEYWORDS = ("revision", "subfolder", "cache_dir", "token", "local_files_only")
_IGNORED_HUB_KEYWORDS = ("force_download", "trust_remote_code")
# Pipelines and processors pass these to any extractor, whether or not it has a use for them.
_COMMON_ARGUMENTS = {"device", "do_normalize", "return_attention_mask", "return_token_timestamps"}
_COMMON_ARGUMENTS |= {"max_length", "pad_to_multiple_of", "padding", "truncation"}
# The core's own warning has each clip's length, so Python would repeat it all through training.
_CUT_MARK = "the window takes"
_CUT_WARNING = (
    "a clip is longer than the model's window, and the rest of it is left out; "
    "split it first, or pass truncation=True to accept that"
)


class FeatureExtractor:
    """For example `FeatureExtractor.from_pretrained("openai/whisper-tiny")(clips)`.

    Its settings are attributes, and may be changed.
    """

    subclasses: ClassVar[dict[str, type[FeatureExtractor]]] = {}
    """By the names of transformers' classes, for those whose calls do more than their rows say."""

    sampling_rate: int
    padding_value: float
    padding_side: str
    return_attention_mask: bool
    model_input_names: list[str]

    _config: str
    _description: dict[str, Any]

    def __new__(cls, config: Mapping[str, Any]) -> FeatureExtractor:
        """`config` is as in preprocessor_config.json."""
        require_extension("FeatureExtractor")
        own = cls.subclasses.get(_describe(resolving.to_json(config))["type"], cls)
        if "transformers" in sys.modules:
            own = _known_to_transformers(cast("Any", own))
        return object.__new__(own)

    def __init__(self, config: Mapping[str, Any]) -> None:
        self._configure(config)

    @classmethod
    def from_pretrained(
        cls, name_or_folder: str | os.PathLike[str], **keywords: Any
    ) -> FeatureExtractor:
        """From a folder, the Hugging Face cache or the hub.

        It takes `revision`, `subfolder`, `cache_dir`, `token` and `local_files_only`. Other
        keywords override the model's settings.
        """
        hub = {name: keywords.pop(name) for name in _HUB_KEYWORDS if name in keywords}
        config = resolving.read_model_config(name_or_folder, **hub)
        changes = {
            name: value for name, value in keywords.items() if name not in _IGNORED_HUB_KEYWORDS
        }
        unknown = {name: None for name, value in changes.items() if value is None}
        stored = json.loads(native.trim_model_config(config, resolving.to_json(unknown)))
        return cls(
            stored
            | {
                name: value
                for name, value in changes.items()
                if name in stored or value is not None
            }
        )

    def __call__(
        self,
        raw_speech: Any = None,
        *,
        sampling_rate: int | None = None,
        jobs: int = 1,
        **arguments: Any,
    ) -> BatchFeature:
        """Takes one clip or a batch, and the keywords of the model's own extractor.

        `jobs` clips are computed at once.
        """
        if raw_speech is None:
            raw_speech = arguments.pop("audio", arguments.pop("audios", None))
        given = {name: value for name, value in arguments.items() if value is not None}
        kind = given.pop("return_tensors", None) or self._usual_tensors()
        return self._call(raw_speech, sampling_rate, jobs, given).convert_to_tensors(kind)

    def pad(
        self,
        processed_features: Examples,
        padding: Any = True,
        max_length: int | None = None,
        truncation: bool = False,
        pad_to_multiple_of: int | None = None,
        return_attention_mask: bool | None = None,
        return_tensors: Any = None,
    ) -> BatchFeature:
        """Pads the first axis of features that were extracted earlier, and stacks them."""
        makes_mask = (
            self.return_attention_mask if return_attention_mask is None else return_attention_mask
        )
        return Padding(
            self.model_input_names[0], self.padding_value, self.padding_side, padding, max_length,
            truncation, pad_to_multiple_of, makes_mask,
        ).apply(processed_features, return_tensors)  # fmt: skip

    def to_dict(self) -> dict[str, Any]:
        config: dict[str, Any] = json.loads(self._config)
        return config

    def to_json_string(self) -> str:
        return json.dumps(self.to_dict(), indent=2, sort_keys=True) + "\n"

    def save_pretrained(
        self, save_directory: str | os.PathLike[str], **_keywords: Any
    ) -> list[str]:
        """Writes a preprocessor_config.json that transformers also reads."""
        path = Path(save_directory, "preprocessor_config.json")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(self.to_json_string(), "utf-8")
        return [str(path)]

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._description["settings"]:
            self._configure(self.to_dict() | {name: value})
        elif name in self._description["attributes"]:
            raise AttributeError(f"{name} follows from the settings, so change those")
        else:
            self.__dict__[name] = value

    def __reduce__(self) -> tuple[Any, ...]:
        return FeatureExtractor, (self.to_dict(),)

    def __repr__(self) -> str:
        return f"spectrail.FeatureExtractor {self.to_json_string()}"

    def _configure(self, config: Mapping[str, Any]) -> None:
        description = _describe(resolving.to_json(config))
        settings = description["settings"]
        self.__dict__.update(
            settings | description["attributes"],
            model_input_names=list(description["arrays"]),
            _description=description,
            _config=json.dumps(settings | {"feature_extractor_type": description["type"]}),
        )

    def _usual_tensors(self) -> str | None:
        """Those that compute with torch give its tensors unasked."""
        kind: str | None = self._description["arguments"]["return_tensors"]
        return kind if kind and _has_torch() else None

    def _call(
        self, audio: Any, rate_hz: int | None, jobs: int, arguments: Arguments
    ) -> BatchFeature:
        self._check_rate(rate_hz)
        return self._extract(clips_of(audio), jobs, arguments)

    def _check_rate(self, rate_hz: int | None) -> None:
        if rate_hz not in (None, self.sampling_rate):
            raise InvalidArgumentError(
                f"the model takes {self.sampling_rate} Hz, not {rate_hz}; resample the clips first",
                option="sampling_rate",
            )

    def _extract(
        self, clips: Clips, jobs: int, arguments: Arguments, rate_hz: int | None = None
    ) -> BatchFeature:
        rate_hz = rate_hz or self.sampling_rate
        own = {
            name: value
            for name, value in arguments.items()
            if name in self._description["arguments"]
        }
        if unknown := arguments.keys() - own.keys() - _COMMON_ARGUMENTS:
            warnings.warn(
                f"the extractor ignores {', '.join(sorted(unknown))}",
                SpectrailWarning,
                stacklevel=4,
            )
        # A lone clip is its own longest, so all of them share a plan.
        own["batch_size"] = min(len(clips), 2)
        if len(clips) > 1:
            own["longest"] = -(-max(map(len, clips)) * self.sampling_rate // rate_hz)
        is_key = configs.CONSTANTS.issuperset(map(type, own.values()))
        text = (_json_of if is_key else _json_of.__wrapped__)(**own)
        plan = _plan(self._config, text, rate_hz, bool(arguments.get("truncation")))

        def run(numbered: tuple[int, NDArray[np.float32]]) -> Answer:
            try:
                return Answer._make(plan.run_on_samples(numbered[1]))
            except SpectrailError as error:
                error.add_note(f"in clip {numbered[0]} of the batch")
                raise

        numbered = enumerate(clips)
        answers = map(run, numbered) if jobs == 1 else in_order(run, numbered, jobs)
        batch = _stacked(answers, len(clips))
        for name, has_axis in self._description["arrays"].items():
            # CLAP's flags keep theirs.
            if not has_axis and batch[name].dtype != bool:
                batch[name] = batch[name][:, 0]
        return batch


def clips_of(audio: Any) -> Clips:
    if type(audio) is np.ndarray and audio.dtype is _FLOAT and audio.strides == (4,):
        return [audio]
    if audio is None or isinstance(audio, str | bytes | os.PathLike):
        raise InvalidArgumentError(
            "an extractor takes samples; for a file, call analyze with model="
        )
    if not isinstance(audio, list | tuple):
        audio = as_numpy(audio)
    is_batch = len(audio) > 0 and hasattr(audio[0], "__len__") and np.ndim(audio[0]) > 0
    clips = [as_numpy(clip, _FLOAT) for clip in (audio if is_batch else [audio])]
    for clip in clips:
        if clip.size != max(clip.shape, default=0):
            raise InvalidArgumentError(
                f"an extractor takes mono clips, not one of shape {clip.shape}"
            )
    return [np.ascontiguousarray(clip.reshape(-1)) for clip in clips]


def _stacked(answers: Iterable[Answer], count: int) -> BatchFeature:
    """Each clip's arrays are copied while they are in the cache. Ragged ones stay a list."""
    batch: dict[str, Any] = {}
    for index, answer in enumerate(answers):
        for text in answer.warnings:
            warnings.warn(
                _CUT_WARNING if _CUT_MARK in text else text, SpectrailWarning, stacklevel=5
            )
        for name, array in answer.arrays.items():
            if count == 1:
                batch[name] = array[None]
                continue
            if index == 0:
                batch[name] = np.empty((count, *array.shape), array.dtype)
            if isinstance(batch[name], np.ndarray) and batch[name].shape[1:] != array.shape:
                batch[name] = [*batch[name][:index].copy(), *[None] * (count - index)]
            batch[name][index] = array
    features = BatchFeature()
    features.data = batch
    return features


@lru_cache(64)
def _describe(config: str) -> dict[str, Any]:
    description: dict[str, Any] = json.loads(native.describe_extractor(config))
    return description


@lru_cache(256, typed=True)
def _json_of(**arguments: Any) -> str:
    return resolving.to_json(arguments)


@lru_cache(256)
def _plan(config: str, arguments: str, rate_hz: int, cuts_quietly: bool) -> Plan:
    options = {
        "model_config": config,
        "model_arguments": arguments,
        "if_longer": "cut" if cuts_quietly else "warn",
    }
    return plans.plan_of(configs.for_analysis((), options, Pcm(rate_hz, 1, _FLOAT)))


@cache
def _has_torch() -> bool:
    return importlib.util.find_spec("torch") is not None


@cache
def _known_to_transformers(own: type[FeatureExtractor]) -> type[FeatureExtractor]:
    """Its processors and its Trainer ask for an extractor's class."""
    base = importlib.import_module("transformers").SequenceFeatureExtractor
    return (
        own
        if issubclass(own, base)
        else type(own.__name__, (own, base), {"__module__": own.__module__})
    )
