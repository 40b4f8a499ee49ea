"""Third-octave analysis at 44.1 kHz, beside a bank of scipy's sosfilt."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt

from bench.contest import (
    THREAD_COUNTS,
    Contestant,
    best_speeds,
    native,
    print_table,
    time_in_processes,
)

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


def run() -> None:
    cases = {"bands": "signals", "band-energy": "energy", "bands, stop-bands zeroed": "zeroed"}
    rows = []
    for threads in THREAD_COUNTS:
        contestants: dict[str, Contestant] = {
            **{label: partial(native, f"bands/{name}", threads) for label, name in cases.items()},
            "float32": partial(sosfilt_speed, np.float32, threads),
            "float64": partial(sosfilt_speed, np.float64, threads),
        }
        speeds = best_speeds(contestants, threads)
        peer = max(speeds["float32"], speeds["float64"])
        rows += [
            [
                label,
                str(threads),
                f"{speeds[label]:,.0f}",
                f"{peer:,.0f}",
                f"{speeds[label] / peer:.1f}",
            ]
            for label in cases
        ]
    print_table(
        "Third-octave bands from samples in memory, in multiples of real time",
        ["Feature", "Threads", "Spectrail", "scipy sosfilt", "/ peer"],
        rows,
    )
