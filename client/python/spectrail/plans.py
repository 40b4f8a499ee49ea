"""The core's plans, and running them on an input that is all there."""

import os
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from spectrail import configs
from spectrail.configs import Config
from spectrail.installation import native, require_extension
from spectrail.results import Answer
from spectrail.sources import EncodedFile, Pcm, Piece, Samples, Source
from spectrail.tensors import Rows

if TYPE_CHECKING:
    from spectrail._native import Plan, Stream

# A larger config holds an array, such as a filter's taps, and would sit on its memory.
_MAX_KEPT_CONFIG_BYTES = 1 << 16


def plan_of(config: Config) -> "Plan":
    make = _kept_plan if len(config.serialized) <= _MAX_KEPT_CONFIG_BYTES else native.make_plan
    return make(config.method, config.serialized)


@lru_cache(256)
def _kept_plan(method: str, serialized: bytes, /) -> "Plan":
    return native.make_plan(method, serialized)


def run(config: Config, source: Source) -> Answer:
    plan = plan_of(config)
    if isinstance(source, Samples):
        return Answer._make(plan.run_on_samples(source.array))
    if isinstance(source, EncodedFile):
        content, segment = source.content, source.segment
        return Answer._make(
            plan.run_on_path(os.fsencode(content), segment)
            if isinstance(content, Path)
            else plan.run_on_bytes(content, segment)
        )
    stream = native.Stream(plan, 2**63)
    for piece in source.pieces():
        push(stream, piece)
    stream.close()
    return Answer._make(stream.take())


def push(stream: "Stream", piece: Piece) -> None:
    if isinstance(piece, Rows):
        name, first_frame, values = piece
        stream.push_rows(name, first_frame, values.shape, values.dtype.kind, values)
    else:
        stream.push(piece)


def decode_segment(file: EncodedFile) -> Samples:
    require_extension("cutting a segment from a file")
    answer = run(configs.for_analysis("waveform", {"all_channels": True}), file)
    array = answer.arrays["waveform"]
    pcm = Pcm(answer.sample_rate_hz, array.shape[1], array.dtype)
    return Samples(array, pcm, file.path, answer.warnings)
