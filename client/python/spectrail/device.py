"""Batches that lie on a GPU, and whose features stay there."""

from __future__ import annotations

import os
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spectrail import audio, batch, configs, plans
from spectrail.batch import Batch
from spectrail.configs import Features
from spectrail.errors import InvalidArgumentError, SpectrailWarning
from spectrail.installation import MODULE_FOLDER, native
from spectrail.options import Options
from spectrail.sources import Pcm

if TYPE_CHECKING:
    from spectrail._native import DeviceQueue

_DLPACK_CUDA = 2
_DLPACK_DEFAULT_STREAM = 1


class _Library(NamedTuple):
    """What DLPack leaves out. Each function takes the library's module first."""

    select_device: Callable[[Any, int], AbstractContextManager[Any]]
    current_stream: Callable[[Any], int]
    full: Callable[[Any, Any, list[int], float, str], Any]


_LIBRARIES = {
    "torch": _Library(
        lambda torch, ordinal: torch.cuda.device(ordinal),
        lambda torch: torch.cuda.current_stream().cuda_stream,
        lambda torch, like, shape, value, dtype: torch.full(
            shape, value, dtype=getattr(torch, dtype), device=like.device
        ),
    ),
    "cupy": _Library(
        lambda cupy, ordinal: cupy.cuda.Device(ordinal),
        lambda cupy: cupy.cuda.get_current_stream().ptr,
        lambda cupy, _like, shape, value, dtype: cupy.full(shape, value, dtype=dtype),
    ),
}


def analyze_batch(
    clips: Any, features: Features, lengths: ArrayLike | None, pad_value: float, options: Options
) -> Batch | None:
    """None unless the clips are one CUDA tensor of one of those libraries."""
    is_pair = isinstance(clips, tuple) and len(clips) == 2 and isinstance(clips[1], int)
    tensor = clips[0] if is_pair else clips
    owners = (kind.__module__.partition(".")[0] for kind in type(tensor).__mro__)
    owner = next((owner for owner in owners if owner in _LIBRARIES), None)
    if owner is None or tensor.__dlpack_device__()[0] != _DLPACK_CUDA:
        return None
    module, library, settings = sys.modules[owner], _LIBRARIES[owner], dict(options)
    rate_hz = clips[1] if is_pair else audio.take_rate(settings)
    for name in audio.KEYWORDS:
        if settings.pop(name, None) is not None:
            raise InvalidArgumentError(
                f"{name} is not for a batch on a device; slice or transpose the tensor", option=name
            )
    shape = batch.checked_shape(tuple(tensor.shape), lengths is not None)
    counts = [shape[-1]] * shape[0] if lengths is None else batch.counts_of(lengths, shape[0])
    if not counts:
        raise InvalidArgumentError("the batch has no clips")
    pcm = Pcm(audio.checked_rate(rate_hz), shape[1] if len(shape) == 3 else 1, np.dtype("<f4"))
    config = configs.for_analysis(features, settings, pcm)
    ordinal = tensor.__dlpack_device__()[1]
    made: dict[str, Any] = {}

    with library.select_device(module, ordinal):
        stream = library.current_stream(module)

        def share(shared: Any) -> Any:
            detached = shared.detach() if hasattr(shared, "detach") else shared
            return detached.__dlpack__(stream=stream or _DLPACK_DEFAULT_STREAM)

        def allocate(name: str, own_shape: list[int], is_complex: bool) -> Any:
            dtype = "complex64" if is_complex else "float32"
            made[name] = library.full(module, tensor, own_shape, pad_value, dtype)
            return share(made[name])

        queue = _queue_on(ordinal, stream, threading.get_ident())
        rate_hz, general, summaries = queue.analyze(
            plans.plan_of(config), share(tensor), counts, allocate
        )

    row_counts, sample_counts, own = zip(*summaries, strict=True)
    for text in dict.fromkeys([*general, *(text for texts in own for text in texts)]):
        warnings.warn(text, SpectrailWarning, stacklevel=4)
    frame_counts = dict(zip(made, np.array(row_counts, np.int64).T, strict=True))
    return Batch(
        {name: made[name] for name in config.features or made},
        {name: frame_counts[name].copy() for name in config.features or made},
        rate_hz,
        np.array(sample_counts, np.int64),
        [general + texts for texts in own],
    )


@lru_cache(16)
def _queue_on(ordinal: int, stream: int, _thread: int) -> DeviceQueue:
    """It keeps its buffers and tables, which the stream's order protects."""
    return native.DeviceQueue(os.fsencode(MODULE_FOLDER), ordinal, stream)
