"""A process's memory, as the operating system counts it."""

import re
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

# What docs/deployment.md allows beyond --max-memory.
MEMORY_MARGIN_MIB = 96


def _status_mib(process_id, field):
    status = Path(f"/proc/{process_id}/status").read_text()
    return int(re.search(rf"{field}:\s*(\d+)", status)[1]) / 1024


def peak_mib(process):
    return _status_mib(process.pid, "VmHWM")


@contextmanager
def watching_family(process):
    """Gives a growing list of samples: the resident sizes of the process and of each child."""
    samples_mib, over = [], threading.Event()

    def watch():
        while not over.wait(0.005):
            with suppress(OSError, TypeError):  # one has just ended
                lists = Path(f"/proc/{process.pid}/task").glob("*/children")
                family = [process.pid, *" ".join(path.read_text() for path in lists).split()]
                samples_mib.append([_status_mib(member, "VmRSS") for member in family])

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield samples_mib
    finally:
        over.set()
        watcher.join()
