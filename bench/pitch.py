"""f0 beside Praat's. Spectrail goes from file to file; Praat stays in memory."""

import tempfile
import time
from pathlib import Path

import parselmouth
import soundfile

from bench.contest import best_speeds, print_table, time_program
from bench.sound import make_sound

SECONDS = 300
# The defaults of Spectrail, and those of Praat.
RANGES_HZ = ((50, 1000), (75, 600))


def compare(
    rate_hz: int, range_hz: tuple[int, int], recording: Path | None, folder: Path
) -> list[str]:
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
    return [
        f"{rate_hz:,}",
        f"{low_hz}-{high_hz}",
        f"{ours:,.0f}",
        f"{peer:,.0f}",
        f"{ours / peer:.1f}",
    ]


def run(recording: Path | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            compare(rate_hz, range_hz, recording, Path(folder))
            for rate_hz in (16000, 44100)
            for range_hz in RANGES_HZ
        ]
    print_table(
        "f0 every 10 ms on one thread, in multiples of real time",
        ["Rate, Hz", "Range, Hz", "Spectrail", "Praat", "/ peer"],
        rows,
    )
