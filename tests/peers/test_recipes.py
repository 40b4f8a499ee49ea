"""Toolkits' and vocoders' presets, loudness, deltas, speeds and resamplers, against their peers."""

import kaldi_native_fbank as knf
import lhotse
import librosa
import numpy as np
import pyloudnorm
import pytest
import soxr
import torch
import torchaudio
import transformers

import spectrail
from tests.support.program import error_db, noise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def feature(samples, rate_hz, name="logmel", **options):
    return spectrail.analyze((samples, rate_hz), name, **options)[name]


def assert_close(actual, expected, tolerance=2e-3):
    np.testing.assert_allclose(actual, expected, atol=tolerance, rtol=0, strict=True)


@pytest.mark.parametrize("preset", ["lhotse", "icefall"])
def test_lhotse(speak, preset):
    for clip in speak():
        assert_close(feature(clip, 16000, preset=preset), lhotse.Fbank().extract(clip, 16000))


def test_wenet(speak):
    clip = speak()[0]
    expected = torchaudio.compliance.kaldi.fbank(
        torch.from_numpy(clip)[None] * 32768, num_mel_bins=80, energy_floor=0
    )
    assert_close(feature(clip, 16000, preset="wenet"), expected.numpy())


def test_nemo(speak):
    clip = speak()[0]
    expected = transformers.ParakeetFeatureExtractor()(clip, sampling_rate=16000)
    assert_close(
        feature(clip, 16000, preset="nemo"),
        expected.input_features[expected.attention_mask].numpy(),
    )


@pytest.mark.parametrize("count", [130, 479, 480, 16000, 16079, 16080])
def test_kaldi_without_snipped_edges_and_with_energy(speak, count):
    clip = np.concatenate(
        [speak()[0][3000 : 3000 + count], np.zeros(800 * (count > 999), np.float32)]
    )
    flags = {"preset": "kaldi", "padding": "kaldi", "energy_column": True, "energy_floor": 1}
    for name, computer, options in (
        ("logmel", knf.OnlineFbank, knf.FbankOptions()),
        ("mfcc", knf.OnlineMfcc, knf.MfccOptions()),
    ):
        options.frame_opts.dither, options.frame_opts.snip_edges = 0, False
        options.use_energy, options.energy_floor = True, 1
        online = computer(options)
        online.accept_waveform(16000, (clip * 32768).tolist())
        online.input_finished()
        expected = np.array(
            [online.get_frame(i) for i in range(online.num_frames_ready)], np.float32
        )
        assert_close(feature(clip, 16000, name, **flags), expected)


@pytest.mark.parametrize(
    ("preset", "rate_hz", "n_mels", "f_max"),
    [("hifigan", 22050, 80, 8000), ("bigvgan", 24000, 100, None)],
)
def test_hifigan(speak, preset, rate_hz, n_mels, f_max):
    clip = speak(rate_hz)[0]
    bins = librosa.stft(np.pad(clip, 384, "reflect"), n_fft=1024, hop_length=256, center=False)
    bank = librosa.filters.mel(sr=rate_hz, n_fft=1024, n_mels=n_mels, fmax=f_max)
    expected = np.log((bank @ np.sqrt(np.abs(bins) ** 2 + 1e-9)).clip(1e-5))
    assert_close(feature(clip, rate_hz, preset=preset, transpose=True), expected)


def test_vocos(speak):
    clip = speak(24000)[0]
    mel = torchaudio.transforms.MelSpectrogram(24000, 1024, hop_length=256, n_mels=100, power=1)
    expected = mel(torch.from_numpy(clip)).clip(1e-7).log().numpy()
    assert_close(feature(clip, 24000, preset="vocos", transpose=True), expected)


def test_chroma_and_own_bands(speak):
    clip, bank = speak(22050)[0], librosa.filters.chroma(sr=22050, n_fft=2048)
    expected = (bank @ np.abs(librosa.stft(clip)) ** 2).T
    assert error_db(feature(clip, 22050, "mel", mel_scale="chroma", n_mels=12), expected) < -120
    assert error_db(feature(clip, 22050, "mel", band_matrix=bank), expected) < -120


def test_deltas(speak):
    clip = speak()[0]
    orders = [torch.from_numpy(feature(clip, 16000, "mfcc", preset="kaldi")).T]
    for _ in range(2):
        orders.append(torchaudio.functional.compute_deltas(orders[-1]))
    assert_close(
        feature(clip, 16000, "mfcc", preset="kaldi", deltas=2), torch.cat(orders).T.numpy(), 1e-4
    )


@pytest.mark.parametrize("rate_hz", [8000, 11025, 16000, 44100, 48000, 96000])
def test_loudness(speak, rate_hz):
    first, second, third = speak(rate_hz)
    sounds = [
        np.concatenate([first, 0.01 * second, np.zeros(rate_hz, np.float32), third]),
        first[: round(0.46 * rate_hz)] + 0.3,
        np.sin(np.arange(rate_hz) * 2 * np.pi * 30 / rate_hz, dtype=np.float32),
        np.stack([first, second[: len(first)]], 1),
        noise((rate_hz, 5)) * np.float32([0.1, 0.2, 0.3, 1, 0.5]),
    ]
    meter = pyloudnorm.Meter(rate_hz)
    for sound in sounds:
        expected = meter.integrated_loudness(sound.astype(np.float64))
        assert feature(sound, rate_hz, "loudness", all_channels=True) == pytest.approx(
            [expected], abs=0.005
        )
        scaled = feature(sound, rate_hz, "waveform", all_channels=True, loudness=-23)
        assert (
            error_db(
                scaled.reshape(sound.shape), pyloudnorm.normalize.loudness(sound, expected, -23)
            )
            < -60
        )


@pytest.mark.parametrize("count", [1, 50, 20001])
@pytest.mark.parametrize(
    ("from_hz", "to_hz"),
    [(44100, 16000), (48000, 16000), (8000, 16000), (16000, 22050), (2003, 1601)],
)
def test_torchaudios_resampler(from_hz, to_hz, count):
    clip = noise(count)
    for options, keywords in (
        ({}, {}),
        ({"sinc_width": 24, "sinc_rolloff": 0.9}, {"lowpass_filter_width": 24, "rolloff": 0.9}),
    ):
        got = spectrail.analyze(
            (clip, from_hz), "waveform", sample_rate_hz=to_hz, resampler="torchaudio", **options
        )
        expected = torchaudio.functional.resample(
            torch.from_numpy(clip), from_hz, to_hz, **keywords
        )
        exact = torchaudio.functional.resample(
            torch.from_numpy(clip).double(), from_hz, to_hz, **keywords
        )
        assert error_db(got["waveform"], expected.numpy()) < -80
        assert error_db(got["waveform"], exact.numpy()) < -110


def test_speeds(speak):
    clip = speak()[0]
    speeds = (0.9, 0.95, 1, 1.1, 1.37)
    by_soxr = spectrail.analyze((clip, 16000), "waveform", speeds=speeds)
    by_torch = spectrail.analyze((clip, 16000), "waveform", speeds=speeds, resampler="torchaudio")
    for speed, name in zip(speeds, by_soxr, strict=True):
        assert name == ("waveform" if speed == 1 else f"waveform-sp{speed}")
        expected = soxr.resample(clip, round(speed * 100), 100)
        assert error_db(by_soxr[name][200 : len(expected)], expected[200:]) < -110
        expected = torchaudio.functional.resample(torch.from_numpy(clip), round(speed * 100), 100)
        assert error_db(by_torch[name], expected.numpy()) < -80
