"""Audio files, against what libsndfile's Python binding wrote or reads."""

import subprocess

import numpy as np
import pytest
import soundfile

from tests.support.audio_files import RATE_HZ, STEREO, TIME_S, decode_with_messages, encode
from tests.support.program import error_db, extract, noise, spectrail


@pytest.mark.parametrize(
    ("container", "subtype"),
    [
        *(("WAV", kind) for kind in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        *(("FLAC", kind) for kind in ("PCM_S8", "PCM_16", "PCM_24")),
        ("AIFF", "PCM_16"),
        ("OGG", "VORBIS"),
        ("OGG", "OPUS"),
        ("MP3", "MPEG_LAYER_III"),
    ],
)
def test_each_format_decodes_whatever_its_name(tmp_path, container, subtype):
    path = encode(tmp_path / "named.wav", container, subtype)
    samples, messages = decode_with_messages(path)
    lossy = container in ("OGG", "MP3")
    assert error_db(samples, soundfile.read(path, dtype="float32")[0]) < (-60 if lossy else -200)
    assert error_db(samples, STEREO) < -15
    assert not messages


@pytest.mark.parametrize("container", ["FLAC", "MP3"])
def test_tags_at_both_ends_change_nothing(tmp_path, container):
    path = encode(tmp_path / "clip", container)
    plain, _ = decode_with_messages(path)
    id3v2 = b"ID3\x03\x00\x00\x00\x00\x01\x48" + bytes(200)
    path.write_bytes(id3v2 + path.read_bytes() + b"TAG" + bytes(125))
    tagged, messages = decode_with_messages(path)
    np.testing.assert_array_equal(tagged, plain)
    assert not messages


def test_a_variable_rate_mp3_without_its_header_is_read_to_the_end(tmp_path):
    # A dense start makes any guess from the first frame's size far too short.
    path = tmp_path / "vbr.mp3"
    sound = np.concatenate([noise(5000), np.zeros(95_000)])
    soundfile.write(path, sound, RATE_HZ, bitrate_mode="VARIABLE", compression_level=0.1)
    encoded = path.read_bytes()
    path.write_bytes(encoded[encoded.index(encoded[:2], encoded.index(b"LAME")) :])
    samples, messages = decode_with_messages(path)
    assert 100_000 <= len(samples) <= 100_000 + 3 * 1152
    assert not messages


def test_damage_inside_a_flac_file_is_reported(tmp_path):
    path = encode(tmp_path / "clip", "FLAC")
    encoded = bytearray(path.read_bytes())
    encoded[100_000:100_050] = bytes(50)
    path.write_bytes(encoded)
    assert "damaged near sample" in decode_with_messages(path)[1]


@pytest.mark.parametrize(
    "start", [b"", b"fLaC", b"ID3", b"\xff\xfb", b"\xff\xfe", b"RIFF", b"OggS"]
)
def test_what_only_starts_like_audio_is_refused(tmp_path, start):
    path = tmp_path / "clip.wav"
    path.write_bytes(start + "The page has moved.\n".encode("utf-16-le") * 50)
    assert "not audio" in decode_with_messages(path, status=1)[1]


def test_an_error_page_is_called_text(tmp_path):
    path = tmp_path / "clip.mp3"
    path.write_text("\ufeff\n<!DOCTYPE html><title>404</title>")
    assert "not audio but text" in decode_with_messages(path, status=1)[1]


def test_standard_input_is_read_from_a_pipe(tmp_path):
    path = encode(tmp_path / "clip", "WAV", "FLOAT")
    for words in (
        ["extract", "-", "-o", ".", "--features", "waveform", "--all-channels"],
        ["stretch", "-", "same.wav", "--ratio", 1],
    ):
        with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as source:
            spectrail(*words, stdin=source.stdout, cwd=tmp_path)
    assert error_db(np.load(tmp_path / "stdin.waveform.npy"), STEREO) < -140
    assert error_db(soundfile.read(tmp_path / "same.wav")[0], STEREO) < -140
    empty = spectrail(*words, stdin=subprocess.DEVNULL, cwd=tmp_path, status=1)
    assert "empty file" in empty.stderr


def test_resampling_keeps_a_tone(tmp_path):
    path = tmp_path / "tone.wav"
    soundfile.write(path, np.sin(2 * np.pi * 440 * TIME_S), RATE_HZ, "FLOAT")
    samples = extract(path, "waveform", "--sample-rate 22050")["waveform"]
    expected = np.sin(2 * np.pi * 440 * np.arange(45938) / 22050)
    assert error_db(samples[500:-500], expected[500:-500]) < -100
