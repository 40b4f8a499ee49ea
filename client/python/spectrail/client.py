"""The blocking client."""

import os
import queue
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, Literal, Self, overload

import grpc
import numpy as np
from google.protobuf.message import Message
from numpy.typing import NDArray

from spectrail import calls
from spectrail.audio import Audio, Sound
from spectrail.base import (
    CONFIRM_HEADER,
    BaseClient,
    chunks_of,
    has_rows,
    is_own_fault,
    naming,
    needs_a_stream,
    sources_of,
)
from spectrail.calls import Call, Effect, Features, Method, Result
from spectrail.errors import (
    BusyError,
    ResourceExhaustedError,
    SpectrailError,
    UnavailableError,
    error_of,
)
from spectrail.live import AudioFeed, Feed, FrameFeed
from spectrail.models import Magnitudes, Model
from spectrail.results import Analysis, samples_of
from spectrail.tensors import Arrays, join
from spectrail.v1 import design_pb2, service_pb2


class Client(BaseClient):
    """Thread-safe, and may be forked or pickled. Options are the fields of the proto files."""

    _grpc = grpc

    def analyze(self, audio: Audio, features: Features, **options: Any) -> Analysis:
        """For example `analyze("a.flac", "logmel,f0", preset="whisper", n_mels=128)`."""
        return self._run(calls.analysis(audio, features, options))

    def synthesize(self, model: Model | Magnitudes, **options: Any) -> Sound:
        """Options such as `parts="noise"`, `rounds=64` or `ratio=1.5`."""
        return self._run(calls.synthesis(model, options))

    def transform(self, audio: Audio, effect: Effect, **options: Any) -> Sound:
        """For example `transform("a.flac", "filter", curve=[(100, 0), (200, -40)])`."""
        return self._run(calls.transformation(audio, effect, options))

    def stretch(
        self, audio: Audio, ratio: float = 1, semitones: float = 0, **options: Any
    ) -> Sound:
        """`ratio` is the output's length over the input's."""
        return self.transform(audio, "stretch", ratio=ratio, semitones=semitones, **options)

    def cross(self, modulator: Audio, carrier: Audio, **options: Any) -> Sound:
        """The modulator's spectral envelope on the carrier."""
        return self._run(calls.crossing(modulator, carrier, options))

    def design_window(self, **options: Any) -> design_pb2.DesignResponse:
        return self._ask(
            "Design", calls.design_request("window", options), design_pb2.DesignResponse
        )

    def design_bands(self, **options: Any) -> design_pb2.DesignResponse:
        return self._ask(
            "Design", calls.design_request("bands", options), design_pb2.DesignResponse
        )

    def info(self) -> service_pb2.GetInfoResponse:
        return self._ask("GetInfo", service_pb2.GetInfoRequest(), service_pb2.GetInfoResponse)

    @overload
    def map(
        self,
        sources: Iterable[Audio],
        features: Features,
        *,
        jobs: int | None = None,
        return_exceptions: Literal[False] = False,
        **options: Any,
    ) -> Iterator[Analysis]: ...
    @overload
    def map(
        self,
        sources: Iterable[Audio],
        features: Features,
        *,
        jobs: int | None = None,
        return_exceptions: Literal[True],
        **options: Any,
    ) -> Iterator[Analysis | Exception]: ...
    def map(
        self,
        sources: Iterable[Audio],
        features: Features,
        *,
        jobs: int | None = None,
        return_exceptions: bool = False,
        **options: Any,
    ) -> Iterator[Analysis | Exception]:
        """Analyses `jobs` sources at once, lazily, and gives the results in order.

        With `return_exceptions`, a source that is at fault gives its exception as its result.
        """
        calls.analyze_config(features, options)
        jobs = self._job_count(self.info()) if jobs is None else jobs

        def analyze_one(audio: Audio) -> Analysis | Exception:
            try:
                return self.analyze(audio, features, **options)
            except (SpectrailError, OSError) as error:
                if return_exceptions and is_own_fault(error):
                    return error
                raise

        pool = ThreadPoolExecutor(jobs)
        pending: deque[Future[Analysis | Exception]] = deque()
        try:
            for audio in sources_of(sources):
                pending.append(pool.submit(analyze_one, audio))
                if len(pending) >= 2 * jobs:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def analyze_stream(
        self, chunks: Iterable[Audio] | Audio, features: Features, **options: Any
    ) -> Iterator[Arrays]:
        """Gives each array's new rows as they come. Chunks are samples, or parts of one file."""
        feed = AudioFeed("Analyze", partial(calls.analyze_config, features), options)
        return (join(response.tensors) for response in self._live(feed, chunks))

    def transform_stream(
        self, chunks: Iterable[Audio] | Audio, effect: Effect, **options: Any
    ) -> Iterator[NDArray[np.float32]]:
        feed = AudioFeed("Transform", partial(calls.transform_config, effect), options)
        return (samples_of([response]) for response in self._live(feed, chunks))

    def synthesize_stream(
        self, model: Model | Magnitudes, frames: Iterable[Arrays], **options: Any
    ) -> Iterator[NDArray[np.float32]]:
        """Takes frames as `analyze_stream` gives them, with the parameters of `model`."""
        return (
            samples_of([response]) for response in self._live(FrameFeed(model, options), frames)
        )

    def close(self) -> None:
        """Also stops a private server. A later call starts anew."""
        for channel in self._take_channels():
            channel.close()
        self._servers.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _channel_scope(self) -> object:
        return os.getpid()

    def _retry(self, attempt: Callable[[Any], Result]) -> Result:
        failure: SpectrailError = UnavailableError()
        for pause_s, address in self._servers.attempts():
            if pause_s:
                time.sleep(pause_s)
            try:
                result = attempt(self._stub(address))
            except (UnavailableError, BusyError) as error:
                failure = self._note_refusal(error, address)
            else:
                self._servers.has_answered = True
                return result
        raise failure

    def _unary(self, stub: Any, method: str, request: Message) -> Any:
        try:
            return getattr(stub, method)(request, **self._call_options())
        except grpc.RpcError as failure:
            raise error_of(failure) from None

    def _ask(self, method: str, request: Message, _answer: type[Result]) -> Result:
        answer: Result = self._retry(lambda stub: self._unary(stub, method, request))
        return answer

    def _open_stream(self, stub: Any, method: Method, requests: Iterator[Message]) -> Iterator[Any]:
        """Raises, without touching the requests, if the server turns the call away."""
        verdict: queue.SimpleQueue[bool] = queue.SimpleQueue()
        # gRPC would swallow this. Without its end marker, the call fails anyway.
        own_errors: list[Exception] = []

        def guarded() -> Iterator[Message]:
            try:
                yield from requests if verdict.get() else ()
            except Exception as error:
                own_errors.append(error)

        def responses() -> Iterator[Any]:
            try:
                yield from call
            except grpc.RpcError as failure:
                raise own_errors[0] if own_errors else error_of(failure) from None
            finally:
                call.cancel()

        call = getattr(stub, method)(guarded(), **self._call_options(is_stream=True))
        is_admitted = False
        try:
            is_admitted = CONFIRM_HEADER in dict(call.initial_metadata() or ())
        finally:
            verdict.put(is_admitted)
        return responses() if is_admitted else iter(list(responses()))

    def _run(self, call: Call[Result]) -> Result:
        def attempt(stub: Any) -> Sequence[Any]:
            try:
                if call.is_clip:
                    return [self._unary(stub, f"{call.method}Clip", call.clip_request())]
            except ResourceExhaustedError as error:
                if not needs_a_stream(error):
                    raise
            return list(self._open_stream(stub, call.method, call.requests()))

        with naming(call.path):
            responses = self._retry(attempt)
        self._pass_on_warnings(responses, call.path)
        return call.finish(responses)

    def _live(self, feed: Feed, chunks: Any) -> Iterator[Any]:
        def requests() -> Iterator[Message]:
            for chunk in chunks_of(chunks):
                yield from feed.requests(chunk)
            yield feed.end()

        for response in self._retry(lambda stub: self._open_stream(stub, feed.method, requests())):
            self._pass_on_warnings([response], None)
            if has_rows(response):
                yield response
