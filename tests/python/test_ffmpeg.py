"""Formats that go to an ffmpeg child. tests/server covers one that hangs or dies."""

import os
import socket

import numpy as np
import pytest

from tests.support.audio_files import (
    STEREO,
    assert_cut_is_told,
    decode_with_messages,
    encode,
    encode_by_ffmpeg,
)
from tests.support.program import error_db


@pytest.mark.parametrize(
    ("flags", "delay", "bound_db"),
    [
        ("-f mp4 -c:a aac", 0, -15),
        ("-f mp4 -c:a alac", 0, -80),  # large, and its index comes last
        ("-f adts", 1024, -15),
        ("-f adts -write_id3v2 1", 1024, -15),
        ("-f webm -c:a libopus", 0, -15),
        ("-f wv", 0, -80),
        ("-f lavfi -i color=size=16x16:duration=1 -f matroska -c:v mpeg4 -c:a flac", 0, -80),
    ],
)
def test_each_format_decodes_whatever_its_name(tmp_path, flags, delay, bound_db):
    path = encode_by_ffmpeg(tmp_path / "clip", flags).rename(tmp_path / "$(a b); -i.wav")
    samples, messages = decode_with_messages(path)
    assert len(samples) - delay - len(STEREO) in range(1024)
    assert error_db(samples[delay:][: len(STEREO)], STEREO) < bound_db
    assert not messages


@pytest.mark.parametrize("flags", ["-f mp4 -movflags faststart", "-f adts", "-f webm", "-f avi"])
def test_a_file_cut_short_gives_its_start_and_a_warning(tmp_path, flags):
    path = encode_by_ffmpeg(tmp_path / "clip", flags)
    assert_cut_is_told(path, path.stat().st_size * 3 // 4)


def test_what_ffmpeg_cannot_read_is_explained(tmp_path):
    path = encode_by_ffmpeg(tmp_path / "clip", "-f mp4")
    path.write_bytes(path.read_bytes()[:9000])
    assert "moov atom not found" in decode_with_messages(path, status=1)[1]
    encode_by_ffmpeg(path, "-f lavfi -i color=size=16x16:duration=1 -an -f mp4 -c:v mpeg4")
    assert "no audio stream" in decode_with_messages(path, status=1)[1]


def test_without_ffmpeg_the_error_says_to_install_it(tmp_path):
    environment = os.environ | {"PATH": str(tmp_path)}
    path = encode_by_ffmpeg(tmp_path / "clip", "-f mp4")
    assert "install ffmpeg" in decode_with_messages(path, status=1, env=environment)[1]
    assert not decode_with_messages(encode(path, "FLAC"), env=environment)[1]


def test_a_playlist_reaches_neither_a_file_nor_the_network(tmp_path):
    other = encode_by_ffmpeg(tmp_path / "other.aac", "-f adts")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/other.aac"
        for target in (other.name, f"file:{other}", url):
            for text in (
                f"ffconcat version 1.0\nfile {target}\n",
                f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{target}\n#EXT-X-ENDLIST\n",
            ):
                path = tmp_path / "list.m3u8"
                path.write_text(text)
                assert "not audio" in decode_with_messages(path, status=1, cwd=tmp_path)[1]
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
    assert np.any(decode_with_messages(other)[0])
