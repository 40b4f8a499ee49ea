"""How small compact models are, and what a window for each octave gains, recording by recording."""

import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import librosa
import numpy as np

import spectrail
from bench.contest import best_speeds, timed
from bench.sound import Samples, make_notes, read_recordings
from bench.table import DIFFERENCE_DB, PERCENT, SIGNAL_DB, Beside, row

RATE_HZ = 44100
SECONDS = 10
RANGE_DB = 60


def named_sounds(recording: Path | None, voice_count: int) -> dict[str, Samples]:
    if recording is not None:
        sounds = read_recordings(recording, RATE_HZ)
        return {name: sound[: SECONDS * RATE_HZ] for name, sound in sounds.items()}
    voices = [make_notes(RATE_HZ, SECONDS, seed) for seed in range(voice_count)]
    return {"synthetic notes": np.sum(voices, axis=0)}


def log_mel_of(model: spectrail.Model) -> Samples:
    power = librosa.feature.melspectrogram(y=spectrail.synthesize(model).samples, sr=RATE_HZ)
    return np.asarray(librosa.power_to_db(power, amin=1e-14, top_db=None))


def run_compact(recording: Path | None) -> Iterator[str]:
    sounds = named_sounds(recording, 1)
    for name, sound in sounds.items():
        sizes, differences = [], []
        for kind in ("sn", "snt"):
            full, compact = (
                spectrail.analyze((sound, RATE_HZ), kind, compact=is_compact).features[kind]
                for is_compact in (False, True)
            )
            assert isinstance(full, spectrail.Sines)
            assert isinstance(compact, spectrail.CompactSines)
            compact.save(file := io.BytesIO())
            sizes.append(100 * len(file.getvalue()) / (2 * len(sound)))
            expected = log_mel_of(full)
            errors = (log_mel_of(compact) - expected)[expected > expected.max() - RANGE_DB]
            differences.append(np.sqrt(np.mean(errors**2)))
        yield row(f"Compact model of {name}", max(sizes), Beside({}, 10), unit=PERCENT)
        yield row("Its log-mel's difference", max(differences), Beside({}, 2), unit=DIFFERENCE_DB)
    whole = np.concatenate(list(sounds.values()))
    call = partial(spectrail.analyze, (whole, RATE_HZ), "snt")
    contestants = {
        name: timed(partial(call, compact=name == "compact"), len(whole) / RATE_HZ)
        for name in ("compact", "The full model")
    }
    speeds = best_speeds(contestants, threads=1)
    yield row("Making a compact `snt`", speeds.pop("compact"), Beside(speeds))


def signal_to_residual_db(sound: Samples, windows: str) -> float:
    model = spectrail.analyze((sound, RATE_HZ), "sines", partial_windows=windows)["sines"]
    inner = slice(RATE_HZ // 20, -RATE_HZ // 20)
    residual = sound - spectrail.synthesize(model).samples
    return float(10 * np.log10(np.sum(sound[inner] ** 2) / np.sum(residual[inner] ** 2)))


def run_octaves(recording: Path | None) -> Iterator[str]:
    for name, sound in named_sounds(recording, 5).items():
        ours, usual = (signal_to_residual_db(sound, windows) for windows in ("octaves", "adaptive"))
        yield row(f"Sines by octaves: {name}", ours, Beside({"One window": usual}), unit=SIGNAL_DB)
