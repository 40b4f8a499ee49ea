"""The calls in this process, on the caller's thread and without the GIL."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from spectrail import plans
from spectrail.blocking import Blocking
from spectrail.calls import Call
from spectrail.configs import Config
from spectrail.installation import native
from spectrail.live import Feed
from spectrail.results import Answer

if TYPE_CHECKING:
    from spectrail._native import Stream

# A stream gives its rows in pieces of about this size at most, however long a chunk is.
_MAX_ANSWER_BYTES = 1 << 20


class InProcess(Blocking):
    """It has no state, so its methods pickle to the same bytes each time."""

    def _answer(self, call: Call[Any]) -> Answer:
        return plans.run(call.config, call.source)

    def _answers(self, feed: Feed, chunks: Iterable[Any]) -> Iterator[Answer]:
        for chunk in chunks:
            for part in feed.parts(chunk):
                if isinstance(part, Config):
                    stream = native.Stream(plans.plan_of(part), _MAX_ANSWER_BYTES)
                else:
                    plans.push(stream, part)
                    yield from _drain(stream)
        feed.end()
        stream.close()
        yield from _drain(stream)

    def _usual_job_count(self) -> int:
        return native.available_cores()


def _drain(stream: "Stream") -> Iterator[Answer]:
    yield Answer._make(stream.take())
    while stream.has_work():
        stream.resume()
        yield Answer._make(stream.take())
