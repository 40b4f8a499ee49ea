"""Files whose headers are wrong about their length."""

import random

import numpy as np
import pytest

from tests.support.audio_files import (
    STEREO,
    assert_cut_is_told,
    decode_with_messages,
    encode,
    encode_by_ffmpeg,
)
from tests.support.program import error_db, spectrail

# Each kind of file, with its size field: the bytes that precede it, its width and its order.
SIZED = [
    ("WAV", "PCM_16", "FILE", b"data", 0, 4, "little"),
    ("WAV", "PCM_U8", "FILE", b"data", 0, 4, "little"),
    ("WAV", "ULAW", "FILE", b"data", 0, 4, "little"),
    ("WAV", "FLOAT", "BIG", b"data", 0, 4, "big"),
    ("WAVEX", "PCM_24", "FILE", b"data", 0, 4, "little"),
    ("RF64", "PCM_16", "FILE", b"ds64", 12, 8, "little"),
    ("W64", "PCM_16", "FILE", b"data", 12, 8, "little"),
    ("AIFF", "PCM_24", "FILE", b"SSND", 0, 4, "big"),
    ("AU", "PCM_16", "FILE", b".snd", 4, 4, "big"),
]


def set_size(path, marker, gap, width, order, size):
    data = bytearray(path.read_bytes())
    at = data.index(marker) + 4 + gap
    data[at : at + width] = size.to_bytes(width, order)
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("container", "subtype"),
    [
        *((kind, None) for kind in ("WAV", "RF64", "W64", "AIFF", "CAF", "AU", "NIST")),
        *((kind, None) for kind in ("FLAC", "MP3", "OGG")),
        ("WAV", "IMA_ADPCM"),
        ("OGG", "OPUS"),
    ],
)
def test_a_file_cut_short_gives_its_start_and_a_warning(tmp_path, container, subtype):
    path = encode(tmp_path / "clip", container, subtype)
    assert_cut_is_told(path, path.stat().st_size * 3 // 4)


@pytest.mark.parametrize("container", ["flac", "mp3", "ogg", "wav -c:a mp3"])
def test_a_cut_shows_even_without_a_length(tmp_path, container):
    path = encode_by_ffmpeg(tmp_path / "clip", f"-f {container}", through_pipe=True)
    assert_cut_is_told(path, path.stat().st_size * 3 // 4)


@pytest.mark.parametrize("container", ["wav", "w64", "aiff", "caf", "au", "flac"])
def test_a_file_written_to_a_pipe_is_whole(tmp_path, container):
    path = encode_by_ffmpeg(tmp_path / "clip", f"-f {container}", through_pipe=True)
    samples, messages = decode_with_messages(path)
    assert error_db(samples, STEREO) < -80
    assert not messages


@pytest.mark.parametrize("kind", SIZED, ids=lambda kind: "-".join(kind[:2]))
@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0xFFFFFFFF, 24_024])
def test_samples_run_to_the_end_whatever_the_header_says(tmp_path, kind, size):
    container, subtype, endian, *field = kind
    path = encode(tmp_path / "clip", container, subtype, endian=endian)
    whole, _ = decode_with_messages(path)
    set_size(path, *field, size)
    samples, messages = decode_with_messages(path)
    np.testing.assert_array_equal(samples, whole)
    assert "the rest are read too" in messages if size == 24_024 else not messages


def test_compressed_samples_past_the_headers_length_are_read_or_named(tmp_path):
    path = encode(tmp_path / "clip", "WAV", "MS_ADPCM")
    set_size(path, b"data", 0, 4, "little", 0)
    assert error_db(decode_with_messages(path)[0][: len(STEREO)], STEREO) < -25
    set_size(path, b"data", 0, 4, "little", 8192)
    assert "left out" in decode_with_messages(path)[1]


@pytest.mark.parametrize(
    "trailer",
    [
        b"id3 " + (9000).to_bytes(4, "little") + b"\x7f" * 9000,
        b"ID3\x03\x00\x00\x00\x00\x40\x00" + b"\x7f" * 8192,
        b"TAG" + b"x" * 125,
        bytes(468),
    ],
    ids=["chunk", "ID3v2", "ID3v1", "padding"],
)
def test_what_follows_the_samples_is_not_sound(tmp_path, trailer):
    path = encode(tmp_path / "clip", "WAV")
    path.write_bytes(path.read_bytes() + trailer)
    samples, messages = decode_with_messages(path)
    assert error_db(samples, STEREO) < -80
    assert not messages


def test_a_flac_header_that_counts_too_few_is_not_believed(tmp_path):
    path = encode(tmp_path / "clip", "FLAC")
    set_size(path, b"fLaC", 18, 4, "big", 5000)
    assert error_db(decode_with_messages(path)[0], STEREO) < -80


@pytest.mark.parametrize("container", ["MP3", "OGG"])
def test_files_joined_end_to_end_are_all_read(tmp_path, container):
    parts = [encode(tmp_path / name, container).read_bytes() for name in "ab"]
    path = tmp_path / "joined"
    path.write_bytes(b"".join(parts))
    assert len(decode_with_messages(path)[0]) == pytest.approx(2 * len(STEREO), abs=5000)


def test_scrambled_headers_give_sound_or_an_error_each(tmp_path):
    rng = random.Random(0)
    (tmp_path / "in").mkdir()
    for container in ("WAV", "RF64", "W64", "AIFF", "CAF", "AU", "NIST", "OGG"):
        start = encode(tmp_path / "clip", container).read_bytes()[:9000]
        for i in range(8):
            data = bytearray(start[: rng.choice([30, 90, 9000, 9000])])
            at = rng.randrange(4, min(len(data), 110))
            data[at : at + 4] = rng.choice([bytes(4), b"\xff" * 4, rng.randbytes(4)])
            (tmp_path / f"in/{container}{i}.wav").write_bytes(data)
    result = spectrail(
        "extract", tmp_path / "in", "-o", tmp_path / "out", "--features", "waveform", status=1
    )
    assert len(list(tmp_path.glob("out/*.npy"))) + result.stderr.count("error: ") == 64
