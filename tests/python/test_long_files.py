"""One long file on several threads gives the bits of one thread."""

import json

import numpy as np
import pytest

from tests.support.codecs import as_wav, encoded, sound
from tests.support.datasets import index_of, visible
from tests.support.program import noise, spectrail

SECONDS = 150.0007


@pytest.fixture(scope="module")
def speech(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "speech.wav"
    samples = noise(round(SECONDS * 16000)) * np.linspace(0, 1, round(SECONDS * 16000)) ** 8
    path.write_bytes(as_wav(samples, "PCM_16", 16000))
    return path


def assert_threads_change_nothing(folder, path, flags, status=0):
    for threads in (1, 3):
        out = folder / f"{threads}"
        spectrail("extract", path, "-o", out, "--threads", threads, *flags.split(), status=status)
    one, three = visible(folder / "1"), visible(folder / "3")
    assert list(one) == list(three)
    assert [name for name in one if one[name] != three[name]] == []
    return index_of(folder / "3")


@pytest.mark.parametrize(
    "flags",
    [
        *(f"logmel --preset {name}" for name in ("whisper", "kaldi", "librosa", "torchaudio")),
        "logmel,mfcc,mel --preset librosa",
        "mfcc --preset kaldi",
        "spectrogram --n-fft 500 --hop 777",
        "stft,waveform --sample-rate 8000",
        "waveform --sample-rate 16001",
        "f0,logmel",
        "band-energy",
    ],
)
def test_any_feature(tmp_path, speech, flags):
    assert_threads_change_nothing(tmp_path, speech, f"--features {flags}")


@pytest.mark.parametrize("kind", ["flac", "flac-24", "mp3", "vorbis", "alac", "wavpack", "aac"])
def test_any_codec(tmp_path, kind):
    (tmp_path / "a").write_bytes(encoded(kind, 47, flags="-ar 44100"))
    flags = "--features logmel --sample-rate 16000 --n-fft 400 --hop 80 --n-mels 128"
    assert_threads_change_nothing(tmp_path, tmp_path / "a", flags)
    assert_threads_change_nothing(
        tmp_path / "all", tmp_path / "a", "--features waveform --all-channels"
    )


@pytest.mark.parametrize("extra", [-161, -1, 0, 1, 160, 320])
def test_an_end_near_that_of_a_span(tmp_path, extra):
    span_count = 2**19 // 80 * 160
    (tmp_path / "a").write_bytes(as_wav(noise(3 * span_count + extra), "PCM_16", 16000))
    assert_threads_change_nothing(tmp_path, tmp_path / "a", "--features logmel --preset whisper")


def test_long_segments(tmp_path, speech):
    rows = [{"path": str(speech), "offset": 3.3, "duration": d} for d in (None, 140, 900)]
    (tmp_path / "m.jsonl").write_text("\n".join(map(json.dumps, rows)))
    index = assert_threads_change_nothing(tmp_path, tmp_path / "m.jsonl", "--features logmel")
    assert [bool(row["warnings"]) for row in index] == [False, False, True]


@pytest.mark.parametrize("kind", ["flac", "mp3", "vorbis", "wav"])
def test_damage_and_joints(tmp_path, kind):
    content = encoded(kind, 47, flags="-ar 44100")
    at = len(content) // 2
    other_format = encoded(kind, 9, flags="-ar 22050 -ac 1")
    files = {
        "cut": content[:-5001],
        "holed": content[:at] + bytes(9000) + content[at + 9000 :],
        "joined": content + content,
        "changing": content + other_format + content,
    }
    (tmp_path / "in").mkdir()
    for name, file in files.items():
        (tmp_path / f"in/{name}.wav").write_bytes(file)
        assert_threads_change_nothing(
            tmp_path / name, tmp_path / f"in/{name}.wav", "--features waveform"
        )


def test_warnings_and_errors_from_late_in_the_file(tmp_path):
    samples = np.outer(sound(40)[:, 0], [1, -1])
    (tmp_path / "a").write_bytes(as_wav(samples, "FLOAT"))
    (row,) = assert_threads_change_nothing(tmp_path, tmp_path / "a", "--features waveform")
    assert "opposite phase" in row["warnings"][0]
    samples[1_700_000, 0] = np.nan
    (tmp_path / "a").write_bytes(as_wav(samples, "FLOAT"))
    (row,) = assert_threads_change_nothing(tmp_path, tmp_path / "a", "--features waveform", 1)
    assert "1700000" in row["error"]
