"""f0 beside Praat's. Spectrail goes from file to file; Praat stays in memory."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import parselmouth
import soundfile

from bench.contest import best_speeds, time_program
from bench.sound import make_sound
from bench.table import Beside, row

SECONDS = 300
# The defaults of Spectrail, and those of Praat.
RANGES_HZ = ((50, 1000), (75, 600))


def compare(rate_hz: int, range_hz: tuple[int, int], recording: Path | None, folder: Path) -> str:
    samples = make_sound(rate_hz, SECONDS, recording)
    soundfile.write(folder / "in.wav", samples, rate_hz, "PCM_16")
    sound = parselmouth.Sound(samples, rate_hz)
    low_hz, high_hz = range_hz

    def with_spectrail() -> float:
        flags = f"--features f0 --hop {rate_hz // 100} --f0-min {low_hz} --f0-max {high_hz}"
        words = [folder / "in.wav", "-o", folder, "--restart", *flags.split()]
        return SECONDS / time_program("extract", *words)

    def with_praat() -> float:
        start = time.perf_counter()
        sound.to_pitch_ac(time_step=0.01, pitch_floor=low_hz, pitch_ceiling=high_hz)
        return SECONDS / (time.perf_counter() - start)

    ours, peer = best_speeds({"ours": with_spectrail, "peer": with_praat}, threads=1).values()
    work = f"f0 at {rate_hz / 1000:g} kHz, {low_hz}-{high_hz} Hz"
    return row(work, ours, Beside({"Praat": peer}, 5))


def run(recording: Path | None) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        for rate_hz in (16000, 44100):
            yield from (compare(rate_hz, hz, recording, Path(folder)) for hz in RANGES_HZ)
