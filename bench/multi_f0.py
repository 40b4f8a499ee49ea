"""Several fundamentals at once, on mixtures of solo sounds whose f0 Praat has found."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from pathlib import Path

import mir_eval
import numpy as np
import parselmouth
import soxr

import spectrail
from bench.contest import best_speeds, timed
from bench.sound import Samples, make_notes, read_recordings
from bench.table import SCORE, Beside, row

RATE_HZ = 44100
HOP = 441
SECONDS = 3
TIMES_S = np.arange(SECONDS * RATE_HZ // HOP + 1) * HOP / RATE_HZ
MIXTURES = 3  # of each set of sounds
MOST_SEMITONES = 7


def prepare(solo: Samples, semitones: int) -> tuple[Samples, Samples]:
    """The sound at another pitch and a usual level, and its f0."""
    sound = np.resize(
        soxr.resample(solo, RATE_HZ * 2 ** (semitones / 12), RATE_HZ), SECONDS * RATE_HZ
    )
    pitch = parselmouth.Sound(sound, RATE_HZ).to_pitch_ac(0.005, 65, pitch_ceiling=1500)
    f0_hz = np.nan_to_num([pitch.get_value_at_time(time_s) for time_s in TIMES_S])
    return 0.05 * sound / sound.std(), f0_hz


def f_measure(solos: list[Samples], voice_count: int) -> float:
    random, scores = np.random.default_rng(voice_count), []
    for chosen in MIXTURES * list(combinations(solos, voice_count)):
        shifts = random.integers(-MOST_SEMITONES, MOST_SEMITONES + 1, voice_count)
        sounds, truths = zip(*map(prepare, chosen, shifts), strict=True)
        found = spectrail.analyze((np.sum(sounds, axis=0), RATE_HZ), "multi-f0", hop=HOP)[
            "multi-f0"
        ]
        truth, estimate = ([hz[hz > 0] for hz in rows] for rows in (np.transpose(truths), found))
        precision, recall, *_ = mir_eval.multipitch.metrics(TIMES_S, truth, TIMES_S, estimate)
        scores.append(mir_eval.util.f_measure(precision, recall))
    return float(np.mean(scores))


def run(recording: Path | None) -> Iterator[str]:
    solos = list(read_recordings(recording, RATE_HZ).values()) if recording else []
    if len(solos) < 3:
        solos = [make_notes(RATE_HZ, SECONDS, seed) for seed in range(4)]
    for count in (2, 3):
        score = f_measure(solos, count)
        yield row(f"`multi-f0`: F-measure on {count} voices", score, Beside({}, 0.85), unit=SCORE)
    mixture = np.sum([np.resize(solo, 10 * SECONDS * RATE_HZ) for solo in solos[:3]], axis=0)
    own = partial(spectrail.analyze, (mixture, RATE_HZ), "multi-f0", hop=HOP)
    yield row("Its speed", best_speeds({"ours": timed(own, 10 * SECONDS)}, threads=1)["ours"])
