"""Pitch and envelopes, on the "ah" vowel of Smith's "Spectral Audio Signal Processing"."""

import numpy as np
import pytest
import soundfile
from scipy.signal import find_peaks, lfilter

from tests.support.program import extract, noise
from tests.support.vowel import FORMANTS_HZ, RATE_HZ, buzz, tract

TRACT = tract()
FRAMING = "--n-fft 2048 --win-length 512 --hop 256 --window hamming"


def write(path, sound, rate_hz=RATE_HZ):
    soundfile.write(path / "in.wav", 0.5 * sound / np.abs(sound).max(), rate_hz, "FLOAT")
    return path / "in.wav"


@pytest.fixture
def vowel(tmp_path):
    return write(tmp_path, lfilter([1], TRACT, buzz(200)))


@pytest.mark.parametrize("method", ["autocorrelation", "covariance", "burg"])
def test_linear_prediction_finds_the_formants(vowel, method):
    found = extract(vowel, "lpc,lpc-envelope", f"{FRAMING} --lpc-order 6 --lpc-method {method}")
    for row, envelope in zip(found["lpc"][2:-2], found["lpc-envelope"][2:-2], strict=True):
        roots_hz = np.sort(np.angle(np.roots([1, *row[1:]])))[3:] * RATE_HZ / (2 * np.pi)
        np.testing.assert_allclose(roots_hz, FORMANTS_HZ, rtol=0.02)
        np.testing.assert_allclose(4 * find_peaks(envelope)[0], FORMANTS_HZ, rtol=0.02)


@pytest.mark.parametrize("flags", ["", "--cepstral-lifter hann", "--bark-warp"])
def test_the_cepstral_envelope_of_one_pulse_is_the_tracts_response(tmp_path, flags):
    path = write(tmp_path, lfilter([1], TRACT, np.arange(2048) == 0))
    flags += " --window rectangular --padding none --cepstral-order 300"
    envelope = extract(path, "cepstral-envelope", flags)["cepstral-envelope"][0]
    np.testing.assert_allclose(envelope, np.abs(np.fft.rfft(soundfile.read(path)[0])), rtol=0.05)
    np.testing.assert_allclose(4 * find_peaks(envelope, prominence=0.01)[0], FORMANTS_HZ, rtol=0.02)


@pytest.mark.parametrize("feature", ["lpc-envelope", "cepstral-envelope"])
@pytest.mark.parametrize("flags", ["", "--bark-warp"])
def test_an_envelope_lies_on_the_spectrum_of_noise(tmp_path, feature, flags):
    path = write(tmp_path, lfilter([1], [1, -0.9, 0.5], noise(20 * RATE_HZ)))
    found = extract(path, f"spectrogram,{feature}", f"--n-fft 512 {flags}")
    # The mean logarithm of a noise's magnitude lies 2.5 dB under its root mean square.
    expected_db = 10 * np.log10(found["spectrogram"].mean(axis=0)) - 2.5 * (feature[0] == "c")
    assert np.abs(20 * np.log10(found[feature]).mean(axis=0) - expected_db)[20:-20].max() < 1


@pytest.mark.parametrize("method", ["salience", "histogram"])
def test_the_vowels_pitch(vowel, method):
    f0 = extract(vowel, "f0", f"--hop 128 --f0-method {method}")["f0"]
    assert f0.shape == (65, 2)
    np.testing.assert_allclose(f0[4:-4, 0], 200, atol=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_a_gliding_voice_is_followed_through_noise_and_a_telephone(tmp_path, seed):
    rng, time_s = np.random.default_rng(seed), np.arange(32000) / 16000
    f0 = rng.uniform(90, 250) * 2 ** (0.5 * np.sin(2 * np.pi * 0.6 * time_s))
    phase = 2 * np.pi * np.cumsum(f0) / 16000
    voice = sum((k * f0 > 300) * np.cos(k * phase + rng.uniform(0, 7)) / k for k in range(1, 20))
    sounding = np.abs(time_s - 1) > 0.2
    sound = sounding * voice + 0.3 * voice.std() * rng.normal(size=time_s.size)
    found = extract(write(tmp_path, sound, 16000), "f0", "--hop 160")["f0"][:-1, 0]
    distance = np.abs(time_s[::160] - 1)
    assert not found[distance < 0.16].any()
    sure = (distance > 0.24) & (distance < 0.96)
    np.testing.assert_allclose(found[sure], f0[::160][sure], rtol=0.02)


def test_frames_line_up_with_a_presets(vowel):
    found = extract(vowel, "logmel,f0,transientness,lpc,cepstral-envelope", "--preset kaldi")
    assert {len(array) for array in found.values()} == {98}
