"""Third-octave analysis at 44.1 kHz, beside a bank of scipy's sosfilt."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt

from bench.contest import (
    THREAD_COUNTS,
    Contestant,
    best_speeds,
    native,
    time_in_processes,
)
from bench.table import Beside, on_threads, row

SAMPLE_RATE_HZ = 44100
CLIP_SECONDS = 10
CENTRES_HZ = 1000 * 10 ** (np.arange(-16, 13) / 10)  # the 29 bands from 25 Hz to 16 kHz
HALF_BAND = 10**0.05


def sosfilt_speed(dtype: type, processes: int) -> float:
    """Sixth-order Butterworth band-passes, the usual ones for these bands."""

    def prepare(index: int) -> Callable[[], object]:
        bank = [
            butter(3, [hz / HALF_BAND, hz * HALF_BAND], "band", fs=SAMPLE_RATE_HZ, output="sos")
            for hz in CENTRES_HZ
        ]
        noise = np.random.default_rng(index).uniform(-0.5, 0.5, CLIP_SECONDS * SAMPLE_RATE_HZ)
        clip: NDArray[np.floating] = noise.astype(dtype)
        bank = [sections.astype(dtype) for sections in bank]

        def run_bank() -> None:
            for sections in bank:
                sosfilt(sections, clip)

        run_bank()
        return run_bank

    return processes * CLIP_SECONDS / time_in_processes(processes, prepare)


def run() -> Iterator[str]:
    cases = {
        "Third-octave bands": "signals",
        "Their energies": "energy",
        "With stop-bands zeroed": "zeroed",
    }
    for threads in THREAD_COUNTS:
        contestants: dict[str, Contestant] = {
            **{label: partial(native, f"bands/{name}", threads) for label, name in cases.items()},
            "float32": partial(sosfilt_speed, np.float32, threads),
            "float64": partial(sosfilt_speed, np.float64, threads),
        }
        speeds = best_speeds(contestants, threads)
        peer = Beside({"SciPy's `sosfilt`": max(speeds["float32"], speeds["float64"])}, 10)
        yield from (row(f"{label}, {on_threads(threads)}", speeds[label], peer) for label in cases)
