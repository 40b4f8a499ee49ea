"""Each call's config, from keyword arguments."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from spectrail import resolving
from spectrail.audio import ENCODINGS, KEYWORDS
from spectrail.errors import InvalidArgumentError
from spectrail.options import Options, features_of, fill, keywords_of
from spectrail.sources import Pcm
from spectrail.v1 import data_pb2, design_pb2, options_pb2, transform_pb2

Features: TypeAlias = str | Sequence[str]
"""Such as "logmel", "logmel,f0" or ["logmel", "f0"]."""
Effect: TypeAlias = Literal["filter", "band_gains", "rebuild", "stretch"]
Method: TypeAlias = Literal["Analyze", "Synthesize", "Transform"]

_AUDIO_CONFIGS: dict[Method, Any] = {
    "Analyze": options_pb2.AnalyzeConfig,
    "Transform": transform_pb2.TransformConfig,
}
CONSTANTS = {type(None), bool, int, float, str, np.int32, np.int64, np.float32, np.float64}


class Config(NamedTuple):
    method: Method
    serialized: bytes
    features: tuple[str, ...] = ()
    """Empty if the results have other names, as with a model or with speeds."""

    def with_pcm(self, pcm: Pcm | None) -> "Config":
        if pcm is None:
            return self
        addition = _AUDIO_CONFIGS[self.method]()
        addition.pcm.sample_rate_hz, addition.pcm.channel_count, dtype = pcm
        addition.pcm.encoding = ENCODINGS[dtype]
        return self._replace(serialized=self.serialized + addition.SerializeToString())


def for_analysis(features: Features, options: Options, pcm: Pcm | None = None) -> Config:
    names = tuple(features) if isinstance(features, list) else features
    if not resolving.NAMES.isdisjoint(options):
        options = resolving.resolved(options)
    return _remembered(_analysis, names, pcm, options)


def for_transform(effect: str, options: Options, pcm: Pcm | None = None) -> Config:
    return _remembered(_transform, effect, pcm, options)


def for_synthesis(model: data_pb2.Model, options: Options) -> Config:
    return Config("Synthesize", synthesize_config(model, options).SerializeToString())


def _remembered(make: Any, subject: Any, pcm: Pcm | None, options: Options) -> Config:
    """Filling a message takes longer than analysing a short clip."""
    is_key = _is_constant((subject, *options.values()))
    config: Config = (make if is_key else make.__wrapped__)(subject, pcm, **options)
    return config


def _is_constant(values: tuple[Any, ...]) -> bool:
    """Having a hash is not enough: a tensor has one, and may change."""
    return CONSTANTS.issuperset(map(type, values)) or all(
        _is_constant(value) if type(value) is tuple else type(value) in CONSTANTS
        for value in values
    )


@lru_cache(256, typed=True)
def _analysis(features: Features, pcm: Pcm | None, /, **options: Any) -> Config:
    config = analyze_config(features, options)
    names = () if config.speeds or config.HasField("model_config") else tuple(config.features)
    return Config("Analyze", config.SerializeToString(), names).with_pcm(pcm)


@lru_cache(256, typed=True)
def _transform(effect: str, pcm: Pcm | None, /, **options: Any) -> Config:
    return Config("Transform", transform_config(effect, options).SerializeToString()).with_pcm(pcm)


_OF_MEL_BANDS = features_of(options_pb2.MelOptions.DESCRIPTOR)


def analyze_config(
    features: Features, options: Options, others: Iterable[str] = KEYWORDS
) -> options_pb2.AnalyzeConfig:
    """A mistyped name may also have meant one of the caller's `others`."""
    config = options_pb2.AnalyzeConfig()
    fill(config, {"features": features})
    # As on the command line, names that several groups have go to the one that is in use.
    wanted = set(config.features)
    first = []
    if wanted & {"bands", "band-energy"} and wanted <= {"bands", "band-energy", "waveform"}:
        first = ["bands"]
    elif wanted & {"peaks", "sines", "sn", "snt"} and not wanted & _OF_MEL_BANDS:
        first = ["partials"]
    elif wanted and wanted <= {"f0", "multi-f0"}:
        first = ["pitch"]
    elif wanted & {"cqt", "chroma"} and not wanted & _OF_MEL_BANDS:
        first = ["constant_q"]
    fill(config, resolving.resolved(options), first, others)
    return config


def transform_config(effect: str, options: Options) -> transform_pb2.TransformConfig:
    """A fixed response needs no keyframes around it."""
    config, rest = transform_pb2.TransformConfig(), dict(options)
    effects = [field.name for field in config.DESCRIPTOR.oneofs_by_name["effect"].fields]
    if effect not in effects:
        raise InvalidArgumentError(f"the effect must be {' or '.join(effects)}, not {effect!r}")
    if fixed := {name: rest.pop(name) for name in ("curve", "taps", "gains_db") if name in rest}:
        rest["keyframes"] = [fixed]
    # The rate and the channels are the call's own, though the analysis of `rebuild` has them too.
    own = {
        name: rest.pop(name) for name in keywords_of(config.audio.DESCRIPTOR, ()) if name in rest
    }
    fill(config, {effect: {}, "audio": own}, [effect])
    fill(config, rest, [effect], KEYWORDS)
    return config


def synthesize_config(model: data_pb2.Model, options: Options) -> data_pb2.SynthesizeConfig:
    config = data_pb2.SynthesizeConfig(model=model)
    keywords = keywords_of(config.stretch.DESCRIPTOR, ())
    stretching = {"stretch", *(name for name, path in keywords.items() if len(path) == 1)} - {
        "method"
    }
    fill(config, {name: value for name, value in options.items() if name in stretching})
    kind = getattr(config.model, str(model.WhichOneof("kind")))
    fill(
        kind,
        {name: value for name, value in options.items() if name not in stretching},
        (),
        stretching,
    )
    return config


def design_request(subject: str, options: Options) -> design_pb2.DesignRequest:
    request = design_pb2.DesignRequest()
    question = getattr(request, subject)
    question.SetInParent()
    fill(question, options)
    return request
