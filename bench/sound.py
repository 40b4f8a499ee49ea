"""Recordings, and synthetic sound in their place."""

from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

Samples = NDArray[np.float64]


def read_recordings(path: Path, sample_rate_hz: int) -> dict[str, Samples]:
    """A file, or the WAV and FLAC files of a folder, in mono and by name."""
    paths = sorted([*path.glob("*.wav"), *path.glob("*.flac")]) if path.is_dir() else [path]
    sounds = {}
    for own in paths:
        samples, rate_hz = soundfile.read(own, always_2d=True)
        sounds[own.stem] = soxr.resample(samples.mean(axis=1), rate_hz, sample_rate_hz)
    return sounds


def make_notes(sample_rate_hz: int, seconds: int, seed: int) -> Samples:
    """One voice that plays a note every half second, with vibrato, over faint noise."""
    random = np.random.default_rng(seed)
    time_s = np.arange(sample_rate_hz * seconds) / sample_rate_hz
    notes_hz = np.repeat(130 * 2 ** random.uniform(0, 2, 2 * seconds), sample_rate_hz // 2)
    f0_hz = notes_hz * (1 + 0.005 * np.sin(2 * np.pi * random.uniform(4, 7) * time_s))
    phase = 2 * np.pi * np.cumsum(f0_hz) / sample_rate_hz
    voice = np.sum([random.uniform(0.3, 1) * np.sin(k * phase) / k for k in range(1, 16)], axis=0)
    swell = np.abs(np.sin(2 * np.pi * time_s)) ** 0.5
    return np.asarray(0.1 * voice * swell + random.normal(0, 0.0003, time_s.size))


def make_sound(sample_rate_hz: int, seconds: int, recording: Path | None) -> Samples:
    """A looped recording, or else gliding harmonics in noise, which FLAC packs about as well."""
    count = sample_rate_hz * seconds
    if recording is not None:
        sounds = read_recordings(recording, sample_rate_hz)
        return 0.9 * np.resize(np.concatenate(list(sounds.values())), count)
    time_s = np.arange(count) / sample_rate_hz
    phase = 2 * np.pi * np.cumsum(160 + 60 * np.sin(2 * np.pi * 0.7 * time_s)) / sample_rate_hz
    voice = np.sum([np.sin(k * phase) / k for k in range(1, 25)], axis=0)
    noise = np.random.default_rng(0).normal(0, 0.002, count)
    return np.asarray(0.15 * voice * np.sin(2 * np.pi * 1.3 * time_s) ** 2 + noise)
