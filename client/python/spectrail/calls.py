"""What each call takes and makes of its answer, wherever it runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from google.protobuf.message import Message

from spectrail import configs, wire
from spectrail.audio import Audio, Sound, source_of
from spectrail.configs import Config, Effect, Features, Method, analyze_config, design_request
from spectrail.models import Magnitudes, Model
from spectrail.options import Options
from spectrail.plans import decode_segment
from spectrail.results import Analysis, Answer, analysis_of, sound_of
from spectrail.sources import EncodedFile, Frames, Joined, Samples, Source
from spectrail.tensors import PIECE_BYTES
from spectrail.v1 import service_pb2

__all__ = ["Effect", "Features", "Method", "analyze_config", "design_request"]

Result = TypeVar("Result")

# Up to here, a unary call is quicker than a stream, which needs a thread.
_MAX_CLIP_BYTES = 4 * PIECE_BYTES


@dataclass(slots=True)
class Call(Generic[Result]):
    """A call whose input is all there, and which may therefore be repeated."""

    config: Config
    source: Source
    finish: Callable[[Answer], Result]

    @property
    def method(self) -> Method:
        return self.config.method

    @property
    def is_clip(self) -> bool:
        return self.source.size_bytes <= _MAX_CLIP_BYTES

    def decode_segment(self) -> None:
        """For a server, so that the whole file need not travel."""
        if isinstance(self.source, EncodedFile) and self.source.segment:
            self.source = decode_segment(self.source)
            self.config = self.config.with_pcm(self.source.pcm)

    def serialized_clip(self) -> bytes:
        return wire.clip_request(self.config, self.source.pieces())

    def serialized_stream(self) -> Iterator[bytes]:
        yield wire.stream_request(self.config)
        yield from map(wire.stream_request, self.source.pieces())
        yield wire.END_REQUEST

    def clip_request(self) -> Message:
        """For a stub of the caller's own."""
        kind: type[Message] = getattr(service_pb2, f"{self.method}ClipRequest")
        return kind.FromString(self.serialized_clip())

    def requests(self) -> Iterator[Message]:
        """For a stub of the caller's own."""
        kind: type[Message] = getattr(service_pb2, f"{self.method}Request")
        return map(kind.FromString, self.serialized_stream())


def analysis(audio: Audio, features: Features, options: Options) -> Call[Analysis]:
    rest = dict(options)
    source = source_of(audio, rest, True)
    config = configs.for_analysis(features, rest, source.pcm)
    return Call(config, source, partial(analysis_of, config.features))


def transformation(audio: Audio, effect: Effect, options: Options) -> Call[Sound]:
    rest = dict(options)
    source = source_of(audio, rest)
    return Call(configs.for_transform(effect, rest, source.pcm), source, sound_of)


def crossing(modulator: Audio, carrier: Audio, options: Options) -> Call[Sound]:
    """An offset and a duration are the modulator's."""
    rest = dict(options)
    first = source_of(carrier, {**options, "offset_s": None, "duration_s": None})
    second = source_of(modulator, rest)
    if isinstance(second, EncodedFile) and second.segment:
        second = decode_segment(second)
    file = first.as_wav() if isinstance(first, Samples) else first
    rest["carrier_byte_count"] = file.size_bytes
    return Call(configs.for_transform("cross", rest, second.pcm), Joined(file, second), sound_of)


def synthesis(model: Model | Magnitudes, options: Options) -> Call[Sound]:
    message, arrays = model.to_message()
    return Call(configs.for_synthesis(message, options), Frames(arrays), sound_of)
