"""analyze_batch on a tensor that lies on a GPU. A real GPU takes torch's tensors."""

import os

import numpy as np
import pytest

import spectrail
from tests.support.gpu import SIMULATED_MODULE, machine
from tests.support.program import IS_SANITIZED, error_db, noise

if IS_SANITIZED:
    pytest.skip("Python cannot load a sanitized module", allow_module_level=True)
if SIMULATED_MODULE:
    from tests.cuda_sim.tests import simulated_cupy

    os.environ.update(machine())
    to_device, to_host = simulated_cupy.asarray, simulated_cupy.ndarray.get
else:
    import torch

    def to_device(array):
        return torch.from_numpy(array).cuda()

    def to_host(tensor):
        return tensor.cpu().numpy()


def assert_as_on_the_host(tensor, array, features, lengths=None, rate_hz=16000, **options):
    expected = spectrail.analyze_batch((array, rate_hz), features, lengths, **options)
    found = spectrail.analyze_batch((tensor, rate_hz), features, lengths, **options)
    assert list(found) == list(expected)
    for name, values in expected.items():
        assert type(found[name]) is type(tensor)
        assert to_host(found[name]).dtype == values.dtype
        assert error_db(to_host(found[name]), values) < -100, name
        np.testing.assert_array_equal(found.lengths[name], expected.lengths[name])
    np.testing.assert_array_equal(found.sample_counts, expected.sample_counts)
    assert (found.sample_rate_hz, found.warnings) == (expected.sample_rate_hz, expected.warnings)


@pytest.mark.parametrize("preset", ["whisper", "kaldi", "librosa"])
def test_a_ragged_batch_equals_the_hosts(preset):
    clips = noise((3, 4500)) * np.float32([[1], [0.01], [0.3]])
    features = "logmel,mfcc,stft,waveform"
    lengths = [1200, 4500, 777]
    assert_as_on_the_host(to_device(clips), clips, features, lengths, preset=preset, pad_value=-3)


def test_chains_of_stages_stay_on_the_device_too():
    clips = np.sin(np.outer([0.1, 0.17], np.arange(1500))).astype(np.float32) + noise((2, 1500)) / 9
    features = "f0,band-energy,lpc-envelope,transientness,centroid,pcen,onset-strength"
    assert_as_on_the_host(to_device(clips), clips, features, [1500, 900], n_fft=256, hop=200)


@pytest.mark.parametrize(("dtype", "scale"), [("f2", 1), ("f8", 1), ("i2", 3e4), ("i4", 2e9)])
def test_other_types_and_strides_are_read_where_they_lie(dtype, scale):
    clips = (noise((4, 2001)) * scale).astype(dtype)
    part = np.s_[1::2, 101::2]
    assert_as_on_the_host(to_device(clips)[part], clips[part], "mel", preset="whisper")


def test_bfloat16_is_the_upper_half_of_a_float():
    bits = noise((2, 900)).view(np.int32) >> 16
    tensor = to_device(bits.astype(np.int16))
    if SIMULATED_MODULE:
        tensor.is_bfloat16 = True
    else:
        tensor = tensor.view(torch.bfloat16)
    assert_as_on_the_host(tensor, (bits << 16).view(np.float32), "waveform")


@pytest.mark.parametrize("options", [{}, {"channel": 1}, {"all_channels": True}])
def test_channels_are_mixed_or_chosen_and_resampled(options):
    clips = noise((2, 2, 3000))
    settings = {"rate_hz": 44100, "preset": "whisper", **options}
    assert_as_on_the_host(to_device(clips), clips, "logmel", [3000, 2000], **settings)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e20])
def test_a_clip_with_a_sample_that_cannot_be_used_is_nan_and_its_neighbours_are_right(value):
    clips = noise((3, 5000))
    expected = spectrail.analyze_batch((clips, 16000), "logmel", [5000, 4500, 4000], hop=2000)
    clips[1:, 4400] = value  # past the end of the last
    found = spectrail.analyze_batch(
        (to_device(clips), 16000), "logmel", [5000, 4500, 4000], hop=2000
    )
    rows = to_host(found["logmel"])
    assert np.isnan(rows[1]).all()
    assert error_db(rows[::2], expected["logmel"][::2]) < -100


def test_clips_without_frames_are_told():
    with pytest.warns(spectrail.SpectrailWarning, match="no frames"):
        found = spectrail.analyze_batch(
            to_device(noise((2, 300))),
            "logmel",
            preset="kaldi",
            sample_rate_hz=16000,
        )
    assert (found["logmel"].shape[:2], list(found.lengths["logmel"])) == ((2, 0), [0, 0])


@pytest.mark.skipif(not SIMULATED_MODULE, reason="only the simulator counts")
def test_the_call_neither_waits_nor_downloads_and_calls_may_pile_up():
    def analyze(tensor):
        return spectrail.analyze_batch((tensor, 16000), "logmel", preset="whisper")

    arrays = [noise((2, 900 - 100 * seed), seed) for seed in range(3)]
    analyze(to_device(arrays[0]))  # it checks the device, and allocates
    before = simulated_cupy.waits_and_downloads()
    batches = [analyze(to_device(array)) for array in arrays]
    assert simulated_cupy.waits_and_downloads() == before
    for array, found in zip(arrays, batches, strict=True):
        expected = spectrail.analyze_batch((array, 16000), "logmel", preset="whisper")
        assert error_db(to_host(found["logmel"]), expected["logmel"]) < -100


@pytest.mark.parametrize(
    ("shape", "dtype", "options", "cause"),
    [
        ((2, 900), "u1", {}, "floats, int16 or int32"),
        ((900,), "f4", {}, "with time last"),
        ((900, 2), "f4", {}, "with time last"),
        ((0, 900), "f4", {}, "no clips"),
        ((2, 900), "f4", {"lengths": [900, 901]}, "from 1 to its clip's 900"),
        ((2, 900), "f4", {"lengths": [900]}, "1 lengths for 2 clips"),
        ((2, 900), "f4", {"offset_s": 0.01}, "slice"),
        ((2, 900), "f4", {"channel": 1}, "no channel 1"),
        ((2, 900), "f4", {"send_float16": True}, "float32"),
        ((2, 900), "f4", {"sample_rate_hz": 16001}, "cannot resample"),
    ],
)
def test_what_cannot_be_done_is_refused(shape, dtype, options, cause):
    tensor = to_device(np.zeros(shape, dtype))
    with pytest.raises(spectrail.InvalidArgumentError, match=cause):
        spectrail.analyze_batch((tensor, 16000), "logmel", **options)
