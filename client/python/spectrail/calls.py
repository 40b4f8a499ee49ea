"""What each call sends and makes of its answers. The two clients add only the waiting."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Literal, TypeAlias, TypeVar

import numpy as np
from google.protobuf.message import Message

from spectrail.audio import PIECE_BYTES, Audio, Sound, Upload, upload_of
from spectrail.errors import InvalidArgumentError
from spectrail.models import Magnitudes, Model
from spectrail.options import Options, fill
from spectrail.results import Analysis, analysis_of, sound_of
from spectrail.tensors import cut
from spectrail.v1 import data_pb2, design_pb2, options_pb2, service_pb2, transform_pb2

Features: TypeAlias = str | Sequence[str]
"""Such as "logmel", "logmel,f0" or ["logmel", "f0"]."""
Effect: TypeAlias = Literal["filter", "band_gains", "rebuild", "stretch"]
Method: TypeAlias = Literal["Analyze", "Synthesize", "Transform"]
Result = TypeVar("Result")

# Up to here, a unary call is quicker than a stream, which needs a thread.
_MAX_CLIP_BYTES = 4 * PIECE_BYTES


def request_of(method: Method, **fields: Any) -> Message:
    request: Message = getattr(service_pb2, f"{method}Request")(**fields)
    return request


@dataclass(frozen=True)
class Call(Generic[Result]):
    """A call whose input is all there, and which may therefore be repeated."""

    method: Method
    config: Message
    pieces: Callable[[], Iterator[bytes] | Iterator[data_pb2.Tensor]]
    size_bytes: int
    finish: Callable[[Sequence[Any]], Result]
    path: str | None = None

    @property
    def is_clip(self) -> bool:
        return self.size_bytes <= _MAX_CLIP_BYTES

    def clip_request(self) -> Message:
        pieces: list[Any] = list(self.pieces())
        content = (
            {"tensors": pieces} if self.method == "Synthesize" else {"audio": b"".join(pieces)}
        )
        request: Message = getattr(service_pb2, f"{self.method}ClipRequest")(
            config=self.config, **content
        )
        return request

    def requests(self) -> Iterator[Message]:
        yield request_of(self.method, config=self.config)
        for piece in self.pieces():
            content = {"audio": piece} if isinstance(piece, bytes) else {"tensors": [piece]}
            yield request_of(self.method, **content)
        yield request_of(self.method, end=True)


def analyze_config(features: Features, options: Options) -> options_pb2.AnalyzeConfig:
    config = options_pb2.AnalyzeConfig()
    fill(config, {"features": features})
    # As on the command line, names that several groups have go to the one that is in use.
    wanted = set(config.features)
    first = []
    if wanted & {"bands", "band-energy"} and wanted <= {"bands", "band-energy", "waveform"}:
        first = ["bands"]
    elif wanted & {"peaks", "sines", "sn", "snt"} and not wanted & {"mel", "logmel", "mfcc"}:
        first = ["partials"]
    fill(config, options, first)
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
    own = {name: rest.pop(name) for name in config.audio.DESCRIPTOR.fields_by_name if name in rest}
    fill(config, {effect: {}, "audio": own}, [effect])
    fill(config, rest, [effect])
    return config


def synthesize_config(model: data_pb2.Model, options: Options) -> data_pb2.SynthesizeConfig:
    config = data_pb2.SynthesizeConfig(model=model)
    stretching = {"stretch", *config.stretch.DESCRIPTOR.fields_by_name} - {"method"}
    fill(config, {name: value for name, value in options.items() if name in stretching})
    kind = getattr(config.model, str(model.WhichOneof("kind")))
    fill(kind, {name: value for name, value in options.items() if name not in stretching})
    return config


def _audio_call(
    method: Method, config: Any, upload: Upload, finish: Callable[[Sequence[Any]], Result]
) -> Call[Result]:
    if upload.pcm is not None:
        config.pcm.CopyFrom(upload.pcm)
    return Call(method, config, upload.pieces, upload.size_bytes, finish, upload.path)


def analysis(audio: Audio, features: Features, options: Options) -> Call[Analysis]:
    rest = dict(options)
    upload = upload_of(audio, rest)
    config = analyze_config(features, rest)
    return _audio_call("Analyze", config, upload, partial(analysis_of, config.features))


def transformation(audio: Audio, effect: Effect, options: Options) -> Call[Sound]:
    rest = dict(options)
    upload = upload_of(audio, rest)
    return _audio_call("Transform", transform_config(effect, rest), upload, sound_of)


def crossing(modulator: Audio, carrier: Audio, options: Options) -> Call[Sound]:
    rest = dict(options)
    first, second = upload_of(carrier, dict(options)).as_file(), upload_of(modulator, rest)
    config = transform_config("cross", {**rest, "carrier_byte_count": first.size_bytes})
    both = Upload(
        lambda: itertools.chain(first.pieces(), second.pieces()),
        first.size_bytes + second.size_bytes,
        second.pcm,
        second.path,
    )
    return _audio_call("Transform", config, both, sound_of)


def synthesis(model: Model | Magnitudes, options: Options) -> Call[Sound]:
    message, arrays = model.to_message()
    size_bytes = sum(8 * np.size(array) for array in arrays.values())
    return Call(
        "Synthesize",
        synthesize_config(message, options),
        partial(cut, arrays, {}),
        size_bytes,
        sound_of,
    )


def design_request(subject: str, options: Options) -> design_pb2.DesignRequest:
    request = design_pb2.DesignRequest()
    question = getattr(request, subject)
    question.SetInParent()
    fill(question, options)
    return request
