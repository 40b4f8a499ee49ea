"""`spectrail extract`, as a user runs it."""

import socket

import numpy as np
import pytest
import scipy.fft
import scipy.signal

from tests.support.datasets import visible, write
from tests.support.program import error_db, extract, noise, spectrail


def contents(folder):
    return {name: data for name, data in visible(folder).items() if name.endswith((".npy", ".npz"))}


@pytest.fixture
def clip(tmp_path):
    return write(tmp_path / "clip.wav", noise(6000))


def test_a_folder_gives_the_same_files_alone_and_through_a_server(tmp_path, address):
    folder = tmp_path / "in"
    write(folder / "a.WAV", noise(300_000))
    write(folder / "deep/er/Süß 語 {}.flac", noise((9000, 2)), 44100)
    (folder / "notes.txt").write_text("not audio")
    (folder / "._a.wav").write_text("a resource fork")
    (folder / "deep/loop").symlink_to(folder)
    direct = write(tmp_path / "elsewhere/b.ogg", noise(5000))

    outputs = []
    for flags in (["--threads", 1, "--jobs", 1], ["--threads", 3], ["--server", address]):
        out = tmp_path / f"out{len(outputs)}"
        result = spectrail(
            "extract", "--features", "logmel,mfcc,stft", folder, direct, "-o", out, *flags
        )
        assert result.stdout.startswith("3 done, 0 failed, 1 skipped")
        outputs.append(contents(out))
    assert set(outputs[0]) == {
        f"{name}.{feature}"
        for name in ("a.WAV", "deep/er/Süß 語 {}.flac", "b.ogg")
        for feature in ("logmel.npy", "mfcc.npy", "stft.npz")
    }
    assert outputs[0] == outputs[1] == outputs[2]
    log_mel = np.load(out / "a.WAV.logmel.npy", mmap_mode="r")
    assert (log_mel.shape, log_mel.dtype) == ((586, 128), np.float32)


def test_each_feature_follows_from_the_one_before(clip):
    flags = "--n-fft 400 --hop 160 --n-mels 40 --n-mfcc 13 --power 1 --top-db 10 --unit-height"
    got = extract(clip, "waveform,stft,spectrogram,mel,logmel,mfcc", flags)
    np.testing.assert_array_equal(got["waveform"], noise(6000))
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(noise(6000), 200), 400)[::160]
    assert error_db(got["stft"], np.fft.rfft(frames * np.hanning(401)[:-1])) < -125
    assert error_db(got["spectrogram"], np.abs(got["stft"])) < -125
    decibels = 20 * np.log10(got["mel"])
    np.testing.assert_allclose(got["logmel"], np.maximum(decibels, decibels.max() - 10), atol=1e-4)
    assert error_db(got["mfcc"], scipy.fft.dct(got["logmel"], norm="ortho")[:, :13]) < -120


@pytest.mark.parametrize("form", ["--periodic", "--symmetric"])
@pytest.mark.parametrize(
    ("name", "scipy_name"),
    [
        *((name, name) for name in ("hann", "hamming", "blackman", "nuttall", "bartlett")),
        ("blackman-harris", "blackmanharris"),
        ("flat-top", "flattop"),
        ("rectangular", "boxcar"),
        ("kaiser:8.6", ("kaiser", 8.6)),
        ("gaussian:7", ("gaussian", 7)),
        ("tukey:0.3", ("tukey", 0.3)),
        ("chebyshev:70", ("chebwin", 70)),
    ],
)
def test_windows_equal_scipys(clip, name, scipy_name, form):
    extract(clip, "stft", f"--n-fft 64 --win-length 51 --window {name} {form}")
    window = np.load(clip.parent / "features/clip.wav.stft.npz")["window"]
    expected = scipy.signal.get_window(scipy_name, 51, fftbins=form == "--periodic")
    np.testing.assert_allclose(window, expected, atol=1e-7)


def test_own_window_from_a_file(clip, tmp_path):
    window = np.linspace(0.1, 1, 97)
    np.save(tmp_path / "ramp.npy", window)
    got = extract(clip, "stft", f"--n-fft 97 --hop 97 --padding none --window {tmp_path}/ramp.npy")
    assert (
        error_db(got["stft"], np.fft.rfft(noise(6000)[: 61 * 97].reshape(61, 97) * window)) < -125
    )


def test_channels(tmp_path):
    samples = noise((3000, 3))
    path = write(tmp_path / "three.wav", samples)
    np.testing.assert_allclose(extract(path, "waveform")["waveform"], samples.mean(1), atol=1e-7)
    one = extract(path, "waveform,mel", "--channel 2")
    every = extract(path, "waveform,mel", "--all-channels")
    np.testing.assert_array_equal(one["waveform"], samples[:, 2])
    np.testing.assert_array_equal(every["waveform"], samples)
    np.testing.assert_array_equal(every["mel"][:, 2], one["mel"])


def test_bad_files_fail_alone_and_leave_nothing(tmp_path):
    folder = tmp_path / "in"
    write(folder / "good.wav", noise(1000))
    write(folder / "nan.wav", np.append(noise(900_000), np.nan))
    (folder / "page\n\x1b[2J.mp3").write_text("<html>404</html>")
    twin = write(tmp_path / "other/good.wav", noise(50))
    out = tmp_path / "out"
    inputs = [folder, twin, tmp_path / "absent.wav"]
    result = spectrail("extract", *inputs, "-o", out, "--features", "waveform,stft", status=1)
    assert result.stdout.startswith("1 done, 4 failed")
    assert len(result.stderr.splitlines()) == 4
    assert "nan.wav: sample 900000 is NaN" in result.stderr
    assert r"page\x0a\x1b[2J.mp3: not audio" in result.stderr
    assert "absent.wav: cannot open: No such file" in result.stderr
    assert "other/good.wav: its results would overwrite" in result.stderr
    assert set(contents(out)) == {"good.wav.waveform.npy", "good.wav.stft.npz"}
    assert len(np.load(out / "good.wav.waveform.npy")) == 1000


def test_a_write_that_fails_is_named_and_leaves_nothing(clip, tmp_path):
    arguments = [clip, "-o", tmp_path / "out", "--features", "waveform"]
    result = spectrail("extract", *arguments, status=1, under="prlimit --fsize=10000")
    assert "cannot write" in result.stderr
    assert set(visible(tmp_path / "out")) == {"index.jsonl", "spectrail.json"}
    assert not list(tmp_path.glob("out/.spectrail/job/drafts/*"))


def test_more_files_in_flight_than_the_soft_limit_on_open_ones(tmp_path):
    for index in range(40):
        write(tmp_path / f"in/{index}.wav", noise(50_000))
    arguments = [tmp_path / "in", "-o", tmp_path / "out", "--features", "waveform,mel,logmel,mfcc"]
    spectrail("extract", *arguments, "--jobs", 40, under="prlimit --nofile=16:1024")
    assert len(contents(tmp_path / "out")) == 160


def test_a_warning_about_parameters_is_given_once(tmp_path):
    for name in "abc":
        write(tmp_path / f"in/{name}.wav", noise(1000))
    flags = ["--features", "mel", "--preset", "torchaudio"]
    result = spectrail("extract", tmp_path / "in", "-o", tmp_path / "out", *flags)
    assert result.stderr.count("empty mel bands (counted from 0): 0, 3, 6, 13;") == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "--features is required"),
        ("--features tempo", 'unknown feature "tempo"'),
        ("--features mel --preset essentia", "--preset"),
        ("--features mel --hop 0", "hop must be at least 1"),
        ("--features mel --n-fft -4", "n_fft must be at least 1"),
        ("--features mel --n-fft 256 --win-length 400", "must not exceed n_fft"),
        ("--features mel --window kaiser:wide", "is not a number"),
        ("--features mel --window absent.npy", "cannot open absent.npy"),
        ("--features mel --preset kaldi --f-min 9000", "must be below"),
        ("--features mel --threads 0", "--threads"),
        ("--features mel --server 127.0.0.1:1 --threads 2", "excludes"),
    ],
)
def test_wrong_usage_exits_with_2_before_any_work(clip, tmp_path, flags, cause):
    assert (
        cause in spectrail("extract", clip, "-o", tmp_path / "out", *flags.split(), status=2).stderr
    )
    assert not (tmp_path / "out").exists()


def test_no_server_no_audio_and_a_busy_port_exit_with_1(clip, tmp_path, address):
    flags = ["-o", tmp_path / "out", "--features", "mel"]
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        server = f"127.0.0.1:{deaf.getsockname()[1]}"
        result = spectrail("extract", clip, *flags, "--server", server, status=1)
    assert "no Spectrail server answers" in result.stderr
    (tmp_path / "empty").mkdir()
    assert "no audio files" in spectrail("extract", tmp_path / "empty", *flags, status=1).stderr
    assert "cannot listen" in spectrail("serve", "--listen", address, status=1).stderr
