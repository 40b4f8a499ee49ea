"""The "ah" vowel of Smith's "Spectral Audio Signal Processing"."""

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

RATE_HZ = 8192
FORMANTS_HZ = np.array([700, 1220, 2600])
BANDWIDTHS_HZ = np.array([130, 70, 160])


def tract(formants_hz=FORMANTS_HZ, bandwidths_hz=BANDWIDTHS_HZ, rate_hz=RATE_HZ):
    poles = np.exp((-np.pi * bandwidths_hz + 2j * np.pi * formants_hz) / rate_hz)
    return np.poly([*poles, *poles.conj()]).real


def buzz(f0_hz, rate_hz=RATE_HZ, seconds=1):
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    return sum(np.cos(2 * np.pi * hz * time_s) for hz in np.arange(f0_hz, rate_hz / 2, f0_hz))


def vowel(rate_hz=RATE_HZ):
    sound = lfilter([1], tract(rate_hz=rate_hz), buzz(200, rate_hz))
    return 0.5 * sound / np.abs(sound[rate_hz // 8 :]).max()


def measure_formants(sound, f0_hz, rate_hz=RATE_HZ, tract_rate_hz=RATE_HZ, top_hz=3400):
    """Those of the tract that best meets the harmonics, and the harmonics' share of the power."""
    middle = sound[len(sound) // 4 : -len(sound) // 4]
    window = np.hanning(len(middle))
    hz = np.arange(f0_hz, top_hz, f0_hz)
    waves = np.exp(-2j * np.pi * np.outer(hz, np.arange(len(middle))) / rate_hz)
    levels = 2 * np.abs(waves @ (window * middle)) / window.sum()

    def misfit(guess):
        turns = np.exp(2j * np.pi * hz / tract_rate_hz)
        response = np.polyval(tract(*guess.reshape(2, 3), tract_rate_hz), turns)
        error = np.log(levels * np.abs(response))
        return error - error.mean()

    limits = ([100] * 3 + [10] * 3, [4090] * 3 + [1000] * 3)
    starts = [np.r_[scale * FORMANTS_HZ, BANDWIDTHS_HZ] for scale in (0.7, 0.85, 1, 1.2, 1.4)]
    fits = [least_squares(misfit, start, bounds=limits, max_nfev=50) for start in starts]
    formants_hz = np.sort(min(fits, key=lambda fit: fit.cost).x[:3])
    return formants_hz, np.sum(levels**2) / 2 / np.average(middle**2, weights=window)
