"""The blocking client."""

import contextlib
import os
import queue
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Self

import grpc
from google.protobuf.message import Message

from spectrail import calls, wire
from spectrail.base import CONFIRM_HEADER, BaseClient
from spectrail.blocking import Blocking
from spectrail.calls import Call, Method, Result
from spectrail.errors import BusyError, NeedsStreamError, SpectrailError, UnavailableError, error_of
from spectrail.live import Feed
from spectrail.results import Answer
from spectrail.v1 import design_pb2, service_pb2


class Client(BaseClient, Blocking):
    """The package's calls on a server. Thread-safe, and may be forked or pickled."""

    _grpc = grpc

    def design_window(self, **options: Any) -> design_pb2.DesignResponse:
        """Tells how a window suits a hop, as `spectrail design window` does."""
        return self._ask(
            "Design", calls.design_request("window", options), design_pb2.DesignResponse
        )

    def design_bands(self, **options: Any) -> design_pb2.DesignResponse:
        """Tells how a filter bank would be laid out, as `spectrail design bands` does."""
        return self._ask(
            "Design", calls.design_request("bands", options), design_pb2.DesignResponse
        )

    def info(self) -> service_pb2.GetInfoResponse:
        """Gives a server's version, back end and load."""
        return self._ask("GetInfo", service_pb2.GetInfoRequest(), service_pb2.GetInfoResponse)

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

    def _unary(self, stub: Any, method: str, request: Message | bytes) -> Any:
        try:
            return getattr(stub, method)(request, **self._call_options())
        except grpc.RpcError as failure:
            raise error_of(failure) from None

    def _ask(self, method: str, request: Message, _answer: type[Result]) -> Result:
        answer: Result = self._retry(lambda stub: self._unary(stub, method, request))
        return answer

    def _open_stream(self, stub: Any, method: Method, requests: Iterator[bytes]) -> Iterator[Any]:
        """Raises, without touching the requests, if the server turns the call away."""
        verdict: queue.SimpleQueue[bool] = queue.SimpleQueue()
        # gRPC would swallow this. Without its end marker, the call fails anyway.
        own_errors: list[Exception] = []

        def guarded() -> Iterator[bytes]:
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

    def _answer(self, call: Call[Any]) -> Answer:
        call.decode_segment()

        def attempt(stub: Any) -> Sequence[Any]:
            with contextlib.suppress(NeedsStreamError):
                if call.is_clip:
                    return [self._unary(stub, f"{call.method}Clip", call.serialized_clip())]
            return list(self._open_stream(stub, call.method, call.serialized_stream()))

        return wire.answer_of(self._retry(attempt))

    def _answers(self, feed: Feed, chunks: Iterable[Any]) -> Iterator[Answer]:
        def requests() -> Iterator[bytes]:
            for chunk in chunks:
                yield from (wire.stream_request(part) for part in feed.parts(chunk))
            feed.end()
            yield wire.END_REQUEST

        for response in self._retry(lambda stub: self._open_stream(stub, feed.method, requests())):
            yield wire.answer_of([response])

    def _usual_job_count(self) -> int:
        return self._job_count(self.info())
