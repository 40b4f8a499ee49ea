"""Rare formats, which go to an ffmpeg child. tests/server covers one that hangs or dies."""

import os
import socket
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.support.audio_files import (
    STEREO,
    assert_cut_is_told,
    decode_with_messages,
    encode,
    encode_by_ffmpeg,
)
from tests.support.codecs import encoded
from tests.support.datasets import in_own_namespaces, visible
from tests.support.program import PROGRAM, ROOT, error_db, spectrail


@pytest.mark.parametrize(
    "flags",
    [
        "-f tta",
        "-f matroska -c:a truehd -strict -2",
        "-f lavfi -i color=size=16x16:duration=1 -f matroska -c:v mpeg4 -c:a truehd -strict -2",
    ],
)
def test_a_rare_codec_decodes_whatever_its_name(tmp_path, flags):
    path = encode_by_ffmpeg(tmp_path / "clip", flags).rename(tmp_path / "$(a b); -i.wav")
    samples, messages = decode_with_messages(path)
    assert error_db(samples, STEREO) < -80
    assert not messages


@pytest.mark.parametrize(
    "flags",
    [
        "-f mp4 -movflags faststart",
        "-f adts",
        "-f webm",
        "-f avi",
        "-f matroska -c:a dts -strict -2",
    ],
)
def test_a_file_cut_short_gives_its_start_and_a_warning(tmp_path, flags):
    path = encode_by_ffmpeg(tmp_path / "clip", flags)
    assert_cut_is_told(path, path.stat().st_size * 3 // 4)


def test_what_cannot_be_read_is_explained(tmp_path):
    path = encode_by_ffmpeg(tmp_path / "clip", "-f mp4")
    path.write_bytes(path.read_bytes()[:9000])
    assert "moov atom not found" in decode_with_messages(path, status=1)[1]
    encode_by_ffmpeg(path, "-f lavfi -i color=size=16x16:duration=1 -an -f mp4 -c:v mpeg4")
    assert "no audio stream" in decode_with_messages(path, status=1)[1]


def test_without_ffmpeg_the_error_says_to_install_it(tmp_path):
    environment = os.environ | {"PATH": str(tmp_path)}
    path = encode_by_ffmpeg(tmp_path / "clip", "-f tta")
    assert "install ffmpeg" in decode_with_messages(path, status=1, env=environment)[1]
    assert not decode_with_messages(encode(path, "FLAC"), env=environment)[1]


def decode_beside_a_small_tmp(folder):
    """The child's copy goes to /tmp, and our own spools to $TMPDIR."""
    hidden, names = os.open("/tmp", os.O_RDONLY), [path.name for path in Path("/tmp").iterdir()]
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64k", "none", "/tmp"], check=True)
    # The program and the test's folder may lie under the old one.
    for name in names:
        if any(Path(path).is_relative_to(f"/tmp/{name}") for path in (folder, PROGRAM, ROOT)):
            Path("/tmp", name).symlink_to(f"/proc/{os.getpid()}/fd/{hidden}/{name}")
    for name in ("rare", "segments.csv"):
        words = ["extract", name, "-o", f"{name}.out", "--features", "waveform"]
        result = spectrail(*words, status=1, cwd=folder, env=os.environ | {"TMPDIR": "/tmp"})
        Path(folder, f"{name}.log").write_text(result.stderr)


def test_a_full_temporary_folder_stops_the_job_instead_of_shortening_a_file(tmp_path):
    encode_by_ffmpeg(tmp_path / "rare", "-f tta")
    (tmp_path / "long.opus").write_bytes(encoded("opus", 30))
    (tmp_path / "segments.csv").write_text("path,offset\nlong.opus,28\nlong.opus,29\n")
    in_own_namespaces(decode_beside_a_small_tmp, tmp_path)
    for name, cause in {"rare": "may be full", "segments.csv": "No space left"}.items():
        assert cause in (tmp_path / f"{name}.log").read_text()
        assert "the job has stopped" in (tmp_path / f"{name}.log").read_text()
        assert set(visible(tmp_path / f"{name}.out")) == {"spectrail.json"}


@pytest.mark.parametrize("has_ffmpeg", [True, False])
def test_a_playlist_reaches_neither_a_file_nor_the_network(tmp_path, has_ffmpeg):
    other = encode_by_ffmpeg(tmp_path / "other.aac", "-f adts")
    options = {"cwd": tmp_path, "env": os.environ | ({} if has_ffmpeg else {"PATH": ""})}
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/other.aac"
        for target in (other.name, f"file:{other}", url):
            for text in (
                f"ffconcat version 1.0\nfile {target}\n",
                f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{target}\n#EXT-X-ENDLIST\n",
            ):
                path = tmp_path / "list.m3u8"
                path.write_text(text)
                assert "not audio" in decode_with_messages(path, status=1, **options)[1]
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
    assert np.any(decode_with_messages(other)[0])
