"""The asyncio client."""

import asyncio
import os
from collections import deque
from collections.abc import (
    AsyncGenerator,
    AsyncIterable,
    AsyncIterator,
    Awaitable,
    Callable,
    Iterable,
    Iterator,
    Sequence,
)
from contextlib import aclosing, suppress
from functools import partial
from typing import Any, Literal, Self, TypeAlias, TypeVar, overload

import grpc
import numpy as np
from google.protobuf.message import Message
from numpy.typing import NDArray

from spectrail import calls
from spectrail.audio import Audio, Sound
from spectrail.base import BaseClient, chunks_of, has_rows, is_own_fault, naming, sources_of
from spectrail.calls import Call, Effect, Features, Method, Result
from spectrail.errors import ResourceExhaustedError, SpectrailError, UnavailableError, error_of
from spectrail.live import AudioFeed, Feed, FrameFeed
from spectrail.models import Magnitudes, Model
from spectrail.results import Analysis, samples_of
from spectrail.servers import CHANNEL_OPTIONS
from spectrail.tensors import Arrays, join
from spectrail.v1 import design_pb2, service_pb2

Item = TypeVar("Item")
Many: TypeAlias = Iterable[Item] | AsyncIterable[Item]


async def _each(items: Many[Item]) -> AsyncIterator[Item]:
    if isinstance(items, AsyncIterable):
        async for item in items:
            yield item
    else:
        for item in items:
            yield item


async def _off_the_loop(items: Iterator[Item]) -> AsyncIterator[Item]:
    """For those that read a file or start a process."""
    while (item := await asyncio.to_thread(next, items, None)) is not None:
        yield item


class Client(BaseClient):
    """As spectrail.Client. Streams and `map` take asynchronous iterables too."""

    async def analyze(self, audio: Audio, features: Features, **options: Any) -> Analysis:
        return await self._run(calls.analysis(audio, features, options))

    async def synthesize(self, model: Model | Magnitudes, **options: Any) -> Sound:
        return await self._run(calls.synthesis(model, options))

    async def transform(self, audio: Audio, effect: Effect, **options: Any) -> Sound:
        return await self._run(calls.transformation(audio, effect, options))

    async def stretch(
        self, audio: Audio, ratio: float = 1, semitones: float = 0, **options: Any
    ) -> Sound:
        return await self.transform(audio, "stretch", ratio=ratio, semitones=semitones, **options)

    async def cross(self, modulator: Audio, carrier: Audio, **options: Any) -> Sound:
        return await self._run(calls.crossing(modulator, carrier, options))

    async def design_window(self, **options: Any) -> design_pb2.DesignResponse:
        return await self._ask(
            "Design", calls.design_request("window", options), design_pb2.DesignResponse
        )

    async def design_bands(self, **options: Any) -> design_pb2.DesignResponse:
        return await self._ask(
            "Design", calls.design_request("bands", options), design_pb2.DesignResponse
        )

    async def info(self) -> service_pb2.GetInfoResponse:
        return await self._ask("GetInfo", service_pb2.GetInfoRequest(), service_pb2.GetInfoResponse)

    @overload
    def map(
        self,
        sources: Many[Audio],
        features: Features,
        *,
        jobs: int | None = None,
        return_exceptions: Literal[False] = False,
        **options: Any,
    ) -> AsyncIterator[Analysis]: ...
    @overload
    def map(
        self,
        sources: Many[Audio],
        features: Features,
        *,
        jobs: int | None = None,
        return_exceptions: Literal[True],
        **options: Any,
    ) -> AsyncIterator[Analysis | Exception]: ...
    async def map(
        self,
        sources: Many[Audio],
        features: Features,
        *,
        jobs: int | None = None,
        return_exceptions: bool = False,
        **options: Any,
    ) -> AsyncIterator[Analysis | Exception]:
        calls.analyze_config(features, options)
        jobs = self._job_count(await self.info()) if jobs is None else jobs

        async def analyze_one(audio: Audio) -> Analysis | Exception:
            try:
                return await self.analyze(audio, features, **options)
            except (SpectrailError, OSError) as error:
                if return_exceptions and is_own_fault(error):
                    return error
                raise

        pending: deque[asyncio.Task[Analysis | Exception]] = deque()
        try:
            async for audio in _each(sources_of(sources)):
                pending.append(asyncio.create_task(analyze_one(audio)))
                if len(pending) >= jobs:
                    yield await pending.popleft()
            while pending:
                yield await pending.popleft()
        finally:
            for task in pending:
                task.cancel()
            await asyncio.gather(*pending, return_exceptions=True)

    def analyze_stream(
        self, chunks: Many[Audio] | Audio, features: Features, **options: Any
    ) -> AsyncIterator[Arrays]:
        feed = AudioFeed("Analyze", partial(calls.analyze_config, features), options)
        return self._live(feed, chunks, lambda response: join(response.tensors))

    def transform_stream(
        self, chunks: Many[Audio] | Audio, effect: Effect, **options: Any
    ) -> AsyncIterator[NDArray[np.float32]]:
        feed = AudioFeed("Transform", partial(calls.transform_config, effect), options)
        return self._live(feed, chunks, lambda response: samples_of([response]))

    def synthesize_stream(
        self, model: Model | Magnitudes, frames: Many[Arrays], **options: Any
    ) -> AsyncIterator[NDArray[np.float32]]:
        return self._live(
            FrameFeed(model, options), frames, lambda response: samples_of([response])
        )

    async def close(self) -> None:
        for channel in self._take_channels():
            await channel.close()
        await asyncio.to_thread(self._servers.close)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def _open_channel(self, address: str) -> grpc.aio.Channel:
        return grpc.aio.insecure_channel(address, CHANNEL_OPTIONS)

    def _channel_scope(self) -> object:
        return os.getpid(), asyncio.get_running_loop()

    async def _retry(self, attempt: Callable[[Any], Awaitable[Result]]) -> Result:
        failure = UnavailableError()
        async for pause_s, address in _off_the_loop(self._servers.attempts()):
            await asyncio.sleep(pause_s)
            try:
                result = await attempt(self._stub(address))
            except UnavailableError as error:
                failure = UnavailableError(f"no Spectrail server answers at {address}: {error}")
            else:
                self._servers.has_answered = True
                return result
        raise failure

    async def _unary(self, stub: Any, method: str, request: Message) -> Any:
        try:
            return await getattr(stub, method)(request, timeout=self._timeout_s)
        except grpc.RpcError as failure:
            raise error_of(failure) from None

    async def _ask(self, method: str, request: Message, _answer: type[Result]) -> Result:
        answer: Result = await self._retry(lambda stub: self._unary(stub, method, request))
        return answer

    async def _stream(
        self, stub: Any, method: Method, requests: AsyncIterator[Message]
    ) -> AsyncGenerator[Any]:
        # gRPC would swallow this. Without its end marker, the call fails anyway.
        own_errors: list[Exception] = []

        async def guarded() -> AsyncIterator[Message]:
            try:
                async for request in requests:
                    yield request
            except Exception as error:
                own_errors.append(error)

        responses = getattr(stub, method)(guarded(), timeout=self._timeout_s)
        try:
            async for response in responses:
                yield response
        except grpc.RpcError as failure:
            raise own_errors[0] if own_errors else error_of(failure) from None
        finally:
            responses.cancel()

    async def _run(self, call: Call[Result]) -> Result:
        async def attempt(stub: Any) -> Sequence[Any]:
            if call.is_clip:
                request = await asyncio.to_thread(call.clip_request)
                with suppress(
                    ResourceExhaustedError
                ):  # the result may be too large for one message
                    return [await self._unary(stub, f"{call.method}Clip", request)]
            return [
                r async for r in self._stream(stub, call.method, _off_the_loop(call.requests()))
            ]

        with naming(call.path):
            responses = await self._retry(attempt)
        self._pass_on_warnings(responses, call.path)
        return call.finish(responses)

    async def _live(
        self, feed: Feed, chunks: Any, unpack: Callable[[Any], Result]
    ) -> AsyncIterator[Result]:
        async def requests() -> AsyncIterator[Message]:
            async for chunk in _each(chunks_of(chunks)):
                for request in feed.requests(chunk):
                    yield request
            yield feed.end()

        # A stream cannot be repeated, so it goes to a server that has just answered.
        async def answering(stub: Any) -> Any:
            await self._unary(stub, "GetInfo", service_pb2.GetInfoRequest())
            return stub

        stub = await self._retry(answering)
        async with aclosing(self._stream(stub, feed.method, requests())) as responses:
            async for response in responses:
                self._pass_on_warnings([response], None)
                if has_rows(response):
                    yield unpack(response)
