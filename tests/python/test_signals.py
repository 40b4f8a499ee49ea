"""Every command ends on SIGTERM, also as a container's first process, which has no defaults."""

import os
import signal
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.datasets import wait_for, write
from tests.support.program import PROGRAM, noise, spectrail, started

# Each waits for its standard input, a pipe, a server or calls, or has seconds of work.
WAITING = {
    "extract": "- -o out --features mel",
    "report": "unread",
    "synth": "a.wav.stft.npz out.wav --server {mute}",
    "export": "long.wav.sines.npz out.csv",
    "filter": "- out.wav --response 100:0,200:-40",
    "stretch": "- out.wav --ratio 2",
    "cross": "- a.wav out.wav",
    "plot": "spectrogram a.wav out.png --server {mute}",
    "design": "window --server {mute}",
    "serve": "--listen 127.0.0.1:0",
    "health": "--server {mute}",
    "doctor": "",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signals")
    spectrail("extract", write(folder / "a.wav", noise(9000)), "-o", folder, "--features", "stft")
    long = write(folder / "long.wav", noise(1_000_000))
    spectrail("extract", long, "-o", folder, "--features", "sines")
    (folder / "unread").mkdir()
    os.mkfifo(folder / "unread/index.jsonl")
    return folder


@contextmanager
def as_first_process(words, folder):
    """Gives `unshare`, and the program's id once that has begun."""
    unshare = ["unshare", "--map-root-user", "--pid", "--fork", "--kill-child"]
    with subprocess.Popen([*unshare, PROGRAM, *words], stdin=subprocess.PIPE, cwd=folder) as outer:
        try:
            children = Path(f"/proc/{outer.pid}/task/{outer.pid}/children")
            wait_for(children.read_text)
            inner = int(children.read_text())
            wait_for(lambda: len(list(Path(f"/proc/{inner}/task").iterdir())) > 1, 10)
            yield outer, inner
        finally:
            outer.kill()


def test_no_command_is_left_out():
    listing = subprocess.check_output([PROGRAM, "--help"], text=True)
    commands = listing.split("[FLAGS]\n")[1].split("  --version")[0].splitlines()
    assert [line.split()[0] for line in commands] == list(WAITING)


@pytest.mark.parametrize("command", WAITING)
def test_sigterm_ends_a_first_process(folder, command):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        words = WAITING[command].format(mute=f"127.0.0.1:{mute.getsockname()[1]}").split()
        with as_first_process([command, *words], folder) as (outer, inner):
            os.kill(inner, signal.SIGTERM)
            # A server that is past its start drains, and has then done its job.
            assert outer.wait(10) in ({0, 143} if command == "serve" else {143})


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_command_leaves_no_partial_file(tmp_path, number):
    with started(
        "stretch", "-", "out.wav", "--ratio", 2, stdin=subprocess.PIPE, cwd=tmp_path
    ) as run:
        wait_for(lambda: any(tmp_path.iterdir()))
        run.send_signal(number)
        assert run.wait(10) == -number
    assert not any(tmp_path.iterdir())
