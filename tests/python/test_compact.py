"""Compact models as users meet them: files, Python and a server."""

import dataclasses

import numpy as np
import pytest
import soundfile

import spectrail
from tests.support.datasets import write
from tests.support.program import ROOT, error_db, needs_extension, noise
from tests.support.program import spectrail as program

RATE_HZ = 44100
TIME_S = np.arange(2 * RATE_HZ) / RATE_HZ
PHASE = 2 * np.pi * 220 * TIME_S + 2 * np.sin(2 * np.pi * 5 * TIME_S)
NOTE = sum(0.2 / k * np.sin(k * PHASE) for k in range(1, 30)) * (TIME_S > 0.2) * np.exp(-TIME_S)
STEREO = (np.c_[NOTE, NOTE[::-1]] + noise((NOTE.size, 2)) / 300).astype("f4")


def stored(folder, sound, flags):
    path = write(folder / "in.wav", sound, RATE_HZ)
    program("extract", path, "-o", folder / "out", "--restart", "--compact", *flags.split())
    return next((folder / "out").glob("*.npz"))


def played(path, *flags):
    program("synth", path, path.with_name("again.wav"), *flags)
    return soundfile.read(path.with_name("again.wav"), dtype="float32")[0]


@pytest.mark.parametrize("kind", ["sn", "snt"])
def test_a_compact_file_is_a_tenth_of_the_pcm_and_plays(tmp_path, kind):
    path = stored(tmp_path, STEREO[:, 0], f"--features {kind}")
    assert path.stat().st_size < 0.1 * 2 * NOTE.size
    assert np.load(path)["format_version"] == 2
    assert error_db(played(path), NOTE) < -15


def test_the_precision_gives_way_to_the_size_unless_it_is_given(tmp_path):
    dense = NOTE + noise(NOTE.size) / 8
    sizes = [
        stored(tmp_path, dense, f"--features sn {flags}").stat().st_size
        for flags in ("--compact-snr 17.5", "", "--compact-snr 23")
    ]
    assert sizes[0] <= sizes[1] < sizes[2]
    assert sizes[1] <= max(sizes[0], 0.1 * 2 * NOTE.size) < sizes[2]


@needs_extension
def test_three_doors_give_the_same_code_and_the_same_sound(tmp_path, address):
    path = stored(tmp_path, STEREO, "--features snt --all-channels")
    expected, sound = spectrail.load(path), played(path)
    np.testing.assert_array_equal(played(path, "--server", address), sound)
    with spectrail.Client(address) as client:
        for door in (spectrail, client):
            model = door.analyze((STEREO, RATE_HZ), "snt", all_channels=True, compact=True)["snt"]
            np.testing.assert_array_equal(model.code, expected.code)
            np.testing.assert_array_equal(door.synthesize(model).samples, sound)
    model.save(tmp_path / "saved.npz")
    np.testing.assert_array_equal(played(tmp_path / "saved.npz"), sound)


@needs_extension
def test_expanded_it_is_a_full_model_with_the_same_sound_and_tracks(tmp_path):
    path = stored(tmp_path, STEREO, "--features snt --all-channels")
    full = spectrail.load(path).expand()
    assert full.frequency.shape == (1 + NOTE.size // 128, 2, 100)
    full.save(tmp_path / "full.npz")
    for flags in ([], ["--ratio", "1.5"]):
        np.testing.assert_array_equal(played(tmp_path / "full.npz", *flags), played(path, *flags))
    for model, name in ((path, "compact.sdif"), (tmp_path / "full.npz", "full.sdif")):
        program("export", model, tmp_path / name)
    assert (tmp_path / "compact.sdif").read_bytes() == (tmp_path / "full.sdif").read_bytes()
    full.frequency *= 1.5
    spectrum = np.abs(np.fft.rfft(spectrail.synthesize(full, parts="sines").samples[:, 0]))
    assert np.argmax(spectrum) / 2 == pytest.approx(330, abs=16)


@needs_extension
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: {"code": model.code[:-1]}, "ends .* frames before its length"),
        (lambda model: {"code": model.code + 1}, "packet 0 of the compact model is damaged"),
        (lambda model: {"length": 1000}, "goes on past its length"),
        (lambda model: {"length": None}, "needs its length"),
        (lambda model: {"partial_count": 99}, "another model's"),
        (lambda model: {"kind": "sines"}, "only sn and snt can be compact"),
    ],
)
def test_a_changed_compact_model_is_refused(change, message):
    model = spectrail.analyze((STEREO[:50000, 0], RATE_HZ), "sn", compact=True)["sn"]
    changed = dataclasses.replace(model, **change(model))
    for action in (spectrail.synthesize, spectrail.CompactSines.expand):
        with pytest.raises(spectrail.InvalidArgumentError, match=message):
            action(changed)


def test_format_version_2_still_opens(tmp_path):
    """The file was made from the first 12,000 samples of this sound, with a hop of 32."""
    sound = 0.5 * np.sin(0.3 * np.arange(12000)) * (np.arange(12000) >= 2000)
    program("synth", ROOT / "tests/data/tone.snt.v2.npz", tmp_path / "out.wav")
    samples, rate_hz = soundfile.read(tmp_path / "out.wav")
    assert rate_hz == 8000
    for part in (slice(1950, 2300), slice(3000, 11000)):
        assert error_db(samples[part], sound[part]) < -20
