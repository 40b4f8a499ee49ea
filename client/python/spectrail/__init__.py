"""Analyses and resynthesises audio.

The functions here run in this process. `Client` and `aio.Client` make the same calls on a server.
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from spectrail.access import Access
from spectrail.audio import Audio, Sound
from spectrail.batch import Batch
from spectrail.blocking import Blocking
from spectrail.datasets import Dataset, collate, open_dataset
from spectrail.errors import (
    BusyError,
    DeadlineExceededError,
    InvalidArgumentError,
    ResourceExhaustedError,
    SpectrailError,
    SpectrailWarning,
    UnauthenticatedError,
    UnavailableError,
)
from spectrail.extraction import Extraction, extract
from spectrail.extractors import FeatureExtractor
from spectrail.in_process import InProcess
from spectrail.installation import HAS_EXTENSION
from spectrail.models import Bands, CompactSines, Magnitudes, Model, Sines, Stft, load
from spectrail.results import Analysis
from spectrail.version import __version__

if TYPE_CHECKING:
    from spectrail import aio
    from spectrail.client import Client

__all__ = [
    "Access",
    "Analysis",
    "Audio",
    "Bands",
    "Batch",
    "BusyError",
    "Client",
    "CompactSines",
    "Dataset",
    "DeadlineExceededError",
    "Extraction",
    "FeatureExtractor",
    "InvalidArgumentError",
    "Magnitudes",
    "Model",
    "ResourceExhaustedError",
    "Sines",
    "Sound",
    "SpectrailError",
    "SpectrailWarning",
    "Stft",
    "UnauthenticatedError",
    "UnavailableError",
    "__version__",
    "aio",
    "analyze",
    "analyze_batch",
    "analyze_stream",
    "collate",
    "cross",
    "extract",
    "load",
    "map",
    "open_dataset",
    "stretch",
    "synthesize",
    "synthesize_stream",
    "transform",
    "transform_stream",
]


def __getattr__(name: str) -> Any:
    """gRPC is slow to import and starts threads, so that waits until a client is asked for."""
    if name == "Client":
        return importlib.import_module("spectrail.client").Client
    if name in ("aio", "client"):
        return importlib.import_module(f"spectrail.{name}")
    raise AttributeError(f"module 'spectrail' has no attribute {name!r}")


class _PickledByName(ModuleType):
    """Outside site-packages, `datasets` would try to hash all that the package holds, and fail."""

    def __reduce__(self) -> tuple[Any, ...]:
        return importlib.import_module, (self.__name__,)


sys.modules[__name__].__class__ = _PickledByName

# Without the extension, the functions share a private server, which starts when it is first needed.
_shared: Blocking = InProcess() if HAS_EXTENSION else __getattr__("Client")()
analyze = _shared.analyze
analyze_batch = _shared.analyze_batch
analyze_stream = _shared.analyze_stream
cross = _shared.cross
map = _shared.map
stretch = _shared.stretch
synthesize = _shared.synthesize
synthesize_stream = _shared.synthesize_stream
transform = _shared.transform
transform_stream = _shared.transform_stream
