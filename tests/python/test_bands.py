"""Filter banks through `extract`, `synth` and the service, beside SciPy's filters."""

import grpc
import numpy as np
import pytest
import soundfile
from scipy import signal

from tests.support.program import ROOT, error_db, extract, noise, spectrail
from tests.support.service import PCM, analyze_clip, arrays, failure, pb

SOUND = noise((30011, 2))
EXAMPLE = "--bands octave --n-fft 256"


def split(folder, flags, sound=SOUND, features="bands"):
    soundfile.write(folder / "in.wav", sound, 44100, "FLOAT")
    return extract(folder / "in.wav", features, flags)[features]


def synth(folder, model, *flags, status=0):
    np.savez(folder / "model.npz", **model)
    result = spectrail("synth", folder / "model.npz", folder / "out.wav", *flags, status=status)
    return result.stderr if status else soundfile.read(folder / "out.wav", dtype="float32")[0]


@pytest.mark.parametrize(
    ("flags", "window"),
    [
        ("", ("chebwin", 80)),
        ("--bands bark --band-window blackman-harris", "blackmanharris"),
        ("--bands erb --band-count 9 --attenuation 100 --band-mode full-rate", ("chebwin", 100)),
    ],
)
def test_each_channel_is_a_decimated_fir_filter(tmp_path, flags, window):
    bank = split(tmp_path, f"--channel 0 {flags}")
    n_fft, count = int(bank["n_fft"]), len(bank["ifft_size"])
    taper = signal.get_window(window, n_fft // 2 - 1, fftbins=False)
    reach = len(taper) // 2
    padded = np.pad(SOUND[:, 0].astype(np.float64), -bank["first_sample"])
    for b in range(count):
        ideal = np.zeros(n_fft)
        ideal[(bank["first_bin"][b] + np.arange(bank["bin_count"][b])) % n_fft] = 1
        taps = np.roll(np.fft.ifft(ideal), reach)[: len(taper)] * taper / taper[reach]
        whole = signal.fftconvolve(padded, taps)[reach:-reach] * (1 if b in (0, count - 1) else 2)
        assert error_db(bank[f"band_{b}"], whole[:: n_fft // bank["ifft_size"][b]]) < -120
        assert bank["rate_hz"][b] == 44100 * bank["ifft_size"][b] / n_fft


@pytest.mark.parametrize(
    "layout", ["octave", "quasi-octave", "third-octave", "1/12-octave", "bark", "erb", "mel"]
)
def test_every_layout_comes_back(tmp_path, layout):
    for flags, bound_db in [("", -80), ("--attenuation 120", -110), ("--band-mode critical", -120)]:
        bank = split(tmp_path, f"--all-channels --bands {layout} {flags}")
        assert error_db(synth(tmp_path, bank), SOUND) < bound_db, flags


def test_full_rate_complex_and_shaped_banks_come_back_through_a_server(tmp_path, address):
    np.save(tmp_path / "shapes.npy", [np.linspace(0, 1, 9), np.linspace(1, 0, 9)])
    for flags, bound_db in [
        ("--all-channels --band-mode full-rate", -120),
        ("--complex --band-edges -9000,-100,4000", -80),
        (f"--all-channels --band-shapes {tmp_path}/shapes.npy", -80),
        ("--all-channels --band-edges 0.1@500,900 --band-edges 0.5@4000,9000", -80),
    ]:
        bank = split(tmp_path, f"{flags} --server {address}")
        np.testing.assert_equal(bank, split(tmp_path, flags))
        assert error_db(synth(tmp_path, bank, "--server", address), SOUND) < bound_db, flags


def test_a_critical_bank_keeps_the_count_of_numbers(tmp_path):
    bank = split(tmp_path, "--band-mode critical --bands bark --n-fft 1024", SOUND[:4096])
    assert sum(2 * len(bank[f"band_{b}"]) for b in range(len(bank["ifft_size"]))) == 4096


def test_a_tone_is_one_steady_signal_in_its_band_and_muting_it_removes_the_tone(tmp_path):
    time_s = np.arange(200_000) / 44100
    low, high = np.cos(2 * np.pi * 1000 * time_s), np.cos(2 * np.pi * 5000 * time_s)
    bank = split(tmp_path, "--f-min 200", (low + high) / 4)
    b = np.argmin(np.abs(bank["center_hz"] - 1000))
    channel = bank[f"band_{b}"]
    time_s = bank["first_sample"] / 44100 + np.arange(len(channel)) / bank["rate_hz"][b]
    inner = (time_s > 0.2) & (time_s < 4.3)
    assert error_db(channel[inner], np.exp(2j * np.pi * 1000 * time_s[inner]) / 4) < -80
    channel[:] = 0
    assert error_db(synth(tmp_path, bank)[9000:-9000], high[9000:-9000] / 4) < -80


def test_the_bands_energies_add_up_to_the_power(tmp_path):
    energy = split(tmp_path, "--all-channels --hop 100", features="band-energy")
    assert (energy.shape, energy.dtype) == ((301, 2, 31), np.float32)
    assert np.mean(energy.sum(axis=2)) == pytest.approx(np.mean(SOUND**2), rel=0.01)


def test_without_a_length_the_channels_decide(tmp_path):
    bank = split(tmp_path, f"{EXAMPLE} --all-channels")
    del bank["length"]
    sound = synth(tmp_path, bank)
    assert error_db(sound, np.pad(SOUND, [(0, len(sound) - len(SOUND)), (0, 0)])) < -80


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"band_1": np.zeros(5, complex)}, "in band_1, which has 5"),
        ({"band_2": np.zeros(99)}, "must be complex"),
        ({"band_2": np.zeros((99, 2), complex)}, "band_2"),
        ({"band_0": np.full(141, np.nan, complex)}, "band_0[0] holds nan"),
        ({"length": 10**9}, "correct the length"),
        ({"length": 10**15}, "--max-duration"),
        ({"n_fft": 100}, "power of two"),
        ({"mode": "critical"}, "cannot have an inverse FFT"),
        ({"ifft_size": [32]}, "one value for each band"),
        ({"transition_bins": -1}, "transition_bins must be"),
    ],
)
def test_an_inconsistent_bank_is_named(tmp_path, edit, cause):
    assert cause in synth(tmp_path, split(tmp_path, EXAMPLE, SOUND[:999]) | edit, status=1)
    assert not (tmp_path / "out.wav").exists()


def test_a_layout_that_cannot_be_met_says_what_size_would(tmp_path):
    soundfile.write(tmp_path / "in.wav", SOUND, 44100)
    words = ["extract", tmp_path / "in.wav", "-o", tmp_path, "--features", "bands", "--n-fft", 2048]
    assert "an n_fft of 65536 would" in spectrail(*words, status=1).stderr
    assert "an n_fft of 32768 would" in spectrail(*words, "--sample-rate", 16000, status=2).stderr


def test_the_service_takes_its_own_bands_back_in_any_order(stub):
    config = {"features": ["bands"], "pcm": PCM, "bands": {"layout": "mel", "band_count": 7}}
    analysis = analyze_clip(stub, config, SOUND[:, 0])
    assert len(analysis.header.bank.bands) == len(analysis.tensors) == 7
    model = {"model": analysis.summary.models[0]}
    tensors = list(analysis.tensors)[::-1]
    sound = stub.SynthesizeClip(pb.SynthesizeClipRequest(config=model, tensors=tensors))
    assert error_db(arrays([sound])["waveform"], SOUND[:, 0]) < -80
    request = pb.SynthesizeClipRequest(config=model, tensors=tensors[1:])
    code, details = failure(lambda: stub.SynthesizeClip(request))
    assert (code, "band_6, which has 0" in details) == (grpc.StatusCode.INVALID_ARGUMENT, True)


@pytest.mark.parametrize(
    ("flags", "bound_db"),
    [
        ("--heterodyne --n-fft 16 --hop 1", -120),
        ("--heterodyne --n-fft 64 --portnoff --window kaiser", -120),
        ("--n-fft 64 --portnoff", -80),
    ],
)
def test_the_uniform_bank_comes_back_by_summation(tmp_path, flags, bound_db):
    split(tmp_path, f"--all-channels {flags}", SOUND[:3000], "stft")
    model = dict(np.load(tmp_path / "features/in.wav.stft.npz"))
    assert error_db(synth(tmp_path, model, "--method", "summation"), SOUND[:3000]) < bound_db


def test_format_version_1_still_opens(tmp_path):
    spectrail("synth", ROOT / "tests/data/tone.bands.v1.npz", tmp_path / "out.wav")
    samples, rate_hz = soundfile.read(tmp_path / "out.wav")
    assert error_db(samples, 0.5 * np.sin(0.3 * np.arange(100))) < -80
    assert rate_hz == 8000
