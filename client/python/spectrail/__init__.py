"""Analyses and resynthesises audio through a Spectrail server.

The functions here share one private server, which starts when it is first needed.
"""

from spectrail import aio
from spectrail.access import Access
from spectrail.audio import Audio, Sound
from spectrail.client import Client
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
from spectrail.models import Bands, Magnitudes, Model, Sines, Stft, load
from spectrail.results import Analysis

__all__ = [
    "Access",
    "Analysis",
    "Audio",
    "Bands",
    "BusyError",
    "Client",
    "DeadlineExceededError",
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
    "aio",
    "analyze",
    "analyze_stream",
    "cross",
    "load",
    "map",
    "stretch",
    "synthesize",
    "transform",
]

_shared = Client()
analyze = _shared.analyze
analyze_stream = _shared.analyze_stream
cross = _shared.cross
map = _shared.map
stretch = _shared.stretch
synthesize = _shared.synthesize
transform = _shared.transform
