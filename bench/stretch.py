"""Time stretching and pitch shifting beside Rubber Band and Signalsmith Stretch."""

import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import python_stretch
import soundfile
from numpy.typing import NDArray
from scipy.signal import stft

from bench.contest import best_speeds, time_program
from bench.sound import make_sound
from bench.table import ERROR_DB, Beside, row

RATE_HZ = 44100
SECONDS = 30
ROUND_TRIP_RATIO = 1.5


class Case(NamedTuple):
    ratio: float
    semitones: float = 0
    channel_count: int = 1

    def __str__(self) -> str:
        if self.semitones:
            return f"Shifting by {self.semitones:g} semitones"
        return f"Stretching {'stereo ' if self.channel_count == 2 else ''}by {self.ratio:g}"


CASES = (Case(0.7), Case(1.3), Case(2), Case(1.3, channel_count=2), Case(1, semitones=3))


def with_spectrail(source: Path, target: Path, case: Case) -> float:
    return time_program(
        "stretch", source, target, "--ratio", case.ratio, "--semitones", case.semitones
    )


def with_rubber_band(source: Path, target: Path, case: Case) -> float:
    command = ["rubberband", "-3", "-q", "-t", case.ratio, "-p", case.semitones, source, target]
    start = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return time.perf_counter() - start


def with_signalsmith(source: Path, target: Path, case: Case, cheaper: bool = False) -> float:
    """Its set-up and its files are not timed."""
    sound = np.ascontiguousarray(soundfile.read(source, dtype="float32", always_2d=True)[0].T)
    stretch = python_stretch.Signalsmith.Stretch()
    stretch.preset(len(sound), RATE_HZ, cheaper)
    stretch.timeFactor = 1 / case.ratio
    stretch.setTransposeSemitones(case.semitones)
    start = time.perf_counter()
    stretched = stretch.process(sound)
    seconds = time.perf_counter() - start
    soundfile.write(target, stretched.T, RATE_HZ, "FLOAT")
    return seconds


# Each returns the seconds that it took.
PROGRAMS: dict[str, Callable[[Path, Path, Case], float]] = {
    "Spectrail": with_spectrail,
    "Rubber Band R3": with_rubber_band,
    "Signalsmith": with_signalsmith,
    "Signalsmith (cheaper)": partial(with_signalsmith, cheaper=True),
}


def compare_speed(sound: NDArray[np.float64], case: Case, folder: Path) -> str:
    channels = [np.roll(sound, c * RATE_HZ) for c in range(case.channel_count)]
    soundfile.write(folder / "in.wav", np.transpose(channels), RATE_HZ, "FLOAT")

    def speed(name: str) -> float:
        return SECONDS / PROGRAMS[name](folder / "in.wav", folder / "out.wav", case)

    speeds = best_speeds({name: partial(speed, name) for name in PROGRAMS}, threads=1)
    ours = speeds.pop("Spectrail")
    rubber_band = {"Rubber Band R3": speeds.pop("Rubber Band R3")}
    return row(str(case), ours, Beside(rubber_band, 10), Beside(speeds, 1))


def round_trip_error_db(name: str, folder: Path) -> float:
    """Between magnitude spectrograms, at the delay within 30 ms that suits the program best."""
    PROGRAMS[name](folder / "in.wav", folder / "slow.wav", Case(ROUND_TRIP_RATIO))
    PROGRAMS[name](folder / "slow.wav", folder / "out.wav", Case(1 / ROUND_TRIP_RATIO))
    sound, back = (soundfile.read(folder / f"{stem}.wav")[0] for stem in ("in", "out"))
    reach = 32 * 42
    back = np.pad(back, (reach, 2 * reach))
    expected = np.abs(stft(sound, nperseg=1024)[2])
    errors = (
        np.sum((np.abs(stft(back[at:][: len(sound)], nperseg=1024)[2]) - expected) ** 2)
        for at in range(0, 2 * reach + 1, 32)
    )
    return float(10 * np.log10(min(errors) / np.sum(expected**2)))


def run(recording: Path | None) -> Iterator[str]:
    sound = make_sound(RATE_HZ, SECONDS, recording) / 2  # Rubber Band starts again if it clips
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from (compare_speed(sound, case, folder) for case in CASES)
        soundfile.write(folder / "in.wav", sound, RATE_HZ, "FLOAT")
        errors_db = {name: round_trip_error_db(name, folder) for name in PROGRAMS}
    work = f"Spectral error, by {ROUND_TRIP_RATIO} and back"
    yield row(work, errors_db.pop("Spectrail"), Beside(errors_db), unit=ERROR_DB)
