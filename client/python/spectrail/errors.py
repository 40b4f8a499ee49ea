"""What a call can raise. A file that cannot be opened raises OSError, as anywhere in Python."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import grpc


class SpectrailError(Exception):
    """A call has failed. The message names the cause, and its wording may change."""

    code = "internal"
    """The kind of fault, in words that never change."""
    option: str | None = None
    """The option that is at fault, if it is one."""

    def __init__(self, *args: object, option: str | None = None) -> None:
        super().__init__(*args)
        self.option = option


class InvalidArgumentError(SpectrailError, ValueError):
    """The options, the audio or the model cannot be used."""

    code = "invalid-argument"


class ResourceExhaustedError(SpectrailError):
    """The call has passed one of the limits."""

    code = "resource-exhausted"


class BusyError(ResourceExhaustedError):
    """The server has had no room for the call, for as long as the client would wait."""

    code = "busy"


class NeedsStreamError(ResourceExhaustedError):
    """The result is too large for one message. The clients then ask again by a stream."""

    code = "needs-stream"


class UnauthenticatedError(SpectrailError):
    """The server wants a token, or another one."""

    code = "unauthenticated"


class UnavailableError(SpectrailError, ConnectionError):
    """No server answers, or the private one does not start."""

    code = "unavailable"


class DeadlineExceededError(SpectrailError, TimeoutError):
    """The call has taken longer than the client's timeout_s."""

    code = "deadline-exceeded"


class SpectrailWarning(UserWarning):
    """The call has a result, but something is amiss, such as a file that is cut short."""


_BY_CODE: dict[str, type[SpectrailError]] = {
    kind.code: kind
    for kind in (
        InvalidArgumentError,
        ResourceExhaustedError,
        BusyError,
        NeedsStreamError,
        UnauthenticatedError,
        UnavailableError,
        DeadlineExceededError,
    )
}


def is_own_fault(error: Exception) -> bool:
    """Whether other sources may well succeed."""
    return not isinstance(error, UnavailableError | BusyError | UnauthenticatedError)


def error_with(code: str, message: str, option: str) -> SpectrailError:
    return _BY_CODE.get(code, SpectrailError)(message, option=option or None)


def error_of(failure: "grpc.RpcError") -> SpectrailError:
    pairs: Any = failure.trailing_metadata() or ()
    trailers = dict(tuple(pair) for pair in pairs)
    message = failure.details() or failure.code().name
    code = trailers.get("spectrail-code") or _code_by_status(failure.code().name, message, trailers)
    return error_with(code, message, trailers.get("spectrail-option", ""))


def _code_by_status(status: str, message: str, trailers: dict[str, Any]) -> str:
    """For what gRPC itself says, and for servers of release 0.1, which send no code."""
    if status == "RESOURCE_EXHAUSTED" and "grpc-retry-pushback-ms" in trailers:
        return BusyError.code
    if status == "RESOURCE_EXHAUSTED" and "use the streaming call" in message:
        return NeedsStreamError.code
    # A server that is shutting down cancels its calls.
    return UnavailableError.code if status == "CANCELLED" else status.lower().replace("_", "-")
