"""Each preset against the package that it is named after. Run with scripts/compare-peers.

Set SPECTRAIL_RECORDINGS to a folder to compare on its .wav files too.
"""

import os
from pathlib import Path

import kaldi_native_fbank as knf
import librosa
import numpy as np
import pytest
import soundfile
import torch
import torchaudio
from transformers import WhisperFeatureExtractor

from tests.support.program import error_db, extract, noise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def voice(count):
    """Gliding harmonics over faint noise, then silence: 100 dB of range."""
    n = np.arange(count)
    phase = np.cumsum(0.06 + 0.02 * np.sin(n / 3000))
    sound = sum(np.sin(k * phase) / k**2 for k in range(1, 20)) * 0.4 + 1e-3 * noise(count)
    return np.where(n < 0.8 * count, sound, 0).astype(np.float32)


SOUNDS = {"voice": voice(40_123), "whole hops": noise(25_600) + 0.1, "quiet": 1e-3 * voice(9999)}
if folder := os.environ.get("SPECTRAIL_RECORDINGS"):
    for recording in sorted(Path(folder).glob("*.wav")):
        SOUNDS[recording.name] = librosa.load(recording, sr=16000)[0]


@pytest.fixture(params=SOUNDS)
def samples(request):
    return SOUNDS[request.param]


@pytest.fixture
def path(tmp_path, samples):
    soundfile.write(tmp_path / "clip.wav", samples, 16000, "FLOAT")
    return tmp_path / "clip.wav"


def log_tolerance_db(mel, slack=1):
    """Rounding is a fixed fraction of the frame's peak amplitude, so it grows as a band falls."""
    below_peak = np.sqrt(mel.max(axis=1, keepdims=True) / np.maximum(mel, 1e-30))
    return slack * (1e-4 + 1e-5 * below_peak)


def assert_log_close(actual, expected, tolerance_db, db_per_unit=1):
    assert actual.shape == expected.shape
    assert np.max(np.abs(actual - expected) * db_per_unit / tolerance_db) < 1


def test_librosa(path):
    y, rate_hz = librosa.load(path)
    got = extract(path, "waveform,stft,mel,logmel,mfcc", "--preset librosa")
    mel = librosa.feature.melspectrogram(y=y, sr=rate_hz)
    assert error_db(got["waveform"], y) < -125
    assert error_db(got["stft"], librosa.stft(y).T) < -125
    assert error_db(got["mel"], mel.T) < -120
    assert_log_close(got["logmel"], librosa.power_to_db(mel).T, log_tolerance_db(mel.T))
    assert error_db(got["mfcc"], librosa.feature.mfcc(y=y, sr=rate_hz).T) < -110


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--n-fft 512 --win-length 401", {"n_fft": 512, "win_length": 401}),
        (
            "--n-fft 511 --win-length 400 --hop 100",
            {"n_fft": 511, "win_length": 400, "hop_length": 100},
        ),
        ("--win-length 999 --padding none", {"win_length": 999, "center": False}),
        ("--padding reflect --window hamming", {"pad_mode": "reflect", "window": "hamming"}),
        ("--n-mels 40 --f-min 50 --f-max 7000", {"n_mels": 40, "fmin": 50, "fmax": 7000}),
        ("--mel-scale htk --unit-height --power 1", {"htk": True, "norm": None, "power": 1}),
    ],
)
def test_librosa_with_flags(path, samples, flags, options):
    got = extract(path, "mel", f"--preset librosa --sample-rate 16000 {flags}")
    assert (
        error_db(got["mel"], librosa.feature.melspectrogram(y=samples, sr=16000, **options).T)
        < -120
    )


def test_librosa_mixes_and_resamples_alike(tmp_path):
    soundfile.write(tmp_path / "stereo.flac", noise((50_001, 2)), 44100)
    for rate_hz in (22050, 16000, 48000):
        got = extract(tmp_path / "stereo.flac", "waveform", f"--sample-rate {rate_hz}")
        assert (
            error_db(got["waveform"], librosa.load(tmp_path / "stereo.flac", sr=rate_hz)[0]) < -125
        )


def test_torchaudio(path, samples):
    transforms = torchaudio.transforms
    y = torch.from_numpy(samples)
    got = extract(path, "stft,spectrogram,mel,logmel,mfcc", "--preset torchaudio")
    mel = transforms.MelSpectrogram()(y).T
    assert error_db(got["stft"], transforms.Spectrogram(power=None)(y).numpy().T) < -125
    assert error_db(got["spectrogram"], transforms.Spectrogram()(y).numpy().T) < -120
    # torchaudio designs its bank in float32, which moves a weight by up to 1e-5 of the peak.
    assert error_db(got["mel"], mel.numpy()) < -100
    tolerance_db = log_tolerance_db(mel.numpy(), slack=10)
    assert_log_close(got["logmel"], transforms.AmplitudeToDB()(mel).numpy(), tolerance_db)
    assert error_db(got["mfcc"], transforms.MFCC()(y).numpy().T) < -100


@pytest.mark.parametrize("n_mels", [80, 128])
def test_whisper(path, samples, n_mels):
    got = extract(path, "mel,logmel", f"--preset whisper --n-mels {n_mels}")
    front_end = WhisperFeatureExtractor(feature_size=n_mels)
    expected = front_end(samples, sampling_rate=16000, padding="longest")["input_features"][0].T
    assert_log_close(got["logmel"], expected, log_tolerance_db(got["mel"]), db_per_unit=40)


def kaldi(computer, options, samples, rate_hz, n_mels):
    options.frame_opts.dither = 0
    options.frame_opts.samp_freq = rate_hz
    options.mel_opts.num_bins = n_mels
    online = computer(options)
    online.accept_waveform(rate_hz, (samples * 32768).tolist())
    online.input_finished()
    return np.array([online.get_frame(i) for i in range(online.num_frames_ready)])


@pytest.mark.parametrize(("rate_hz", "n_mels"), [(16000, 23), (16000, 80), (8000, 23), (44100, 40)])
def test_kaldi(tmp_path, samples, rate_hz, n_mels):
    soundfile.write(tmp_path / "clip.wav", samples, rate_hz, "FLOAT")
    flags = f"--preset kaldi --sample-rate {rate_hz} --n-mels {n_mels}"
    got = extract(tmp_path / "clip.wav", "mel,logmel,mfcc", flags)
    fbank = kaldi(knf.OnlineFbank, knf.FbankOptions(), samples, rate_hz, n_mels)
    # Kaldi too designs its bank in float32.
    tolerance_db = log_tolerance_db(got["mel"], slack=10)
    assert_log_close(got["logmel"], fbank, tolerance_db, db_per_unit=10 / np.log(10))
    mfcc = kaldi(knf.OnlineMfcc, knf.MfccOptions(), samples, rate_hz, n_mels)
    assert error_db(got["mfcc"], mfcc) < -90
