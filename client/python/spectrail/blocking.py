"""The blocking calls, which are the same in this process and on a server."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spectrail import batch, calls, configs
from spectrail.audio import KEYWORDS, Audio, Sound, is_one_source
from spectrail.batch import Batch
from spectrail.calls import Call, Effect, Features, Result
from spectrail.errors import InvalidArgumentError, SpectrailError, is_own_fault
from spectrail.live import AudioFeed, Feed, FrameFeed
from spectrail.models import Magnitudes, Model
from spectrail.options import Options
from spectrail.results import Analysis, Answer, pass_on_warnings, samples_of
from spectrail.tensors import Arrays
from spectrail.threads import in_order

if TYPE_CHECKING:
    from spectrail.keywords import (
        AnalyzeOptions,
        CrossOptions,
        StretchOptions,
        SynthesizeOptions,
        TransformOptions,
    )


class Blocking(ABC):
    """Thread-safe, and may be forked or pickled. Options are the fields of the proto files."""

    _warns = True

    def analyze(
        self, audio: Audio, features: Features = (), **options: Unpack[AnalyzeOptions]
    ) -> Analysis:
        """Computes one sound's features, as in `analyze("a.flac", "mel,f0", preset="whisper")`."""
        return self._run(calls.analysis(audio, features, options))

    def analyze_batch(
        self,
        clips: Iterable[Audio] | Audio,
        features: Features = (),
        lengths: ArrayLike | None = None,
        *,
        pad_value: float = 0,
        jobs: int = 1,
        **options: Unpack[AnalyzeOptions],
    ) -> Batch:
        """Takes a list of clips, or a (clips, samples) array and each clip's length in samples.

        Each clip's rows are those that `analyze` gives for it alone. `jobs` clips run at once.
        In this process, torch's or CuPy's CUDA tensor gives CUDA tensors, on the current stream.
        """
        batch.check_features(check_analysis(features, options).features)
        on_device = self._analyze_on_device(clips, features, lengths, pad_value, options)
        if on_device is not None:
            return on_device

        def analyze_one(numbered: tuple[int, tuple[Any, Options]]) -> Analysis:
            index, (clip, own_options) = numbered
            try:
                return self._run(calls.analysis(clip, features, own_options))
            except (SpectrailError, OSError) as error:
                error.add_note(f"in clip {index} of the batch")
                raise

        numbered = enumerate(batch.clips_of(clips, lengths, options))
        return batch.batch_of(list(in_order(analyze_one, numbered, jobs)), pad_value)

    def synthesize(self, model: Model | Magnitudes, **options: Unpack[SynthesizeOptions]) -> Sound:
        """Turns a model into sound, with options such as `parts="noise"` or `ratio=1.5`."""
        return self._run(calls.synthesis(model, options))

    def transform(self, audio: Audio, effect: Effect, **options: Unpack[TransformOptions]) -> Sound:
        """Applies an effect, as in `transform("a.flac", "filter", curve=[(99, 0), (200, -40)])`."""
        return self._run(calls.transformation(audio, effect, options))

    def stretch(
        self,
        audio: Audio,
        ratio: float = 1,
        semitones: float = 0,
        **options: Unpack[StretchOptions],
    ) -> Sound:
        """Changes the length or the pitch. `ratio` is the output's length over the input's."""
        settings = {"ratio": ratio, "semitones": semitones, **options}
        return self._run(calls.transformation(audio, "stretch", settings))

    def cross(self, modulator: Audio, carrier: Audio, **options: Unpack[CrossOptions]) -> Sound:
        """Puts the modulator's spectral envelope on the carrier."""
        return self._run(calls.crossing(modulator, carrier, options))

    @overload
    def map(
        self,
        sources: Iterable[Audio],
        features: Features = (),
        *,
        jobs: int | None = None,
        return_exceptions: Literal[False] = False,
        **options: Unpack[AnalyzeOptions],
    ) -> Iterator[Analysis]: ...
    @overload
    def map(
        self,
        sources: Iterable[Audio],
        features: Features = (),
        *,
        jobs: int | None = None,
        return_exceptions: Literal[True],
        **options: Unpack[AnalyzeOptions],
    ) -> Iterator[Analysis | Exception]: ...
    def map(
        self,
        sources: Iterable[Audio],
        features: Features = (),
        *,
        jobs: int | None = None,
        return_exceptions: bool = False,
        **options: Unpack[AnalyzeOptions],
    ) -> Iterator[Analysis | Exception]:
        """Analyses `jobs` sources at once, lazily, and gives the results in order.

        With `return_exceptions`, a source that is at fault gives its exception as its result.
        """
        check_analysis(features, options)
        jobs = self._usual_job_count() if jobs is None else jobs

        def analyze_one(audio: Audio) -> Analysis | Exception:
            try:
                return self.analyze(audio, features, **options)
            except (SpectrailError, OSError) as error:
                if return_exceptions and is_own_fault(error):
                    return error
                raise

        yield from in_order(analyze_one, sources_of(sources), jobs)

    def analyze_stream(
        self,
        chunks: Iterable[Audio] | Audio,
        features: Features = (),
        **options: Unpack[AnalyzeOptions],
    ) -> Iterator[Arrays]:
        """Gives each array's new rows as they come. Chunks are samples, or parts of one file."""
        feed = AudioFeed(partial(configs.for_analysis, features), options)
        return (answer.arrays for answer in self._live(feed, chunks))

    def transform_stream(
        self, chunks: Iterable[Audio] | Audio, effect: Effect, **options: Unpack[TransformOptions]
    ) -> Iterator[NDArray[np.float32]]:
        """Applies an effect to a stream, and gives the new samples as they come."""
        feed = AudioFeed(partial(configs.for_transform, effect), options)
        return (samples_of(answer) for answer in self._live(feed, chunks))

    def synthesize_stream(
        self,
        model: Model | Magnitudes,
        frames: Iterable[Arrays],
        **options: Unpack[SynthesizeOptions],
    ) -> Iterator[NDArray[np.float32]]:
        """Gives samples for frames as `analyze_stream` gives them, by the parameters of `model`."""
        return (samples_of(answer) for answer in self._live(FrameFeed(model, options), frames))

    @abstractmethod
    def _answer(self, call: Call[Any]) -> Answer: ...

    @abstractmethod
    def _answers(self, feed: Feed, chunks: Iterable[Any]) -> Iterator[Answer]: ...

    @abstractmethod
    def _usual_job_count(self) -> int: ...

    def _analyze_on_device(self, _clips: Any, /, *_arguments: Any) -> Batch | None:
        """A server gets a copy from the host."""
        return None

    def _run(self, call: Call[Result]) -> Result:
        try:
            answer = self._answer(call)
        except SpectrailError as error:
            name_file(error, call.source.path)
            raise
        answer.warnings.extend(call.source.warnings)
        if answer.warnings and self._warns:
            pass_on_warnings(answer, call.source.path)
        return call.finish(answer)

    def _live(self, feed: Feed, chunks: Any) -> Iterator[Answer]:
        for answer in self._answers(feed, feed.chunks_of(chunks)):
            if self._warns:
                pass_on_warnings(answer, None)
            if answer.has_rows:
                yield answer


def check_analysis(features: Features, options: Options) -> configs.Config:
    """So that a wrong option fails once, and not for each source."""
    return configs.for_analysis(features, {k: v for k, v in options.items() if k not in KEYWORDS})


def name_file(error: SpectrailError, path: str | None) -> None:
    if path is not None and is_own_fault(error):
        error.add_note(f"while working on {path}")


def sources_of(sources: Any) -> Any:
    if is_one_source(sources):
        raise InvalidArgumentError(
            "map takes many sources, such as a list of paths; analyze takes one"
        )
    return sources
