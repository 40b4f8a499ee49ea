"""Griffin-Lim beside librosa's, with both at their defaults, which have 32 rounds."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import librosa
import numpy as np
import soundfile
from numpy.typing import NDArray

from bench.contest import best_speeds, time_program
from bench.sound import make_sound
from bench.table import ERROR_DB, Beside, row

SAMPLE_RATE_HZ = 44100
SECONDS = 15

Array = NDArray[np.float32]


class Rebuilder:
    """A contestant that starts from another seed each round, and keeps how close it came."""

    def __init__(self, rebuild: Callable[[int], Array], error_db: Callable[[Array], float]) -> None:
        self.rebuild, self.error_db = rebuild, error_db
        self.errors_db: list[float] = []

    def __call__(self) -> float:
        start = time.perf_counter()
        sound = self.rebuild(len(self.errors_db))
        speed = SECONDS / (time.perf_counter() - start)
        self.errors_db.append(self.error_db(sound))
        return speed


def compare(feature: str, sound: Array, folder: Path) -> Iterator[str]:
    bank = librosa.filters.mel(sr=SAMPLE_RATE_HZ, n_fft=2048)

    def magnitudes(samples: Array) -> Array:
        bins = np.abs(librosa.stft(samples))
        return np.asarray(np.sqrt(bank @ bins**2) if feature == "mel" else bins)

    target = magnitudes(sound)
    path = folder / f"clip.{feature}.npy"
    np.save(path, np.ascontiguousarray(target.T**2))

    def convergence_db(rebuilt: Array) -> float:
        error = np.linalg.norm(magnitudes(rebuilt) - target) / np.linalg.norm(target)
        return float(20 * np.log10(error))

    def with_spectrail(seed: int) -> Array:
        flags = f"--sample-rate {SAMPLE_RATE_HZ} --length {len(sound)} --seed {seed}"
        time_program("synth", path, folder / "out.wav", *flags.split())
        return np.asarray(soundfile.read(folder / "out.wav", dtype="float32")[0])

    def with_librosa(seed: int) -> Array:
        bins = target
        if feature == "mel":
            bins = librosa.feature.inverse.mel_to_stft(target**2, sr=SAMPLE_RATE_HZ)
        return np.asarray(librosa.griffinlim(bins, length=len(sound), random_state=seed))

    ours, peer = Rebuilder(with_spectrail, convergence_db), Rebuilder(with_librosa, convergence_db)
    speeds = best_speeds({"ours": ours, "peer": peer}, threads=1)
    yield row(
        f"Griffin-Lim from `{feature}`", speeds["ours"], Beside({"librosa": speeds["peer"]}, 10)
    )
    ours_db, peer_db = (float(np.mean(contestant.errors_db)) for contestant in (ours, peer))
    yield row("Its spectral convergence", ours_db, Beside({"librosa": peer_db}, 0), unit=ERROR_DB)


def run(recording: Path | None) -> Iterator[str]:
    sound = make_sound(SAMPLE_RATE_HZ, SECONDS, recording).astype(np.float32)
    with tempfile.TemporaryDirectory() as folder:
        for feature in ("spectrogram", "mel"):
            yield from compare(feature, sound, Path(folder))
