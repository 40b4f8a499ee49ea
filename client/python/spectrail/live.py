"""The requests of calls whose input comes bit by bit."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from google.protobuf.message import Message

from spectrail.audio import upload_of
from spectrail.calls import Method, request_of, synthesize_config
from spectrail.errors import InvalidArgumentError
from spectrail.models import Magnitudes, Model
from spectrail.options import Options
from spectrail.tensors import Arrays, cut
from spectrail.v1 import options_pb2


class Feed(ABC):
    def __init__(self, method: Method) -> None:
        self.method = method
        self._has_begun = False

    @abstractmethod
    def requests(self, chunk: Any) -> Iterator[Message]: ...

    def end(self) -> Message:
        if not self._has_begun:
            raise InvalidArgumentError("the stream has no chunks")
        return request_of(self.method, end=True)


class AudioFeed(Feed):
    """The first chunk tells the samples' type and channels."""

    def __init__(
        self, method: Method, configure: Callable[[Options], Any], options: Options
    ) -> None:
        super().__init__(method)
        self._configure = configure
        self._options = options
        self._pcm: options_pb2.PcmFormat | None = None
        configure(options)  # so that a wrong option does not wait for sound

    def requests(self, chunk: Any) -> Iterator[Message]:
        rest = dict(self._options)
        upload = upload_of(chunk, rest)
        if not self._has_begun:
            self._has_begun, self._pcm = True, upload.pcm
            config = self._configure(rest)
            if upload.pcm is not None:
                config.pcm.CopyFrom(upload.pcm)
            yield request_of(self.method, config=config)
        if upload.pcm != self._pcm:
            raise InvalidArgumentError(
                "every chunk must have the first one's type, channels and rate"
            )
        for piece in upload.pieces():
            yield request_of(self.method, audio=piece)


class FrameFeed(Feed):
    """The model gives only its parameters: the frames decide the length."""

    def __init__(self, model: Model | Magnitudes, options: Options) -> None:
        super().__init__("Synthesize")
        message, _ = model.to_message()
        getattr(message, str(message.WhichOneof("kind"))).ClearField("sample_count")
        self._config = synthesize_config(message, options)
        self._frame_counts: Counter[str] = Counter()

    def requests(self, chunk: Arrays) -> Iterator[Message]:
        if not self._has_begun:
            self._has_begun = True
            yield request_of(self.method, config=self._config)
        for tensor in cut(chunk, self._frame_counts):
            yield request_of(self.method, tensors=[tensor])
        self._frame_counts.update({name: len(array) for name, array in chunk.items()})
