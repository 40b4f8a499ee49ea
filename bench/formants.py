"""Formants beside Praat's Burg method: speed, and errors on vowels and on speech."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import parselmouth
import soxr

import spectrail
from bench.contest import best_speeds, timed
from bench.sound import Samples, make_sound, read_recordings
from bench.table import ERROR_HZ, Beside, row

RATE_HZ = 16000
STEP_S = 0.01
SECONDS = 30
# The first three formants of ten vowels, much as men speak them, in Hz.
VOWELS_HZ = np.array([
    (270, 2290, 3010), (390, 1990, 2550), (530, 1840, 2480), (660, 1720, 2410), (730, 1090, 2440),
    (570, 840, 2410), (440, 1020, 2240), (300, 870, 2240), (640, 1190, 2390), (490, 1350, 1690),
])  # fmt: skip
BANDWIDTHS_HZ = np.array([70, 90, 130, 200, 250, *range(300, 780, 60)])
# How much higher the formants lie, the ceiling, and some pitches, for a man and for a woman.
SPEAKERS = ((1.0, 5000, (95, 120, 150)), (1.13, 5500, (180, 210, 240)))
MISSING_HZ = 1000  # the error of a formant that is not found
SPEEDUP = 1.06

# The first three formants' frequencies and bandwidths at those times, as (times, 3, 2).
Tracker = Callable[[Samples, float, Samples], Samples]


def by_spectrail(samples: Samples, ceiling_hz: float, times_s: Samples) -> Samples:
    options = {"hop": round(STEP_S * RATE_HZ), "formant_ceiling_hz": ceiling_hz}
    frames = spectrail.analyze((samples, RATE_HZ), "formants", **options)["formants"][:, :3]  # type: ignore[arg-type]
    frames = np.where(frames > 0, frames, np.nan)
    place = times_s / STEP_S
    before, share = place.astype(int), (place % 1)[:, None, None]
    return np.asarray((1 - share) * frames[before] + share * frames[before + 1])


def by_praat(samples: Samples, ceiling_hz: float, times_s: Samples) -> Samples:
    found = parselmouth.Sound(samples, RATE_HZ).to_formant_burg(STEP_S, 5, ceiling_hz)
    return np.array(
        [
            [(found.get_value_at_time(i, t), found.get_bandwidth_at_time(i, t)) for i in (1, 2, 3)]
            for t in times_s
        ]
    )


def say(first_hz: Samples, scale: float, f0_hz: float) -> Samples:
    """Harmonics of a falling pitch, through a glottal slope and a tube with thirteen formants."""
    formants_hz = scale * np.r_[first_hz, 3500 + 1000 * np.arange(10)]
    tube_hz = scale * 2000 * len(formants_hz)
    poles = np.exp(np.pi * (2j * formants_hz - BANDWIDTHS_HZ) / tube_hz)
    pitch_hz = f0_hz * np.linspace(1.04, 0.96, int(0.4 * RATE_HZ))
    hz = np.outer(np.arange(1, RATE_HZ / 2 // pitch_hz[0]), pitch_hz)
    tube = np.polyval(np.poly([*poles, *poles.conj()])[::-1], np.exp(-2j * np.pi * hz / tube_hz))
    waves = np.exp(2j * np.pi * np.cumsum(hz, axis=1) / RATE_HZ) / (1 + 1j * hz / 100) / tube
    sound = waves.real.sum(axis=0)
    return np.asarray(0.1 * sound / sound.std())


def errors_on_vowels(track: Tracker, snr_db: float) -> Samples:
    """The mean error of the frequencies, and of the bandwidths."""
    random, errors = np.random.default_rng(0), []
    for first_hz, (scale, ceiling_hz, pitches_hz) in product(VOWELS_HZ, SPEAKERS):
        for f0_hz in pitches_hz:
            sound = say(first_hz, scale, f0_hz)
            sound += random.normal(0, 0.1 * 10 ** (-snr_db / 20), len(sound))
            truth = np.c_[scale * first_hz, BANDWIDTHS_HZ[:3]]
            errors.append(track(sound, ceiling_hz, np.arange(0.0825, 0.33, 0.05)) - truth)
    return np.asarray(np.nan_to_num(np.abs(errors), nan=MISSING_HZ).mean(axis=(0, 1, 2)))


def error_on_speech(track: Tracker, clips: list[Samples]) -> float:
    """Speech has no known formants, but playing it faster must raise them by just that factor."""
    errors = []
    for clip in clips:
        pitch = parselmouth.Sound(clip, RATE_HZ).to_pitch_ac(STEP_S)
        f0_hz = pitch.selected_array["frequency"]
        times_s = pitch.xs()[f0_hz > 0]
        times_s = times_s[(times_s > 0.05) & (times_s < len(clip) / RATE_HZ - 0.05)]
        ceiling_hz = 5000 if f0_hz[f0_hz > 0].mean() < 160 else 5500
        faster = soxr.resample(clip, SPEEDUP * RATE_HZ, RATE_HZ)
        raised = track(faster, ceiling_hz, times_s / SPEEDUP)[..., 0] / SPEEDUP
        errors.append(raised - track(clip, ceiling_hz, times_s)[..., 0])
    return float(np.nan_to_num(np.abs(np.concatenate(errors)), nan=MISSING_HZ).mean())


def run(recording: Path | None) -> Iterator[str]:
    for rate_hz in (16000, 44100):
        samples = make_sound(rate_hz, SECONDS, recording)
        own = partial(spectrail.analyze, (samples, rate_hz), "formants", hop=rate_hz // 100)
        peer = partial(parselmouth.Sound(samples, rate_hz).to_formant_burg, STEP_S)
        contestants = {"ours": timed(own, SECONDS), "peer": timed(peer, SECONDS)}
        ours, theirs = best_speeds(contestants, threads=1).values()
        yield row(f"Formants at {rate_hz / 1000:g} kHz", ours, Beside({"Praat": theirs}, 5))
    for snr_db in (60, 30):
        errors = (errors_on_vowels(track, snr_db) for track in (by_spectrail, by_praat))
        for what, ours, theirs in zip(("Formants'", "Bandwidths'"), *errors, strict=True):
            work = f"{what} error on vowels, with noise {snr_db} dB down"
            yield row(work, ours, Beside({"Praat": theirs}, 1), unit=ERROR_HZ)
    if recording is not None:
        clips = list(read_recordings(recording, RATE_HZ).values())
        ours, theirs = (error_on_speech(track, clips) for track in (by_spectrail, by_praat))
        work = "Formants' error on speech that is played faster"
        yield row(work, ours, Beside({"Praat": theirs}, 1), unit=ERROR_HZ)
