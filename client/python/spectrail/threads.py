"""Work on several threads, which ends as soon as its caller stops waiting, as after Ctrl-C."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")

_worker = threading.local()


def in_order(work: Callable[[Any], Result], items: Iterable[Any], jobs: int) -> Iterator[Result]:
    """One job runs on the caller's thread."""
    if jobs == 1:
        yield from (work(item) for item in items)
        return
    cancelled = threading.Event()
    pool = ThreadPoolExecutor(jobs, initializer=lambda: setattr(_worker, "cancelled", cancelled))
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) >= 2 * jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


def raise_if_cancelled() -> None:
    """The extension calls this during long work, since only the main thread sees signals."""
    if hasattr(_worker, "cancelled") and _worker.cancelled.is_set():
        raise CancelledError
