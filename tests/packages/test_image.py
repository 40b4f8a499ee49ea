"""The CPU image, as scripts/check-image has built it."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

from tests.support.audio_files import encode_by_ffmpeg
from tests.support.containers import container_of, output_of
from tests.support.datasets import assert_equal_arrays, stored, write_clips
from tests.support.program import spectrail

IMAGE = os.environ["SPECTRAIL_IMAGE"]
CONFIG = json.loads(output_of("buildah", "inspect", "--type", "image", IMAGE))["Docker"]["config"]
START = [*CONFIG["Entrypoint"], *CONFIG["Cmd"]]
JOB = ["--features", "logmel", "--preset", "whisper"]


@pytest.fixture
def inside(tmp_path):
    with container_of(IMAGE, tmp_path) as command:
        yield command


@pytest.fixture
def expected(tmp_path):
    write_clips(tmp_path / "in", 20)
    encode_by_ffmpeg(tmp_path / "in/aac.m4a", "")
    spectrail("extract", tmp_path / "in", "-o", tmp_path / "expected", *JOB)
    results = stored(tmp_path / "expected", "logmel")
    assert len(results) == 22
    return results


def youngest_below(process_id):
    tasks = Path(f"/proc/{process_id}/task").iterdir()
    children = [child for task in tasks for child in (task / "children").read_text().split()]
    return youngest_below(int(children[0])) if children else process_id


def test_it_serves_as_no_root_and_its_health_check_tells(tmp_path, inside, expected):
    def is_healthy():
        return subprocess.run(inside(*CONFIG["Healthcheck"]["Test"][1:])).returncode == 0

    assert not is_healthy()
    (token := tmp_path / "token").write_text("word")
    command = inside(*START, "--token-file=/data/token")
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as outer:
        assert any("listening on 0.0.0.0:50051" in line for line in outer.stderr)
        server_id = youngest_below(outer.pid)
        try:
            assert Path(f"/proc/{server_id}").stat().st_uid == 10001
            assert is_healthy()
            remote = ["--server", "127.0.0.1:50051", "--token-file", token]
            spectrail("extract", tmp_path / "in", "-o", tmp_path / "out", *JOB, *remote)
        finally:
            os.kill(server_id, signal.SIGTERM)
        assert outer.wait(60) == 0
    assert_equal_arrays(stored(tmp_path / "out", "logmel"), expected)


def test_it_does_not_serve_unguarded(inside):
    result = subprocess.run(inside(*START), capture_output=True, text=True, timeout=60)
    assert result.returncode == 2
    assert "--insecure" in result.stderr


def test_it_extracts_by_itself_and_holds_no_compiler(tmp_path, inside, expected):
    output_of(*inside("spectrail", "extract", "/data/in", "-o", "/data/out", *JOB))
    assert_equal_arrays(stored(tmp_path / "out", "logmel"), expected)
    assert not output_of(*inside("sh", "-c", "command -v g++ cmake || true"))
