"""Sound for the benchmarks that decode files."""

from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray


def make_sound(sample_rate_hz: int, seconds: int, recording: Path | None) -> NDArray[np.float64]:
    """A looped recording, or else gliding harmonics in noise, which FLAC packs about as well."""
    count = sample_rate_hz * seconds
    if recording is not None:
        samples, rate_hz = soundfile.read(recording, always_2d=True)
        return 0.9 * np.resize(soxr.resample(samples.mean(axis=1), rate_hz, sample_rate_hz), count)
    time_s = np.arange(count) / sample_rate_hz
    phase = 2 * np.pi * np.cumsum(160 + 60 * np.sin(2 * np.pi * 0.7 * time_s)) / sample_rate_hz
    voice = np.sum([np.sin(k * phase) / k for k in range(1, 25)], axis=0)
    noise = np.random.default_rng(0).normal(0, 0.002, count)
    return np.asarray(0.15 * voice * np.sin(2 * np.pi * 1.3 * time_s) ** 2 + noise)
