"""What a call can raise. A file that cannot be opened raises OSError, as anywhere in Python."""

from typing import Any

import grpc


class SpectrailError(Exception):
    """A call has failed. The message names the cause."""


class InvalidArgumentError(SpectrailError, ValueError):
    """The options, the audio or the model cannot be used."""


class ResourceExhaustedError(SpectrailError):
    """The call has passed one of the server's limits."""


class BusyError(ResourceExhaustedError):
    """The server has had no room for the call, for as long as the client would wait."""


class UnauthenticatedError(SpectrailError):
    """The server wants a token, or another one."""


class UnavailableError(SpectrailError, ConnectionError):
    """No server answers, or the private one does not start."""


class DeadlineExceededError(SpectrailError, TimeoutError):
    """The call has taken longer than the client's timeout_s."""


class SpectrailWarning(UserWarning):
    """The call has a result, but something is amiss, such as a file that is cut short."""


_BY_STATUS: dict[grpc.StatusCode, type[SpectrailError]] = {
    grpc.StatusCode.INVALID_ARGUMENT: InvalidArgumentError,
    grpc.StatusCode.RESOURCE_EXHAUSTED: ResourceExhaustedError,
    grpc.StatusCode.UNAUTHENTICATED: UnauthenticatedError,
    grpc.StatusCode.UNAVAILABLE: UnavailableError,
    grpc.StatusCode.CANCELLED: UnavailableError,  # by a server that is shutting down
    grpc.StatusCode.DEADLINE_EXCEEDED: DeadlineExceededError,
}


def error_of(failure: grpc.RpcError) -> SpectrailError:
    kind = _BY_STATUS.get(failure.code(), SpectrailError)
    trailers: Any = failure.trailing_metadata() or ()
    if kind is ResourceExhaustedError and any(
        key == "grpc-retry-pushback-ms" for key, _ in trailers
    ):
        kind = BusyError
    return kind(failure.details() or failure.code().name)
