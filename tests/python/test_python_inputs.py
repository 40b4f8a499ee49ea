"""The forms that audio comes in, batches, and models that were edited."""

import copy
import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest

import spectrail
from tests.support.datasets import write
from tests.support.program import error_db, needs_extension, noise
from tests.support.program import spectrail as program

pytestmark = pytest.mark.filterwarnings("error::spectrail.SpectrailWarning")
MONO, STEREO = noise(4000), noise((4000, 2))


@pytest.fixture(params=["here", "server"])
def door(request, address):
    if request.param == "here":
        yield spectrail
        return
    with spectrail.Client(address) as client:
        yield client


class OnlyDlpack:
    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


def decoder_of(channels_first):
    samples = SimpleNamespace(data=channels_first, sample_rate=8000, pts_seconds=0.0)
    return SimpleNamespace(get_all_samples=lambda: samples)


@pytest.mark.parametrize(
    ("audio", "options", "expected"),
    [
        ((MONO[None], 8000), {}, MONO),
        (MONO[None, :200], {"sr": 8000}, MONO[:200]),
        ((OnlyDlpack(MONO), 8000), {}, MONO),
        (MONO.astype(">f4"), {"sampling_rate": 8000}, MONO),
        ((np.repeat(MONO, 2)[::2], 8000), {}, MONO),
        ((STEREO.T.copy(), 8000), {}, (STEREO[:, 0] + STEREO[:, 1]) / 2),
        (STEREO.T, {"sample_rate_hz": 8000, "channel": 1}, STEREO[:, 1]),
        ((STEREO[:9].T, 8000), {"channels_first": True, "all_channels": True}, STEREO[:9]),
        ((STEREO[:1], 8000), {"all_channels": True}, STEREO[:1]),
        ({"array": MONO.astype("f8"), "sampling_rate": 8000, "path": "gone.wav"}, {}, MONO),
        ({"array": STEREO.T.tolist(), "sampling_rate": 8000}, {"all_channels": True}, STEREO),
        (decoder_of(STEREO[:99].T), {"all_channels": True}, STEREO[:99]),
        (decoder_of(MONO[None]).get_all_samples(), {}, MONO),
    ],
)
def test_a_form_of_audio(door, audio, options, expected):
    result = door.analyze(audio, "waveform", **options)
    np.testing.assert_array_equal(result["waveform"], expected)
    assert result.sample_rate_hz == 8000


def test_a_dict_that_is_not_decoded(door, tmp_path):
    path = write(tmp_path / "a.wav", MONO)
    for audio in ({"bytes": path.read_bytes(), "path": None}, {"bytes": None, "path": str(path)}):
        np.testing.assert_array_equal(door.analyze(audio, "waveform")["waveform"], MONO)
    with pytest.raises(spectrail.InvalidArgumentError, match="sampling_rate"):
        door.analyze({"text": "hello"}, "mel")


@needs_extension
@pytest.mark.parametrize("seed", range(4))
def test_a_segment_is_the_same_from_samples_and_from_files(door, tmp_path, seed):
    whole = (noise((40_000, 2)) * 32768).astype(np.int16)
    path = write(tmp_path / "a.flac", whole, 22050)
    offset_s, duration_s = np.random.default_rng(seed).uniform(0.01, 0.9, 2)
    first, count = round(offset_s * 22050), round(duration_s * 22050)
    expected = spectrail.analyze((whole[first : first + count], 22050), "mfcc", preset="kaldi")
    for audio in (path, path.read_bytes(), (whole, 22050)):
        found = door.analyze(
            audio, "mfcc", preset="kaldi", offset_s=offset_s, duration_s=duration_s
        )
        np.testing.assert_array_equal(found["mfcc"], expected["mfcc"])
        assert len(door.stretch(audio, 2, offset_s=offset_s).samples) == 2 * (40_000 - first)
        with pytest.warns(spectrail.SpectrailWarning, match="0.814 s into a duration of 5 s"):
            door.analyze(audio, "mel", offset_s=1, duration_s=5)
        for options in (
            {"offset_s": 2},
            {"offset_s": -1},
            {"duration_s": 0},
            {"duration_s": np.nan},
        ):
            with pytest.raises(spectrail.InvalidArgumentError):
                door.analyze(audio, "mel", **options)


def test_each_row_of_a_batch_is_its_clip_alone(door):
    lengths = [4000, 161, 2999, 800]
    padded = noise((4, 4000)) * np.array([[1], [1e-3], [0.1], [1e-5]], "f4")
    clips = [row[:count] for row, count in zip(padded, lengths, strict=True)]
    options = {"sample_rate_hz": 16000, "preset": "whisper"}
    for batch in (
        door.analyze_batch(clips, "logmel,f0,stft", **options),
        door.analyze_batch(padded, "logmel,f0,stft", np.array(lengths), jobs=2, **options),
        door.analyze_batch((padded[:, None], 16000), "logmel,f0,stft", lengths, preset="whisper"),
    ):
        assert batch["logmel"].shape == (4, 25, 80)
        assert batch.sample_counts.tolist() == lengths
        for index, clip in enumerate(clips):
            alone = dict(spectrail.analyze(clip, "logmel,f0,stft", **options))
            alone["stft"] = alone["stft"].stft
            for name, expected in alone.items():
                count = batch.lengths[name][index]
                np.testing.assert_array_equal(batch[name][index, :count], expected)
                assert not batch[name][index, count:].any()


@pytest.mark.parametrize(
    ("clips", "options", "message"),
    [
        (noise((4000, 4)), {}, "transpose"),
        (noise((4000, 4)), {"lengths": [4000] * 4}, "4 lengths for 4000 clips"),
        (MONO, {}, r"\(clips, samples\)"),
        ([], {}, "no clips"),
        ("a.wav", {}, "list of clips"),
        ([MONO], {"lengths": [4001]}, "from 1 to its clip's 4000"),
        ([MONO], {"lengths": [0.5]}, "whole numbers"),
        ([MONO, MONO * np.nan], {}, "in clip 1 of the batch"),
        ([(MONO, 8000), (MONO, 16000)], {"sample_rate_hz": None}, "rates"),
    ],
)
def test_a_batch_that_is_refused(clips, options, message):
    with pytest.raises(spectrail.InvalidArgumentError, match=message):
        spectrail.analyze_batch(clips, "mel", **{"sample_rate_hz": 8000, **options})


def test_a_batch_is_never_mixed_down_in_silence():
    for shape in ((4, 4000), (2, 4000), (4, 1, 4000), (4000, 300)):
        with pytest.raises(spectrail.InvalidArgumentError, match="analyze_batch"):
            spectrail.analyze(noise(shape), "mel", sample_rate_hz=8000)
    for array in (noise((4000, 4)), noise((2, 4000)).T):
        with pytest.warns(spectrail.SpectrailWarning, match="analyze_batch"):
            mixed = spectrail.analyze((array, 8000), "mel")
        assert mixed.warnings
        said = spectrail.analyze((array, 8000), "mel", all_channels=False)
        np.testing.assert_array_equal(mixed["mel"], said["mel"])


def voice_model(kind):
    cycles = np.cumsum(220 + 8 * np.sin(np.arange(16000) / 500)) / 16000
    sound = sum(np.sin(2 * np.pi * k * cycles) / (4 * k) for k in range(1, 6))
    return spectrail.analyze((sound + noise(16000) / 300, 16000), kind)[kind]


@pytest.mark.parametrize("kind", ["sines", "sn", "snt"])
def test_phases_no_longer_count_once_only_the_frequencies_have_changed(tmp_path, kind):
    model = voice_model(kind)
    higher = model.frequency * 1.5
    expected = spectrail.synthesize(
        dataclasses.replace(model, frequency=higher, phase=None)
    ).samples
    spectrum = np.abs(np.fft.rfft(expected))
    assert abs(np.argmax(spectrum) - 330) < 15

    model.save(tmp_path / "model.npz")
    in_place, loaded = copy.deepcopy(model), spectrail.load(tmp_path / "model.npz")
    in_place.frequency *= 1.5
    loaded.frequency = higher
    loaded.save(tmp_path / "edited.npz")
    replaced = dataclasses.replace(model, frequency=higher)
    for edited in (in_place, loaded, replaced, spectrail.load(tmp_path / "edited.npz")):
        np.testing.assert_array_equal(spectrail.synthesize(edited).samples, expected)


def test_phases_count_after_other_edits():
    model = voice_model("sines")
    before = spectrail.synthesize(model).samples
    model.amplitude /= 2
    model.frequency = model.frequency.astype("f8")
    assert error_db(2 * spectrail.synthesize(model).samples, before) < -100


@pytest.mark.parametrize("ratio", [0.5, 0.97, 1.02, 1.5, 2])
@pytest.mark.parametrize("kind", ["peaks", "sn"])
def test_a_file_with_stale_phases_gets_a_warning(tmp_path, kind, ratio):
    voice_model(kind).save(path := tmp_path / "model.npz")
    assert program("synth", path, tmp_path / "out.wav").stderr == ""
    members = dict(np.load(path))
    np.savez(path, **members | {"frequency": members["frequency"] * ratio})
    assert "phases do not follow" in program("synth", path, tmp_path / "out.wav").stderr
    if kind != "peaks":
        assert program("synth", path, tmp_path / "out.wav", "--ignore-phases").stderr == ""
    with pytest.warns(spectrail.SpectrailWarning, match="phases"):
        spectrail.synthesize(spectrail.load(path))
