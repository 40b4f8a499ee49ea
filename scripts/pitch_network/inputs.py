"""The network's inputs, as kernels/ops/pitch/salience.cc computes them, at 16 kHz."""

import numpy as np
from scipy import fft, signal

from .sounds import RATE_HZ, Array

CANDIDATES = 7
LEVEL_WINDOW = 384
LEVEL_EDGES_HZ = (60, 300, 700, 1400, 2500, 4000, 7000)
# In units of 10 ms, from the frame.
LEVEL_OFFSETS = (-12, -6, -3, -2, -1, 0, 1, 2, 3, 6, 10)
PATH_OFFSETS = (-10, -5, -2, -1, 1, 2, 5, 10)


def powers(sound: Array, size: int, hop: int) -> Array:
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(sound, size // 2), size)[::hop]
    window = signal.get_window("hann", size) / size
    return np.asarray(np.abs(fft.rfft((frames * window).astype(np.float32))) ** 2)


def fast_size(least: float) -> int:
    size = 2 ** int(np.ceil(np.log2(least)))
    return int(size * 3 // 4 if size * 3 // 4 >= least else size)


def find_candidates(sound: Array, hop: int, min_hz: float, max_hz: float) -> tuple[Array, Array]:
    """Each frame's frequencies in Hz, or 0, and their saliences, the most salient first."""
    size = fast_size(3.2 * RATE_HZ / min_hz - 0.5)
    hz = fft.rfftfreq(size, 1 / RATE_HZ)
    reach_hz = max(4500, 2.2 * max_hz)
    top_hz = min(reach_hz, RATE_HZ / 2)
    power = powers(sound, size, hop)
    shares = np.maximum(0, 1 - np.abs(hz / 800 - np.arange(np.ceil(top_hz / 800) + 1)[:, None]))
    is_heard = hz >= max(2 * hz[1], 0.7 * min_hz)
    bands = power @ (shares * is_heard / shares.sum(1, keepdims=True)).T
    largest = bands.max(1, keepdims=True) + 1e-30
    taper = is_heard * np.clip(3 * (1 - hz / reach_hz), 0, 1) / (1 + hz / 3000)
    whitened = power * (((bands / largest + 1e-3) ** -0.7 / largest) @ shares) * taper
    lag_size = fast_size(3.5 * top_hz / hz[1])
    lag_rate_hz = hz[1] * lag_size
    lags = np.arange(np.ceil(lag_rate_hz / min_hz) + 2)
    turn = 2 * np.pi * lags / lag_size
    overlap = (1 - lags / lag_size) * (2 + np.cos(turn)) / 3 + np.sin(turn) / (2 * np.pi)
    correlation = fft.irfft(whitened.astype(np.float32), lag_size)[:, : lags.size]
    correlation = correlation / (correlation[:, :1] + 1e-30) / overlap
    first = max(2, int(lag_rate_hz / max_hz))
    below, top, above = (correlation[:, first + i : lags.size - 1 + i] for i in (-1, 0, 1))
    offset = np.clip((below - above) / (2 * np.minimum(below + above - 2 * top, -1e-30)), -1, 1)
    salience = np.minimum(top + offset * (above - below) / 4, 1) * overlap[first:-1] ** 0.2
    salience += 0.02 * np.log2(lag_rate_hz / lags[first:-1] / 200)
    salience = np.where((top > below) & (top >= above), salience, -1)
    best = np.argsort(-salience, axis=1)[:, :CANDIDATES]
    salience = np.take_along_axis(salience, best, 1)
    found_hz = lag_rate_hz / np.take_along_axis(lags[first:-1] + offset, best, 1)
    return found_hz * (salience > -1), salience * (salience > -1)


def shifted(rows: Array, offset: int, hop: int) -> Array:
    """The rows that lie `offset` times 10 ms later, and zeros past the ends."""
    by = int(np.sign(offset)) * int(abs(offset) * 0.01 * RATE_HZ / hop + 0.5)
    return np.pad(rows, ((abs(by), abs(by)), (0, 0)))[abs(by) + by :][: len(rows)]


def frame_inputs(sound: Array, hop: int, salience: Array) -> Array:
    bins = np.arange(LEVEL_WINDOW // 2 + 1)
    edges = np.array(LEVEL_EDGES_HZ)[:, None] * LEVEL_WINDOW / RATE_HZ
    weights = np.maximum(0, np.minimum(edges[1:], bins + 0.5) - np.maximum(edges[:-1], bins - 0.5))
    levels_db = 10 * np.log10(np.maximum(powers(sound, LEVEL_WINDOW, hop) @ weights.T, 1e-15)) + 150
    own_db = levels_db.max(1, keepdims=True)
    time_s = np.arange(len(own_db))[:, None] * hop / RATE_HZ
    peaks_db = [np.maximum.accumulate(own_db + fall * time_s) - fall * time_s for fall in (3, 25)]
    floors_db = np.maximum(levels_db, peaks_db[0] - 70)
    keep = np.exp(-hop / RATE_HZ / 0.03)
    floors_db = (
        signal.lfilter([1 - keep], [1, -keep], floors_db - floors_db[0], axis=0) + floors_db[0]
    )
    floors_db = np.minimum.accumulate(floors_db - 4 * time_s) + 4 * time_s
    nearby_db = [shifted(levels_db, offset, hop) for offset in LEVEL_OFFSETS]
    relative_db = np.hstack([*nearby_db, floors_db, *peaks_db]) - own_db
    nearby = [shifted(salience[:, :2], offset, hop) for offset in LEVEL_OFFSETS]
    return np.hstack([np.clip(relative_db, -60, 60) / 20, 3 * np.hstack(nearby) - 1])


def candidate_inputs(hop: int, found_hz: Array, salience: Array) -> Array:
    octaves = np.log2(np.maximum(found_hz, 1))

    def support(offset: int, shift: float, width: float) -> Array:
        """The most salience near a pitch, which counts less by 1 at `width` octaves away."""
        distance = np.abs(shifted(octaves, offset, hop)[:, None] - octaves[:, :, None] - shift)
        return np.asarray(
            np.maximum(0, (shifted(salience, offset, hop)[:, None] - distance / width).max(2))
        )

    ratio = np.maximum(found_hz, 1)[:, None] / np.maximum(found_hz, 1)[:, :, None]
    is_multiple = (ratio > 1.5) & (np.abs(ratio - np.round(ratio)) < 0.03 * ratio)
    multiple = np.maximum(0, (salience[:, None] * is_multiple).max(2))
    from_mains = np.minimum(np.abs(octaves - np.log2(50)), np.abs(octaves - np.log2(60)))
    saliences = [
        salience,
        multiple,
        *(support(offset, 0, 0.15 + 0.06 * abs(offset)) for offset in PATH_OFFSETS),
        *(support(offset, 0, 0.02) for offset in (-10, -3, 3, 10)),
        *(support(0, np.log2(factor), 0.15) for factor in (1 / 3, 1 / 2, 2 / 3, 3 / 2, 2)),
    ]
    others = [
        np.clip(octaves - 7.5, -2.5, 4),
        np.maximum(0, 2 - from_mains / 0.01),
        np.maximum(-2, 10 * (salience - salience[:, :1])),
        np.clip(20 * (multiple - salience), -2, 2),
        np.clip(octaves - octaves[:, :1], -2, 2),
    ]
    return np.stack([*(3 * value - 1 for value in saliences), *others], 2)
