"""Which server a call goes to, and whether it is tried again."""

import itertools
import logging
import os
import random
import threading
import time
import weakref
from collections.abc import Iterator, Sequence
from typing import Any

from spectrail.errors import InvalidArgumentError
from spectrail.local import LocalServer
from spectrail.names import NameWatch

# Audio that crashes the private server must not do so for ever.
_MAX_RESTARTS = 2
_USUAL_WAIT_S = 60

_all: "weakref.WeakSet[Servers]" = weakref.WeakSet()


class Servers:
    """A copy in another process, forked or unpickled, uses the same servers."""

    def __init__(
        self,
        address: str | Sequence[str] | None,
        backend: str | None,
        threads: int | None,
        wait_s: float | None,
    ) -> None:
        if wait_s is not None and not wait_s >= 0:
            raise InvalidArgumentError(f"wait_s must be 0 or more, not {wait_s}")
        if address is not None and (backend is not None or threads is not None):
            raise InvalidArgumentError(
                "backend and threads are for a private server, not an address"
            )
        self._addresses = address.split(",") if isinstance(address, str) else list(address or [])
        if address is not None and not (self._addresses and all(self._addresses)):
            raise InvalidArgumentError("an address is empty; None stands for a private server")
        self._settings = (address, backend, threads, wait_s)
        self._flags = [
            f"--{name}={value}"
            for name, value in (("backend", backend), ("threads", threads))
            if value is not None
        ]
        self._wait_s = wait_s
        self.names = NameWatch()
        self._local: LocalServer | None = None
        self._call_numbers = itertools.count()
        self.has_answered = False
        self._lock = threading.Lock()
        _all.add(self)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._local is None:
            return Servers, self._settings
        return Servers, (self._local.address, None, None, self._wait_s)

    @property
    def address_count(self) -> int:
        return max(1, sum(map(self.names.address_count, self._addresses)))

    def attempts(self) -> Iterator[tuple[float, str]]:
        """For one call: how long to pause, and then where to try. It ends when hope does."""
        addresses, _ = self._ready()
        first = next(self._call_numbers)
        in_order = [addresses[(first + i) % len(addresses)] for i in range(len(addresses))]
        for address in in_order:
            self.names.refresh(address)
            yield 0, address
        wait_s = _USUAL_WAIT_S if self._wait_s is None else self._wait_s
        if not (self.has_answered or self._local):
            # An address that has never answered is more likely wrong than down.
            if not self._wait_s:
                return
            logging.getLogger("spectrail").warning(
                "waiting up to %g s for a server at %s", wait_s, ", ".join(addresses)
            )
        deadline, pause_s, restart_count = time.monotonic() + wait_s, 0.05, 0
        while time.monotonic() < deadline:
            restart_count += self._ready()[1]
            if restart_count > _MAX_RESTARTS:
                return
            share_s = pause_s * random.uniform(0.5, 1) / len(in_order)
            for address in in_order:
                self.names.refresh(address)
                yield share_s, address
            pause_s = min(1.5 * pause_s, 2)

    def close(self) -> None:
        with self._lock:
            if self._local:
                self._local.close()
            self._local = None

    def _ready(self) -> tuple[list[str], bool]:
        """The addresses, and whether the private server had to be started."""
        if self._addresses:
            return self._addresses, False
        with self._lock:
            self._local = self._local or LocalServer(self._flags)
            return [self._local.address], self._local.ensure_running()


def _renew_locks() -> None:
    for servers in _all:
        servers._lock = threading.Lock()


os.register_at_fork(after_in_child=_renew_locks)
