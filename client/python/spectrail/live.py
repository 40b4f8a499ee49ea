"""The parts of calls whose input comes bit by bit: a config, and then pieces."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from spectrail import configs
from spectrail.audio import is_one_source, source_of
from spectrail.configs import Config, Method
from spectrail.errors import InvalidArgumentError
from spectrail.models import Magnitudes, Model
from spectrail.options import Options
from spectrail.sources import Pcm, Piece
from spectrail.tensors import Arrays, cut


class Feed(ABC):
    def __init__(self, method: Method) -> None:
        self.method = method
        self._has_begun = False

    @abstractmethod
    def parts(self, chunk: Any) -> Iterator[Config | Piece]: ...

    def chunks_of(self, chunks: Any) -> Any:
        is_array = hasattr(chunks, "__array__") or hasattr(chunks, "__dlpack__")
        return [chunks] if is_array or is_one_source(chunks) else chunks

    def end(self) -> None:
        if not self._has_begun:
            raise InvalidArgumentError("the stream has no chunks")


class AudioFeed(Feed):
    """The first chunk tells the samples' type and channels."""

    def __init__(
        self, configure: Callable[[Options, Pcm | None], Config], options: Options
    ) -> None:
        own = {name: value for name, value in options.items() if name != "channels_first"}
        super().__init__(configure(own, None).method)  # so that a wrong option waits for no sound
        self._configure = configure
        self._options = options
        self._pcm: Pcm | None = None

    def parts(self, chunk: Any) -> Iterator[Config | Piece]:
        rest = dict(self._options)
        # One row of as many values as there are channels is a sample of each.
        if self._pcm and getattr(chunk, "shape", None) == (1, self._pcm.channel_count):
            rest.setdefault("channels_first", False)
        source = source_of(chunk, rest)
        if not self._has_begun:
            self._has_begun, self._pcm = True, source.pcm
            yield self._configure(rest, source.pcm)
        if source.pcm != self._pcm:
            raise InvalidArgumentError(
                "every chunk must have the first one's type, channels and rate"
            )
        yield from source.pieces()


class FrameFeed(Feed):
    """The model gives only its parameters: the frames decide the length."""

    def __init__(self, model: Model | Magnitudes, options: Options) -> None:
        super().__init__("Synthesize")
        message, _ = model.to_message()
        getattr(message, str(message.WhichOneof("kind"))).ClearField("sample_count")
        self._config = configs.for_synthesis(message, options)
        self._frame_counts: Counter[str] = Counter()

    def parts(self, chunk: Arrays) -> Iterator[Config | Piece]:
        if not self._has_begun:
            self._has_begun = True
            yield self._config
        yield from cut(chunk, self._frame_counts)
        self._frame_counts.update({name: len(array) for name, array in chunk.items()})
