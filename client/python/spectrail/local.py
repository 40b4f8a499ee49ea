"""A server for one Python process and its children."""

import logging
import os
import shutil
import subprocess
import tempfile
import threading
import weakref
from collections.abc import Sequence
from typing import IO
from urllib.parse import quote

from spectrail.errors import UnavailableError
from spectrail.installation import find_program

_MAX_SOCKET_FOLDER_BYTES = 70
_STOP_TIMEOUT_S = 10
_NOT_INHERITED = tuple(
    f"SPECTRAIL_{name}" for name in ("CONFIG", "HEALTH_", "LOG_", "METRICS_", "TLS_", "TOKEN_")
)


class LocalServer:
    """It listens on a socket that only this user can reach, and never outlives its owner."""

    def __init__(self, flags: Sequence[str]) -> None:
        is_short = len(os.fsencode(tempfile.gettempdir())) <= _MAX_SOCKET_FOLDER_BYTES
        folder = tempfile.mkdtemp(prefix="spectrail-", dir=None if is_short else "/tmp")
        self.address = f"unix:{quote(os.fsencode(folder))}/socket"
        self._owner_id = os.getpid()
        self._flags = flags
        self._running: list[subprocess.Popen[str]] = []
        self.close = weakref.finalize(self, _stop, self._owner_id, self._running, folder)

    def ensure_running(self) -> bool:
        """Tells whether it had to be started. Only the owner does that."""
        if os.getpid() != self._owner_id or (self._running and self._running[0].poll() is None):
            return False
        _stop_processes(self._running)
        command = [find_program(), "serve", "--listen", self.address, "--stop-with-stdin"]
        # It is reached through a file that only this user can open, and its log is read here.
        environment = {k: v for k, v in os.environ.items() if not k.startswith(_NOT_INHERITED)}
        try:
            # In a session of its own, where the Ctrl-C that stops one call does not reach it.
            process = subprocess.Popen(
                [*command, "--drain-time=0", "--max-idle=2000000000", *self._flags],
                env=environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
                start_new_session=True,
            )
        except OSError as error:
            raise UnavailableError(f"cannot start the private server: {error}") from None
        self._running.append(process)
        assert process.stderr is not None
        lines = []
        for line in process.stderr:
            _log(line)
            if "listening on" in line:
                threading.Thread(target=_log_all, args=(process.stderr,), daemon=True).start()
                return True
            lines.append(line.strip())
        process.stderr.close()
        _stop_processes(self._running)
        raise UnavailableError(f"the private server did not start: {' '.join(lines)}")


def _log(line: str) -> None:
    is_serious = "[warning]" in line or "[error]" in line
    logging.getLogger("spectrail").log(
        logging.WARNING if is_serious else logging.INFO, "%s", line.rstrip()
    )


def _log_all(lines: IO[str]) -> None:
    with lines:
        for line in lines:
            _log(line)


def _stop_processes(running: list[subprocess.Popen[str]]) -> None:
    while running:
        process = running.pop()
        process.terminate()
        try:
            process.wait(_STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        if process.stdin:
            process.stdin.close()


def _stop(owner_id: int, running: list[subprocess.Popen[str]], folder: str) -> None:
    if os.getpid() == owner_id:
        _stop_processes(running)
        shutil.rmtree(folder, ignore_errors=True)
