"""What the blocking and the asyncio client share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from spectrail import wire
from spectrail.access import Access
from spectrail.channels import channel_options, keep_freed_memory
from spectrail.errors import BusyError, SpectrailError, UnavailableError
from spectrail.servers import Servers
from spectrail.v1 import service_pb2, service_pb2_grpc

# So that some calls are always waiting while others upload or are unpacked.
_CALLS_PER_SERVER_THREAD = 3
# The server echoes it once it has room for a stream. Until then, no input is taken.
CONFIRM_HEADER = "spectrail-confirm"


def _stub_of(channel: Any) -> Any:
    """As the generated one, but the calls that carry sound take and give what `wire` does."""
    stub = service_pb2_grpc.SpectrailServiceStub(channel)  # type: ignore[no-untyped-call]
    service = service_pb2.DESCRIPTOR.services_by_name["SpectrailService"]
    for method in service.methods:
        if "tensors" in method.output_type.fields_by_name:
            make = channel.stream_stream if method.client_streaming else channel.unary_unary
            path = f"/{service.full_name}/{method.name}"
            setattr(
                stub, method.name, make(path, None, wire.parse_response, _registered_method=True)
            )
    return stub


class BaseClient(ABC):
    _grpc: Any  # the module that makes its channels

    def __init__(
        self,
        address: str | Sequence[str] | None = None,
        *,
        access: Access | None = None,
        backend: str | None = None,
        threads: int | None = None,
        timeout_s: float | None = None,
        wait_s: float | None = None,
        warn: bool = True,
    ) -> None:
        """`address` is HOST:PORT, or several. Without one, the first call starts a private server.

        `backend` and `threads` are that server's. `timeout_s` limits each attempt at a call. A call
        whose server is lost or busy goes to another, or waits up to `wait_s`, by default 60. If
        that is given, it also waits for a server that has never answered. With `warn`, the server's
        warnings become SpectrailWarning.
        """
        self._servers = Servers(address, backend, threads, wait_s)
        self._access = access or Access()
        self._timeout_s = timeout_s
        self._warns = warn
        self._channels: dict[tuple[object, str, int], tuple[Any, Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_channels": {}}

    def _open_channel(self, address: str) -> Any:
        keep_freed_memory()
        options = [*channel_options(address), *self._access.channel_options]
        if credentials := self._access.credentials():
            return self._grpc.secure_channel(address, credentials, options)
        return self._grpc.insecure_channel(address, options)

    def _call_options(self, is_stream: bool = False) -> dict[str, Any]:
        confirm = ((CONFIRM_HEADER, "1"),) if is_stream else ()
        return {"timeout": self._timeout_s, "metadata": (*self._access.metadata, *confirm)}

    def _note_refusal(self, error: UnavailableError | BusyError, address: str) -> SpectrailError:
        if isinstance(error, UnavailableError):
            return UnavailableError(f"no Spectrail server answers at {address}: {error}")
        self._servers.has_answered = True
        return error

    @abstractmethod
    def _channel_scope(self) -> object:
        """A channel serves only while this stays the same."""

    def _stub(self, address: str) -> Any:
        # A name's older channels finish their calls, and then go idle.
        key = (self._channel_scope(), address, self._servers.names.generation(address))
        if key not in self._channels:
            channel = self._open_channel(address)
            self._channels.setdefault(key, (channel, _stub_of(channel)))
        return self._channels[key][1]

    def _take_channels(self) -> list[Any]:
        own = [key for key in self._channels if key[0] == self._channel_scope()]
        return [self._channels.pop(key)[0] for key in own]

    def _job_count(self, info: service_pb2.GetInfoResponse) -> int:
        return _CALLS_PER_SERVER_THREAD * info.thread_count * self._servers.address_count
