"""`spectrail cross`, and its call."""

import grpc
import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter

from tests.support.program import error_db, noise, spectrail
from tests.support.service import PCM, TIMEOUT_S, arrays, failure, pb
from tests.support.vowel import FORMANTS_HZ, RATE_HZ, buzz, measure_formants, vowel


def cross(folder, modulator, carrier, flags="", rates_hz=(RATE_HZ, RATE_HZ)):
    paths = [folder / name for name in ("modulator.wav", "carrier.wav", "out.wav")]
    for path, sound, rate_hz in zip(paths, (modulator, carrier), rates_hz, strict=False):
        soundfile.write(path, sound, rate_hz, "FLOAT")
    spectrail("cross", *paths, *flags.split())
    sound, rate_hz = soundfile.read(paths[2])
    assert rate_hz == rates_hz[1]
    return sound


@pytest.mark.parametrize("envelope", ["lpc", "cepstral"])
@pytest.mark.parametrize(("rate_hz", "seconds"), [(RATE_HZ, 2), (22050, 0.2), (44100, 1)])
def test_it_has_the_modulators_formants_and_the_carriers_pitch(
    tmp_path, envelope, rate_hz, seconds
):
    carrier = np.convolve(buzz(130, rate_hz, seconds + 1), [1, 0.8])[rate_hz:-1] / 400
    sound = cross(tmp_path, vowel(), carrier, f"--envelope {envelope}", (RATE_HZ, rate_hz))
    assert len(sound) == rate_hz
    formants_hz, share = measure_formants(sound, 130, rate_hz)
    np.testing.assert_allclose(formants_hz, FORMANTS_HZ, rtol=0.05)
    assert share > 0.95
    assert sound.std() == pytest.approx(vowel().std(), rel=0.1)


@pytest.mark.parametrize("f0_hz", [523, 880])
def test_a_flute_follows_the_modulator_better_than_on_a_linear_axis(tmp_path, f0_hz):
    time_s, numbers = np.arange(44100) / 44100, np.arange(1, 12)
    flute = 0.4**numbers @ np.sin(2 * np.pi * f0_hz * np.outer(numbers, time_s))
    flute += lfilter([1e-3], [1, -0.98], noise(44100))

    def band_levels_db(sound):
        power = np.abs(np.fft.rfft(sound * np.hanning(sound.size))) ** 2
        return 10 * np.log10(power[100:3900].reshape(-1, 200).sum(axis=1))

    def correlation(flags):
        sound = cross(tmp_path, vowel(), flute, flags, (RATE_HZ, 44100))
        return np.corrcoef(band_levels_db(sound), band_levels_db(vowel()))[0, 1]

    assert correlation("") > correlation("--lpc-order 46") + 0.15


def test_depth_and_flattening_decide_how_much_colour_stays(tmp_path):
    def tilt_db(flags):
        sound = cross(tmp_path, noise(40000, 1), np.diff(noise(40001, 2)), flags)
        low, _, _, high = (np.abs(np.fft.rfft(sound)[1:]) ** 2).reshape(4, -1).mean(axis=1)
        return 10 * np.log10(high / low)

    own_db = tilt_db("--depth 0")
    assert own_db == pytest.approx(12.8, abs=0.5)
    assert tilt_db("--no-flatten") == pytest.approx(own_db, abs=1)
    assert tilt_db("--depth 0.5") == pytest.approx(own_db / 2, abs=1)
    assert tilt_db("") == pytest.approx(0, abs=1)


def test_a_short_carrier_repeats_with_its_channels(tmp_path):
    carrier = noise((777, 2))
    sound = cross(tmp_path, noise((5000, 3), 1), carrier, "--depth 0")
    assert error_db(sound, np.tile(carrier, (7, 1))[:5000]) < -100


def test_silence_on_either_side_gives_silence(tmp_path):
    assert not cross(tmp_path, np.zeros(3000), noise(3000)).any()
    assert not cross(tmp_path, noise(3000), np.zeros(3000)).any()


def test_either_input_may_be_a_folder(tmp_path):
    (tmp_path / "many").mkdir()
    for name, length in [("many/a.wav", 1000), ("many/b.wav", 2000), ("one.wav", 1500)]:
        soundfile.write(tmp_path / name, noise(length), RATE_HZ)
    many, one, out = tmp_path / "many", tmp_path / "one.wav", tmp_path / "out"
    for inputs, lengths in [((many, one), [1000, 2000]), ((one, many), [1500, 1500])]:
        spectrail("cross", *inputs, out)
        assert [soundfile.info(out / name).frames for name in ("a.wav", "b.wav")] == lengths
    assert "only one" in spectrail("cross", many, many, out, status=2).stderr


def test_a_bad_carrier_is_named(tmp_path):
    soundfile.write(tmp_path / "good.wav", noise(100), RATE_HZ)
    (tmp_path / "bad.wav").write_text("not audio")
    (tmp_path / "empty.wav").touch()
    for name in ("bad.wav", "empty.wav", "missing.wav"):
        words = ["cross", tmp_path / "good.wav", tmp_path / name, tmp_path / "out.wav"]
        assert "the carrier" in spectrail(*words, status=1).stderr
    assert not (tmp_path / "out.wav").exists()


def test_the_call_takes_a_carriers_file_and_then_samples_cut_anywhere(tmp_path, stub):
    expected = cross(tmp_path, noise(9000, 1), noise(4000), rates_hz=(16000, 16000))
    carrier = (tmp_path / "carrier.wav").read_bytes()
    config = {"pcm": PCM, "cross": {"carrier_byte_count": len(carrier)}}

    def call(audio):
        pieces = [pb.TransformRequest(audio=audio[i : i + 999]) for i in range(0, len(audio), 999)]
        requests = [pb.TransformRequest(config=config), *pieces, pb.TransformRequest(end=True)]
        return stub.Transform(iter(requests), timeout=TIMEOUT_S)

    sound = arrays(call(carrier + noise(9000, 1).tobytes()))["waveform"]
    np.testing.assert_array_equal(sound[:, 0], expected)
    assert failure(lambda: call(carrier[:-5])) == (
        grpc.StatusCode.INVALID_ARGUMENT,
        "the audio ends 5 bytes short of carrier_byte_count",
    )
