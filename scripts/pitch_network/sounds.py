"""Random talkers, singers and instruments with a known f0, and the troubles that they meet."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft, signal

Array = NDArray[np.float64]
# From each step's f0, level and shape of the vocal tract, to samples.
Timbre = Callable[[Generator, Array, Array, Array], Array]

RATE_HZ = 16000
# A source is described once in each step, and filtered in frames of four steps.
STEP = 80
STEP_S = STEP / RATE_HZ
BINS_HZ = fft.rfftfreq(4 * STEP, 1 / RATE_HZ)
SILENT_DB = -120.0


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def wander(rng: Generator, steps: int, period_s: float) -> Array:
    """A smooth random curve with a deviation near 1."""
    knots = rng.normal(size=int(steps * STEP_S / period_s) + 4)
    curve = np.interp(np.arange(steps) * STEP_S / period_s, np.arange(knots.size), knots)
    return smooth(curve, period_s / 2)


def smooth(values: Array, seconds: float) -> Array:
    window = np.hanning(2 * round(seconds / STEP_S / 2) + 3)[1:-1]
    padded = np.pad(values, window.size // 2, "edge")
    return np.convolve(padded, window / window.sum(), "valid")


def to_samples(values: Array) -> Array:
    return np.interp(np.arange(values.size * STEP) / STEP, np.arange(values.size), values)


def from_db(level_db: Array) -> Array:
    return np.asarray(np.exp(level_db * (np.log(10) / 20)))


def unit(sound: Array) -> Array:
    return sound / (float(sound.std()) + 1e-12)


@dataclass
class Score:
    """What a source does in each step."""

    octaves: list[float] = field(default_factory=list)
    voice_db: list[float] = field(default_factory=list)
    hiss_db: list[float] = field(default_factory=list)
    is_voiced: list[bool] = field(default_factory=list)
    shapes: list[int] = field(default_factory=list)

    def rest(self, seconds: float, hiss_db: float = SILENT_DB) -> None:
        steps = int(seconds / STEP_S)
        self.octaves += [np.nan] * steps
        self.voice_db += [SILENT_DB] * steps
        self.hiss_db += [hiss_db] * steps
        self.is_voiced += [False] * steps
        self.shapes += [len(self.shapes)] * steps

    def sound(self, rng: Generator, octaves: Array, level_db: Array, edges_s: Array) -> None:
        """It rises and falls over the two edges, and counts as voiced within 18 dB of its level."""
        time_s = np.arange(octaves.size) * STEP_S
        gate = np.clip(np.minimum(time_s / edges_s[0], time_s[::-1] / edges_s[1]), 0, 1)
        gate_db = 30 * np.log10(gate + 1e-3)
        self.octaves += octaves.tolist()
        self.voice_db += (level_db + gate_db).tolist()
        self.hiss_db += [SILENT_DB] * octaves.size
        self.is_voiced += (gate_db > -18).tolist()
        changes = np.cumsum(rng.random(octaves.size) < STEP_S / 0.09)
        self.shapes += (len(self.shapes) + changes).tolist()


def talk(rng: Generator, steps: int, pauses: float) -> Score:
    score, usual = Score(), np.log2(log_uniform(rng, 80, 300))
    liveliness = rng.uniform(0.08, 0.3)
    score.rest(rng.uniform(0, 8 * pauses))
    while len(score.octaves) < steps:
        if rng.random() < 0.6:
            score.rest(rng.uniform(0.01, 0.14), rng.uniform(-32, -3))
        count = int(log_uniform(rng, 0.06, 0.6) / STEP_S)
        octaves = usual + liveliness * (wander(rng, count, 0.13) + 0.5 * rng.normal())
        octaves += rng.normal(0.05, 0.08) * np.exp(-np.arange(count) / 4)
        octaves += rng.normal(-0.03, 0.08) * np.exp(-np.arange(count)[::-1] / 5)
        level_db = rng.normal(-3, 3.5) + np.minimum(2, 5 * wander(rng, count, 0.07))
        score.sound(rng, octaves, level_db, rng.uniform((0.005, 0.015), (0.035, 0.07)))
        score.rest(rng.uniform(0.15, 0.8) if rng.random() < pauses else rng.uniform(0, 0.08))
    return score


def sing(rng: Generator, steps: int, usual_hz: float, life: float) -> Score:
    """With a life of 0, the notes stand still."""
    score, longest_s = Score(), log_uniform(rng, 0.4, 8)
    decay_db_per_s = rng.choice([0, 0, 0, rng.uniform(3, 25)])
    score.rest(rng.choice([0, rng.uniform(0, 0.7)]))
    while len(score.octaves) < steps:
        count = int(rng.uniform(0.15, longest_s) / STEP_S)
        time_s = np.arange(count) * STEP_S
        leaps = (rng.random(count) < STEP_S * rng.choice([0, 3])) * rng.normal(0, 0.2, count)
        octaves = smooth(np.clip(np.cumsum(leaps), -0.7, 0.7), rng.uniform(0.01, 0.12))
        octaves += np.log2(usual_hz) + rng.normal(0, 0.3)
        vibrato = rng.uniform(0, 0.05) * np.sin(2 * np.pi * rng.uniform(4.5, 7) * time_s)
        glide = rng.choice([0, rng.normal(0, 0.5)]) * np.minimum(time_s, 0.7)
        octaves += life * (vibrato + glide + 0.015 * wander(rng, count, 0.1))
        level_db = rng.normal(-3, 3) + life * 3 * wander(rng, count, 0.2)
        level_db -= np.minimum(30, decay_db_per_s * time_s)
        score.sound(rng, octaves, level_db, rng.uniform((0.002, 0.005), (0.06, 0.12)))
        score.rest(rng.choice([0, rng.uniform(0, 0.15)]), rng.uniform(-35, -8))
        score.rest(log_uniform(rng, 0.02, 0.8), rng.choice([SILENT_DB, rng.uniform(-45, -25)]))
    return score


def pulses(rng: Generator, f0_hz: Array, roughness: float) -> Array:
    """All harmonics under 7.6 kHz, with jitter and shimmer."""
    cycles = np.cumsum(f0_hz) / RATE_HZ
    knots = np.arange(int(cycles[-1]) + 2)
    shimmer = 1 + 8 * roughness * np.interp(cycles, knots, rng.normal(size=knots.size))
    cycles += roughness * np.interp(cycles, knots, rng.normal(size=knots.size))
    angle = np.pi * (cycles - np.round(cycles)) + 1e-9
    harmonics = np.floor(7600 / smooth(f0_hz[::STEP], 0.1)).repeat(STEP)
    comb: Array = np.sin((2 * harmonics + 1) * angle) / np.sin(angle) - 1
    return comb * shimmer * np.sqrt(f0_hz / 100)


def resonances(rng: Generator, shapes: Array, low_hz: list[int], high_hz: list[int]) -> Array:
    """Each step's magnitude response, with a resonance in each range."""
    index = np.unique(shapes, return_inverse=True)[1]
    response = np.ones((shapes.size, BINS_HZ.size))
    for low, high in zip(low_hz, high_hz, strict=True):
        hz = smooth(rng.uniform(low, high, index.max() + 1)[index], 0.05)[:, None]
        width_hz = rng.uniform(50, 130) + 0.04 * hz
        response *= hz**2 / np.sqrt((hz**2 - BINS_HZ**2) ** 2 + (width_hz * BINS_HZ) ** 2)
        response *= np.maximum(1, BINS_HZ / 4000) ** 1.5
    return response


def filtered(source: Array, response: Array, level_db: Array) -> Array:
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(source, 2 * STEP), 4 * STEP)
    window = signal.get_window("hann", 4 * STEP)
    spectra = fft.rfft(frames[: source.size : STEP] * window) * response
    power = smooth((np.abs(spectra) ** 2).sum(1), 0.04)
    pieces = fft.irfft(spectra / np.sqrt(power + 1e-20)[:, None]) * window
    sound = np.zeros(source.size + 4 * STEP)
    for part, piece in enumerate(np.split(pieces, 4, axis=1)):
        sound[part * STEP :][: source.size] += piece.ravel()
    return sound[2 * STEP : -2 * STEP] * to_samples(from_db(level_db))


def voice(rng: Generator, f0_hz: Array, level_db: Array, shapes: Array) -> Array:
    # Voicing that starts, ends or is weak has few harmonics and much breath.
    weakness = np.clip(-level_db / 20, 0, 1)
    slope = rng.uniform(0.3, 1.6) + rng.uniform(0.3, 1.2) * weakness[:, None]
    response = resonances(rng, shapes, [250, 850, 2200, 3200], [850, 2300, 3100, 4200])
    response *= np.maximum(1, BINS_HZ / f0_hz[:, None] / rng.uniform(1, 2.5)) ** -slope
    buzz = unit(pulses(rng, to_samples(f0_hz), log_uniform(rng, 0.001, 0.025)))
    breath = signal.lfilter([1, -0.9], [1], rng.normal(size=buzz.size))
    breath *= log_uniform(rng, 0.03, 0.5) * to_samples(1 + 2 * weakness)
    return filtered(buzz + breath, response, level_db)


def harmonics(rng: Generator, f0_hz: Array, gains: Array) -> Array:
    """A fixed wave at each sample's f0. The first gain is the fundamental's."""
    audible = gains[: max(1, int(7600 / f0_hz.max()))]
    wave = fft.irfft(np.append(0, audible * np.exp(2j * np.pi * rng.random(audible.size))), 8192)
    return np.take(unit(wave), (np.cumsum(f0_hz) / RATE_HZ * 8192).astype(int), mode="wrap")


def instrument(rng: Generator, f0_hz: Array, level_db: Array, _shapes: Array) -> Array:
    count = rng.choice([1, 1, 3, 6, 10, 20, 300])
    gains = from_db(rng.normal(0, rng.uniform(0, 7), count))
    gains *= np.arange(1, count + 1) ** -rng.uniform(0, 2.5)
    if count > 5 and f0_hz.max() < 1000:  # enough is left to imply a missing fundamental
        gains[: rng.choice([0, 0, 0, 1, 2])] *= rng.choice([0, 0.1])
    # About as loud as what `filtered` gives.
    return harmonics(rng, to_samples(f0_hz), gains) * to_samples(from_db(level_db)) / 400


def perform(rng: Generator, score: Score, steps: int, timbre: Timbre) -> tuple[Array, Array]:
    """Returns the sound, and each step's f0 in Hz or 0."""
    octaves, shapes = np.array(score.octaves), np.array(score.shapes[:steps])
    known = np.flatnonzero(~np.isnan(octaves))
    octaves = np.interp(np.arange(steps), known, octaves[known]) if known.size else np.ones(steps)
    f0_hz = np.clip(2**octaves, 30, 3500)
    sound = timbre(rng, f0_hz, np.array(score.voice_db[:steps]), shapes)
    hiss = resonances(rng, shapes, [300, 1500], [2500, 6500])
    hiss *= (BINS_HZ + 50) ** rng.uniform(-0.3, 1.5)
    sound += filtered(rng.normal(size=sound.size), hiss, np.array(score.hiss_db[:steps]))
    return sound, f0_hz * np.array(score.is_voiced[:steps])


def steady_tone(rng: Generator, steps: int) -> tuple[Array, Array]:
    """Often at a harmonic of the mains, which alone is no hum."""
    hz = rng.choice(
        [log_uniform(rng, 30, 3500), rng.choice([50, 60]) * rng.choice([2, 2, 3, 4, 5])]
    )
    f0_hz = np.full(steps, hz)
    return instrument(rng, f0_hz, np.zeros(steps), np.zeros(steps)), f0_hz


def source(rng: Generator, steps: int) -> tuple[Array, Array]:
    kind = rng.random()
    if kind < 0.55:
        return perform(rng, talk(rng, steps, rng.uniform(0.03, 0.2)), steps, voice)
    if kind < 0.76:
        return perform(rng, sing(rng, steps, log_uniform(rng, 90, 700), 1), steps, voice)
    if kind < 0.93:
        score = sing(rng, steps, log_uniform(rng, 45, 2000), rng.choice([0, 0.3, 1]))
        return perform(rng, score, steps, instrument)
    return steady_tone(rng, steps)


def coloured_noise(rng: Generator, size: int) -> Array:
    hz = fft.rfftfreq(size, 1 / RATE_HZ)
    colour = np.maximum(hz, log_uniform(rng, 20, 300)) ** -rng.uniform(-0.2, 1.1)
    bumps_db = np.interp(np.sqrt(hz), np.linspace(0, 90, 12), rng.normal(0, rng.uniform(0, 5), 12))
    noise: Array = fft.irfft(fft.rfft(rng.normal(size=size)) * colour * from_db(bumps_db), size)
    return noise * to_samples(from_db(rng.choice([0, 0, 3]) * wander(rng, size // STEP, 0.3)))


def hum(rng: Generator, size: int) -> Array:
    f0_hz = np.full(size, rng.choice([50, 60]) * rng.uniform(0.998, 1.002))
    count = rng.integers(2, 25)
    gains = from_db(rng.normal(0, rng.uniform(0, 6), count))
    return harmonics(rng, f0_hz, gains * np.arange(1, count + 1) ** -rng.uniform(0.3, 2))


def babble(rng: Generator, size: int, talkers: list[Array]) -> Array:
    chosen = rng.integers(len(talkers), size=rng.integers(3, 14))
    return np.asarray(sum(np.resize(np.roll(talkers[i], rng.integers(size)), size) for i in chosen))


def reverberate(rng: Generator, sound: Array) -> Array:
    length = int(rng.uniform(0.15, 0.9) * RATE_HZ)
    tail = rng.normal(size=length) * from_db(-60 * np.arange(length) / length)
    tail = signal.lfilter([1], [1, -rng.uniform(0, 0.7)], tail)
    tail[: rng.integers(30, 200)] = 0
    tail *= 10 ** (rng.uniform(-18, 2) / 20) / np.linalg.norm(tail)
    tail[0] = 1
    return np.asarray(signal.fftconvolve(sound, tail)[: sound.size])


def make_talkers(rng: Generator, count: int) -> list[Array]:
    return [unit(perform(rng, talk(rng, 1000, 0.05), 1000, voice)[0]) for _ in range(count)]


def recording(rng: Generator, talkers: list[Array]) -> tuple[Array, Array]:
    """A few seconds of one source in some room, and each step's f0 in Hz or 0."""
    steps = int(rng.choice([160, 300, 600, 1200]))
    sound, f0_hz = source(rng, steps)
    if rng.random() < 0.15:  # another distance from the microphone
        gain_db = np.where(np.arange(steps) > rng.integers(steps), rng.uniform(-32, 15), 0.0)
        sound *= to_samples(from_db(smooth(gain_db, 0.05)))
    if rng.random() < 0.25:
        sound = reverberate(rng, sound)
    sound = unit(sound)
    if rng.random() < 0.03:
        sound, f0_hz = 0 * sound, 0 * f0_hz
    noises: list[tuple[float, float, float, Callable[[Generator, int], Array]]] = [
        (0.8, 25, 70, coloured_noise),
        (0.4, -5, 22, coloured_noise),
        (0.2, 8, 40, hum),
        (0.2, 5, 25, partial(babble, talkers=talkers)),
    ]
    for chance, least_db, most_db, noise in noises:
        if rng.random() < chance:
            sound += unit(noise(rng, sound.size)) * 10 ** (-rng.uniform(least_db, most_db) / 20)
    if rng.random() < 0.35:
        band_hz = (rng.uniform(60, 450), rng.uniform(3000, 7500))
        sos = signal.butter(rng.integers(2, 9), band_hz, "bandpass", fs=RATE_HZ, output="sos")
        sound = signal.sosfilt(sos, sound)
    first = rng.choice([0, int(rng.integers(steps // 2))])  # many clips are cut from longer ones
    return 0.1 * unit(sound)[first * STEP :], f0_hz[first:]
