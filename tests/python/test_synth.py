"""`spectrail synth` and the model files that it reads."""

import numpy as np
import pytest
import soundfile

from tests.support.program import ROOT, error_db, extract, noise, spectrail

SOUND = noise((5119, 2))


def make_model(folder, flags):
    soundfile.write(folder / "in.wav", SOUND, 44100, "FLOAT")
    extract(folder / "in.wav", "stft", flags)
    return folder / "features/in.wav.stft.npz"


def synth(model, out, *flags):
    messages = spectrail("synth", model, out, *flags).stderr
    return *soundfile.read(out, dtype="float32"), messages


@pytest.fixture(scope="module")
def fields(tmp_path_factory):
    return dict(np.load(make_model(tmp_path_factory.mktemp("model"), "--all-channels")))


@pytest.mark.parametrize(
    "flags",
    [
        "--n-fft 4096 --hop 1024",
        "--n-fft 1009 --win-length 601 --zero-phase --symmetric --padding reflect",
        "--n-fft 512 --win-length 401 --window kaiser:7",
    ],
)
def test_the_sound_comes_back(tmp_path, address, flags):
    model = make_model(tmp_path, f"--all-channels {flags}")
    for connection in ([], ["--server", address]):
        samples, rate_hz, messages = synth(model, tmp_path / "out.wav", *connection)
        assert error_db(samples, SOUND) < -120
        assert (rate_hz, messages) == (44100, "")
        assert soundfile.info(tmp_path / "out.wav").subtype == "FLOAT"


def test_kaldis_stft_comes_back_where_its_frames_reach(tmp_path):
    model = make_model(tmp_path, "--preset kaldi --sample-rate 0 --channel 1")
    samples, _, messages = synth(model, tmp_path / "out.wav")
    assert error_db(samples[300:4800], SOUND[300:4800, 1]) < -120
    assert "no window covers" in messages


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("layout", [np.complex64, np.complex128, np.asfortranarray])
def test_a_model_edited_in_numpy(tmp_path, fields, save, layout):
    edits = {"stft": layout(fields["stft"] * 0.5), "sample_rate": 22050.0, "hop": np.int16(512)}
    save(tmp_path / "edited.npz", **fields | edits)
    samples, rate_hz, _ = synth(tmp_path / "edited.npz", tmp_path / "out.wav")
    assert error_db(samples, SOUND * 0.5) < -120
    assert rate_hz == 22050


def test_frames_may_be_cut_once_the_length_is_left_out(tmp_path, fields):
    cut = fields | {"stft": fields["stft"][:6]}
    del cut["length"]
    np.savez(tmp_path / "cut.npz", **cut)
    assert error_db(synth(tmp_path / "cut.npz", tmp_path / "out.wav")[0], SOUND[:2560]) < -120


def test_integer_encodings_clip_and_say_so(tmp_path, fields):
    np.savez(tmp_path / "loud.npz", **fields | {"stft": fields["stft"] * 3})
    for name, flags, subtype in [
        ("a.flac", [], "PCM_24"),
        ("a.wav", ["--encoding=pcm16"], "PCM_16"),
    ]:
        samples, _, messages = synth(tmp_path / "loud.npz", tmp_path / name, *flags)
        np.testing.assert_allclose(samples, np.clip(SOUND * 3, -1, 1), atol=1e-4)
        assert "clipped" in messages
        assert soundfile.info(tmp_path / name).subtype == subtype
    spectrail("synth", tmp_path / "loud.npz", tmp_path / "a.mp3", status=2)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"format_version": 2}, "format version 2"),
        ({"kind": "wavelet"}, 'unknown kind of model "wavelet"'),
        ({"hop": -512}, "hop must be at least 1"),
        ({"hop": 1.5}, "must be an integer"),
        ({"n_fft": 2**40}, "n_fft is out of range"),
        ({"n_fft": 4096}, "call for (frames, 2, 2049)"),
        ({"length": 10**9}, "but the STFT has 10"),
        ({"length": 10**15}, "--max-duration"),
        ({"padding": "wrap"}, 'unknown padding "wrap"'),
        ({"window": np.zeros(2048)}, "zero everywhere"),
        ({"stft": np.zeros((10, 2, 1025))}, "must be complex"),
        ({"stft": np.full((10, 2, 1025), np.nan, complex)}, "must be finite"),
        ({"stft": np.array([None])}, "not supported"),
    ],
)
def test_an_inconsistent_model_is_named_and_spares_the_old_output(tmp_path, fields, edit, cause):
    np.savez(tmp_path / "bad.npz", **fields | edit)
    (tmp_path / "out.wav").write_text("old")
    assert cause in spectrail("synth", tmp_path / "bad.npz", tmp_path / "out.wav", status=1).stderr
    assert (tmp_path / "out.wav").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2


def test_damaged_files_are_refused(tmp_path):
    model = make_model(tmp_path, "")
    whole = model.read_bytes()
    flipped = bytearray(whole)
    flipped[len(whole) // 2] ^= 1
    for damaged, cause in [(whole[:-500], "cannot open as .npz"), (flipped, "CRC error")]:
        model.write_bytes(damaged)
        assert cause in spectrail("synth", model, tmp_path / "out.wav", status=1).stderr
    assert not (tmp_path / "out.wav").exists()


def test_format_version_1_still_opens(tmp_path):
    samples, rate_hz, _ = synth(ROOT / "tests/data/tone.stft.v1.npz", tmp_path / "out.wav")
    assert error_db(samples, 0.5 * np.sin(0.3 * np.arange(100))) < -120
    assert rate_hz == 8000
