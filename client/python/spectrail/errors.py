"""What a call can raise. A file that cannot be opened raises OSError, as anywhere in Python."""

import grpc


class SpectrailError(Exception):
    """A call has failed. The message names the cause."""


class InvalidArgumentError(SpectrailError, ValueError):
    """The options, the audio or the model cannot be used."""


class ResourceExhaustedError(SpectrailError):
    """The call has passed one of the server's limits."""


class UnavailableError(SpectrailError, ConnectionError):
    """No server answers, or the private one does not start."""


class DeadlineExceededError(SpectrailError, TimeoutError):
    """The call has taken longer than the client's timeout_s."""


class SpectrailWarning(UserWarning):
    """The call has a result, but something is amiss, such as a file that is cut short."""


_BY_STATUS: dict[grpc.StatusCode, type[SpectrailError]] = {
    grpc.StatusCode.INVALID_ARGUMENT: InvalidArgumentError,
    grpc.StatusCode.RESOURCE_EXHAUSTED: ResourceExhaustedError,
    grpc.StatusCode.UNAVAILABLE: UnavailableError,
    grpc.StatusCode.CANCELLED: UnavailableError,  # by a server that is shutting down
    grpc.StatusCode.DEADLINE_EXCEEDED: DeadlineExceededError,
}


def error_of(failure: grpc.RpcError) -> SpectrailError:
    return _BY_STATUS.get(failure.code(), SpectrailError)(failure.details() or failure.code().name)
