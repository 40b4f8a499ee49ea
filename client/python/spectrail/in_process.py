"""The calls in this process, on the caller's thread and without the GIL."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from spectrail import calls, configs, device, plans, resolving
from spectrail.audio import KEYWORDS, Audio
from spectrail.batch import Batch
from spectrail.blocking import Blocking
from spectrail.calls import Call
from spectrail.configs import Config, Features
from spectrail.installation import native
from spectrail.live import Feed
from spectrail.results import Analysis, Answer, analysis_of, pass_on_warnings
from spectrail.sources import Pcm

if TYPE_CHECKING:
    from spectrail._native import Plan, Stream
    from spectrail.keywords import AnalyzeOptions

# A stream gives its rows in pieces of about this size at most, however long a chunk is.
_MAX_ANSWER_BYTES = 1 << 20
_FLOAT = np.dtype(np.float32)
_NOT_CONSTANT = frozenset({*KEYWORDS, *resolving.NAMES})


class InProcess(Blocking):
    """It has no state, so its methods pickle to the same bytes each time."""

    def analyze(
        self, audio: Audio, features: Features = (), **options: Unpack[AnalyzeOptions]
    ) -> Analysis:
        """Computes one sound's features, as in `analyze("a.flac", "mel,f0", preset="whisper")`."""
        # Samples that the core takes as they are skip the steps that would only find that out,
        # which are a fifth of a one-second clip's time.
        samples: Any
        samples, rate_hz = audio if type(audio) is tuple and len(audio) == 2 else (None, None)
        is_plain = (
            type(samples) is np.ndarray and samples.strides == (4,) and samples.dtype is _FLOAT
        )
        known = (
            is_plain
            and type(rate_hz) is int
            and type(features) is str
            and configs.CONSTANTS.issuperset(map(type, options.values()))
            and _plan_for_samples(features, rate_hz, **options)
        )
        if not known:
            return self._run(calls.analysis(audio, features, options))
        plan, names = known
        answer = plan.run_on_samples(samples)
        arrays, rate_hz, sample_count, warnings, _, backends, models = answer
        if warnings:
            pass_on_warnings(Answer._make(answer), None, stacklevel=3)
        if models or len(arrays) > 1:
            return analysis_of(names, Answer._make(answer))
        return Analysis(arrays, rate_hz, sample_count, warnings, backends)

    def _answer(self, call: Call[Any]) -> Answer:
        return plans.run(call.config, call.source)

    def _answers(self, feed: Feed, chunks: Iterable[Any]) -> Iterator[Answer]:
        for chunk in chunks:
            for part in feed.parts(chunk):
                if isinstance(part, Config):
                    stream = native.Stream(plans.plan_of(part), _MAX_ANSWER_BYTES)
                else:
                    plans.push(stream, part)
                    yield from _drain(stream)
        feed.end()
        stream.close()
        yield from _drain(stream)

    def _analyze_on_device(self, clips: Any, /, *arguments: Any) -> Batch | None:
        return device.analyze_batch(clips, *arguments)

    def _usual_job_count(self) -> int:
        return native.available_cores()


@lru_cache(256, typed=True)
def _plan_for_samples(
    features: str, rate_hz: int, /, **options: Any
) -> tuple[Plan, tuple[str, ...]] | None:
    """None if the options cut the samples or name a file, which may change."""
    if not (0 < rate_hz < 2**31 and _NOT_CONSTANT.isdisjoint(options)):
        return None
    config = configs.for_analysis(features, options, Pcm(rate_hz, 1, _FLOAT))
    return plans.plan_of(config), config.features


def _drain(stream: Stream) -> Iterator[Answer]:
    yield Answer._make(stream.take())
    while stream.has_work():
        stream.resume()
        yield Answer._make(stream.take())
