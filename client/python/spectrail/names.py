"""Notices when a host name has gained an address, which gRPC learns only by losing a server."""

import ipaddress
import math
import re
import socket
import time
from dataclasses import dataclass, field

_LOOK_UP_PERIOD_S = 1
# Some name servers give a different few of a name's addresses each time.
_MEMORY_S = 60
_HOST_AND_PORT = re.compile(r"(?:dns:///)?(\[.*\]|[^:/]+):\d+")


def host_of(address: str) -> str | None:
    found = _HOST_AND_PORT.fullmatch(address)
    return found[1].strip("[]") if found and found[1] != "unix" else None


def is_this_machine(address: str) -> bool:
    host = host_of(address)
    return host == "localhost" or bool((number := _as_number(host)) and number.is_loopback)


def _as_number(host: str | None) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host or "")
    except ValueError:
        return None


@dataclass
class _Name:
    next_look_s: float = 0
    last_seen_s: dict[object, float] = field(default_factory=dict)  # by address
    address_count: int = 1
    generation: int = 0


class NameWatch:
    """A race between threads costs a look-up or a channel at most, so it has no lock."""

    def __init__(self) -> None:
        self._names: dict[str, _Name] = {}

    def generation(self, address: str) -> int:
        """It grows when the name needs a new channel."""
        return self._names[address].generation if address in self._names else 0

    def address_count(self, address: str) -> int:
        return self._names[address].address_count if address in self._names else 1

    def refresh(self, address: str) -> None:
        name, now_s = self._names.setdefault(address, _Name()), time.monotonic()
        if now_s < name.next_look_s:
            return
        is_first, host = name.next_look_s == 0, host_of(address)
        name.next_look_s = math.inf  # so that a slow name server holds up one call alone
        if host in (None, "localhost") or _as_number(host):
            return
        try:
            found = {each[4] for each in socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)}
        except (OSError, UnicodeError):
            return  # a proxy may know it
        finally:
            name.next_look_s = time.monotonic() + _LOOK_UP_PERIOD_S
        if not is_first and found - name.last_seen_s.keys():
            name.generation += 1
        recent = {each: at_s for each, at_s in name.last_seen_s.items() if now_s - at_s < _MEMORY_S}
        name.last_seen_s = recent | dict.fromkeys(found, now_s)
        name.address_count = len(found)
