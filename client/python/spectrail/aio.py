"""The asyncio client."""

import asyncio
import os
import weakref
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
from numpy.typing import ArrayLike, NDArray

from spectrail import batch, calls, configs, wire
from spectrail.audio import Audio, Sound
from spectrail.base import CONFIRM_HEADER, BaseClient
from spectrail.batch import Batch
from spectrail.blocking import check_analysis, name_file, sources_of
from spectrail.calls import Call, Effect, Features, Method, Result
from spectrail.errors import (
    BusyError,
    NeedsStreamError,
    SpectrailError,
    UnavailableError,
    error_of,
    is_own_fault,
)
from spectrail.live import AudioFeed, Feed, FrameFeed
from spectrail.models import Magnitudes, Model
from spectrail.results import Analysis, Answer, pass_on_warnings, samples_of
from spectrail.tensors import Arrays
from spectrail.v1 import design_pb2, service_pb2

Item = TypeVar("Item")
Many: TypeAlias = Iterable[Item] | AsyncIterable[Item]

# gRPC's one thread for asyncio lives as long as any channel, and a fork leaves it behind.
_live_channels: "weakref.WeakSet[Any]" = weakref.WeakSet()
_has_lost_thread = False


def _note_fork() -> None:
    global _has_lost_thread
    _has_lost_thread |= bool(_live_channels)


os.register_at_fork(after_in_child=_note_fork)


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


async def _write(call: Any, request: bytes) -> None:
    """As `call.write`, which turns the status of a stream that has just ended into INTERNAL."""
    inner = getattr(call, "_cython_call", None)
    await getattr(inner, "send_serialized_message", call.write)(request)


class Client(BaseClient):
    """As spectrail.Client. Streams and `map` take asynchronous iterables too."""

    _grpc = grpc.aio

    async def analyze(self, audio: Audio, features: Features = (), **options: Any) -> Analysis:
        return await self._run(calls.analysis(audio, features, options))

    async def analyze_batch(
        self,
        clips: Iterable[Audio] | Audio,
        features: Features = (),
        lengths: ArrayLike | None = None,
        *,
        pad_value: float = 0,
        **options: Any,
    ) -> Batch:
        batch.check_features(check_analysis(features, options).features)
        each = batch.clips_of(clips, lengths, options)
        results = await asyncio.gather(*(self.analyze(clip, features, **own) for clip, own in each))
        return batch.batch_of(results, pad_value)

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
        features: Features = (),
        *,
        jobs: int | None = None,
        return_exceptions: Literal[False] = False,
        **options: Any,
    ) -> AsyncIterator[Analysis]: ...
    @overload
    def map(
        self,
        sources: Many[Audio],
        features: Features = (),
        *,
        jobs: int | None = None,
        return_exceptions: Literal[True],
        **options: Any,
    ) -> AsyncIterator[Analysis | Exception]: ...
    async def map(
        self,
        sources: Many[Audio],
        features: Features = (),
        *,
        jobs: int | None = None,
        return_exceptions: bool = False,
        **options: Any,
    ) -> AsyncIterator[Analysis | Exception]:
        check_analysis(features, options)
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
        self, chunks: Many[Audio] | Audio, features: Features = (), **options: Any
    ) -> AsyncIterator[Arrays]:
        feed = AudioFeed(partial(configs.for_analysis, features), options)
        return self._live(feed, chunks, lambda answer: answer.arrays)

    def transform_stream(
        self, chunks: Many[Audio] | Audio, effect: Effect, **options: Any
    ) -> AsyncIterator[NDArray[np.float32]]:
        feed = AudioFeed(partial(configs.for_transform, effect), options)
        return self._live(feed, chunks, samples_of)

    def synthesize_stream(
        self, model: Model | Magnitudes, frames: Many[Arrays], **options: Any
    ) -> AsyncIterator[NDArray[np.float32]]:
        return self._live(FrameFeed(model, options), frames, samples_of)

    async def close(self) -> None:
        for channel in self._take_channels():
            await channel.close()
        await asyncio.to_thread(self._servers.close)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def _open_channel(self, address: str) -> Any:
        if _has_lost_thread:
            raise RuntimeError(
                "this process was forked while an asyncio client was open, so no call would be "
                "answered: close that client before forking, or start workers by spawn"
            )
        channel = super()._open_channel(address)
        _live_channels.add(channel)
        return channel

    def _channel_scope(self) -> object:
        return os.getpid(), asyncio.get_running_loop()

    async def _retry(self, attempt: Callable[[Any], Awaitable[Result]]) -> Result:
        failure: SpectrailError = UnavailableError()
        async for pause_s, address in _off_the_loop(self._servers.attempts()):
            await asyncio.sleep(pause_s)
            try:
                result = await attempt(self._stub(address))
            except (UnavailableError, BusyError) as error:
                failure = self._note_refusal(error, address)
            else:
                self._servers.has_answered = True
                return result
        raise failure

    async def _unary(self, stub: Any, method: str, request: Message | bytes) -> Any:
        try:
            return await getattr(stub, method)(request, **self._call_options())
        except grpc.RpcError as failure:
            raise error_of(failure) from None

    async def _ask(self, method: str, request: Message, _answer: type[Result]) -> Result:
        answer: Result = await self._retry(lambda stub: self._unary(stub, method, request))
        return answer

    async def _open_stream(
        self, stub: Any, method: Method, requests: AsyncIterator[bytes]
    ) -> AsyncGenerator[Any]:
        """Raises, without touching the requests, if the server turns the call away."""
        call = getattr(stub, method)(**self._call_options(is_stream=True))

        async def send() -> None:
            try:
                async for request in requests:
                    await _write(call, request)
            except (grpc.RpcError, grpc.aio.InternalError, asyncio.InvalidStateError):
                return  # the call has ended, and the reader learns why
            except Exception as error:
                own_errors.append(error)
            # Without its end marker, the call fails.
            await call.done_writing()

        async def responses() -> AsyncGenerator[Any]:
            sender = asyncio.create_task(send())
            try:
                while (response := await call.read()) is not grpc.aio.EOF:
                    yield response
            except grpc.RpcError as failure:
                raise own_errors[0] if own_errors else error_of(failure) from None
            finally:
                call.cancel()
                sender.cancel()
                await asyncio.gather(sender, return_exceptions=True)

        own_errors: list[Exception] = []
        try:
            if CONFIRM_HEADER not in (await call.initial_metadata() or ()):
                await call.read()
        except grpc.RpcError as failure:
            raise error_of(failure) from None
        except asyncio.CancelledError:
            call.cancel()
            raise
        return responses()

    async def _run(self, call: Call[Result]) -> Result:
        async def attempt(stub: Any) -> Sequence[Any]:
            with suppress(NeedsStreamError):
                if call.is_clip:
                    request = await asyncio.to_thread(call.serialized_clip)
                    return [await self._unary(stub, f"{call.method}Clip", request)]
            responses = await self._open_stream(
                stub, call.method, _off_the_loop(call.serialized_stream())
            )
            return [response async for response in responses]

        try:
            if getattr(call.source, "segment", None):
                await asyncio.to_thread(call.decode_segment)
            answer = wire.answer_of(await self._retry(attempt))
        except SpectrailError as error:
            name_file(error, call.source.path)
            raise
        answer.warnings.extend(call.source.warnings)
        if self._warns:
            pass_on_warnings(answer, call.source.path)
        return call.finish(answer)

    async def _live(
        self, feed: Feed, chunks: Any, unpack: Callable[[Answer], Result]
    ) -> AsyncIterator[Result]:
        async def requests() -> AsyncIterator[bytes]:
            async for chunk in _each(feed.chunks_of(chunks)):
                for part in feed.parts(chunk):
                    yield wire.stream_request(part)
            feed.end()
            yield wire.END_REQUEST

        opened = await self._retry(lambda stub: self._open_stream(stub, feed.method, requests()))
        async with aclosing(opened) as responses:
            async for response in responses:
                answer = wire.answer_of([response])
                if self._warns:
                    pass_on_warnings(answer, None)
                if answer.has_rows:
                    yield unpack(answer)
