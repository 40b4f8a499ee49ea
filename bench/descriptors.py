"""Constant-Q bins, chroma and descriptors from Python, beside librosa's."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import librosa
import numpy as np
from librosa import feature

import spectrail
from bench.contest import best_speeds, timed
from bench.sound import make_sound
from bench.table import Beside, row

RATE_HZ = 22050
SECONDS = 30


def shape_of(samples: Any) -> object:
    """From one STFT."""
    levels = np.abs(librosa.stft(samples))
    centroid = feature.spectral_centroid(S=levels)
    bandwidth = feature.spectral_bandwidth(S=levels, centroid=centroid)
    return bandwidth, feature.spectral_rolloff(S=levels), feature.spectral_flatness(S=levels)


# Our features, with librosa's call and the target. It is spared its estimate of the tuning.
WORKS: dict[str, tuple[Callable[[Any], object], float | None]] = {
    "cqt": (lambda y: np.abs(librosa.cqt(y)), 10),
    "chroma": (lambda y: feature.chroma_cqt(y=y, tuning=0), 10),
    "chroma-stft": (lambda y: feature.chroma_stft(y=y, tuning=0), None),
    "centroid,bandwidth,rolloff,flatness": (shape_of, None),
    "rms": (lambda y: feature.rms(y=y), None),
    "onset-strength": (lambda y: librosa.onset.onset_strength(y=y), None),
    "pcen": (lambda y: librosa.pcen(feature.melspectrogram(y=y)), None),
}


def run(recording: Path | None) -> Iterator[str]:
    samples = make_sound(RATE_HZ, SECONDS, recording).astype(np.float32)
    for features, (peer, target) in WORKS.items():
        own = partial(spectrail.analyze, (samples, RATE_HZ), features, preset="librosa")
        contestants = {"ours": timed(own, SECONDS), "peer": timed(partial(peer, samples), SECONDS)}
        ours, theirs = best_speeds(contestants, threads=1).values()
        names = ", ".join(f"`{name}`" for name in features.split(","))
        yield row(f"{names} from Python", ours, Beside({"librosa": theirs}, target))
