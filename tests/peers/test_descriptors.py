"""Descriptors, constant-Q bins and chroma beside librosa's. Run with scripts/compare-peers."""

import librosa
import numpy as np
import pytest
import soundfile
from librosa import feature

from tests.support.program import error_db, extract, noise

SIZES = {"n_fft": 1024, "hop_length": 160, "win_length": 800}
FLAGS = "--n-fft 1024 --hop 160 --win-length 800"


def pcen(y, sr):
    mel = feature.melspectrogram(y=y, sr=sr, power=1, n_mels=40, **SIZES)
    settings = {"gain": 0.8, "bias": 10, "power": 0.25, "time_constant": 0.06, "eps": 1e-4}
    return librosa.pcen(mel * 2**31, sr=sr, hop_length=160, **settings)


PCEN_FLAGS = f"{FLAGS} --power 1 --n-mels 40 --pcen-scale 2147483648 --pcen-gain 0.8 --pcen-bias 10"
PCEN_FLAGS += " --pcen-power 0.25 --pcen-time-constant 0.06 --pcen-eps 1e-4"
# The feature and its flags, librosa's call, and the bound in dB that the manual states.
CASES = [
    ("centroid", feature.spectral_centroid, -100),
    (f"centroid {FLAGS}", lambda **a: feature.spectral_centroid(**a, **SIZES), -100),
    ("bandwidth", feature.spectral_bandwidth, -100),
    ("rolloff", feature.spectral_rolloff, -60),
    (
        "rolloff --roll-percent 0.3",
        lambda **a: feature.spectral_rolloff(**a, roll_percent=0.3),
        -60,
    ),
    ("flatness", lambda y, sr: feature.spectral_flatness(y=y), -80),
    ("rms", lambda y, sr: feature.rms(y=y), -100),
    ("rms --padding none", lambda y, sr: feature.rms(y=y, center=False), -100),
    ("onset-strength --top-db 80", librosa.onset.onset_strength, -100),
    (
        f"onset-strength --top-db 80 {FLAGS}",
        lambda **a: librosa.onset.onset_strength(**a, **SIZES),
        -100,
    ),
    ("pcen", lambda y, sr: librosa.pcen(feature.melspectrogram(y=y, sr=sr), sr=sr), -100),
    (f"pcen {PCEN_FLAGS}", pcen, -100),
    ("chroma-stft --tuning-cents 20", lambda **a: feature.chroma_stft(**a, tuning=0.2), -100),
    ("cqt", lambda **a: abs(librosa.cqt(**a)), -50),
    (
        "cqt --hop 441 --f-min 110 --n-bins 50",
        lambda **a: abs(librosa.cqt(**a, hop_length=441, fmin=110, n_bins=50)),
        -50,
    ),
    (
        "cqt --bins-per-octave 24 --n-bins 144 --filter-scale 0.5 --tuning-cents -25",
        lambda **a: abs(
            librosa.cqt(**a, bins_per_octave=24, n_bins=144, filter_scale=0.5, tuning=-0.5)
        ),
        -50,
    ),
    ("chroma", lambda **a: feature.chroma_cqt(**a, tuning=0), -50),
    (
        "chroma --f-min 55 --n-bins 216",
        lambda **a: feature.chroma_cqt(**a, tuning=0, fmin=55, n_octaves=6),
        -50,
    ),
]


@pytest.mark.filterwarnings("ignore:n_fft=.* is too large")
@pytest.mark.parametrize("rate_hz", [16000, 44100])
@pytest.mark.parametrize(("words", "peer", "bound_db"), CASES, ids=[case[0] for case in CASES])
def test_it_is_librosas(tmp_path, speak, rate_hz, words, peer, bound_db):
    samples = speak(rate_hz)[0][: 2 * rate_hz + 100]
    for hz in (41.2, 130.8, 659.3, 2637):
        samples += 0.03 * np.sin(2 * np.pi * hz / rate_hz * np.arange(len(samples)))
    samples += noise(len(samples)) / 100
    soundfile.write(tmp_path / "in.wav", samples, rate_hz, "FLOAT")
    name, _, flags = words.partition(" ")
    ours = extract(tmp_path / "in.wav", name, flags)[name]
    assert error_db(ours, peer(y=samples, sr=rate_hz).T.squeeze()) < bound_db
