"""The Python package's private server, other processes, and servers that die."""

import os
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import spectrail
from tests.support.datasets import wait_for, write
from tests.support.docs import python_examples
from tests.support.program import extract, needs_extension, noise, server_process

AUDIO = (noise(50_000), 16000)


def children_of(process_id):
    tasks = Path(f"/proc/{process_id}/task").glob("*/children")
    return {int(word) for task in tasks for word in task.read_text().split()}


def is_alive(process_id):
    try:
        return Path(f"/proc/{process_id}/stat").read_text().split()[2] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def python(folder, script):
    (folder / "script.py").write_text(script)
    command = [sys.executable, "-W", "error::ResourceWarning", "script.py"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


@needs_extension
def test_the_manuals_examples_run(tmp_path):
    write(tmp_path / "speech.flac", noise(16000))
    examples = [block for block in python_examples("python.md") if "torch" not in block]
    assert python(tmp_path, "\n".join(examples)).startswith("(100, 80) 1.0\n")
    assert spectrail.load(tmp_path / "fifth.npz").kind == "sn"


def test_a_private_server_is_restarted_and_stopped(tmp_path, monkeypatch):
    (folder := tmp_path.parent / "a %41#?").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    before = children_of(os.getpid())
    with spectrail.Client(backend="cpu", threads=3) as client:
        expected = client.analyze(AUDIO, "mel")["mel"]
        (first,) = children_of(os.getpid()) - before
        os.kill(first, signal.SIGKILL)
        np.testing.assert_array_equal(client.analyze(AUDIO, "mel")["mel"], expected)
        assert client.info().thread_count == 3
    assert children_of(os.getpid()) == before
    assert not list(folder.iterdir())


def test_a_private_server_ends_when_its_owner_is_killed(tmp_path):
    script = "import spectrail; c = spectrail.Client(); c.info(); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as owner:
        owner.stdout.readline()
        (server,) = children_of(owner.pid)
        owner.kill()
    wait_for(lambda: not is_alive(server))


WORKERS = """
import multiprocessing, numpy, spectrail

def work(client, index, results):
    results.put(client.analyze("a.wav", "mel")["mel"])

if __name__ == "__main__":
    client, context = spectrail.Client(backend="cpu"), multiprocessing.get_context({method!r})
    client.info()
    for epoch in range(3):
        results = context.Queue()
        workers = [context.Process(target=work, args=(client, i, results)) for i in range(3)]
        for worker in workers:
            worker.start()
        numpy.save("mels.npy", [results.get(timeout=60) for _ in workers])
        for worker in workers:
            worker.join()
        print(client.info().step_count)
"""


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_worker_processes_share_the_private_server(tmp_path, method):
    expected = extract(write(tmp_path / "a.wav", noise(5000)), "mel")["mel"]
    first, second, third = map(int, python(tmp_path, WORKERS.format(method=method)).split())
    assert third - second == second - first == first >= 3
    np.testing.assert_array_equal(np.load(tmp_path / "mels.npy"), [expected] * 3)


FORKS = """
import asyncio, contextlib, os, pathlib, signal, sys, time, spectrail

def socket_count():
    count = 0
    for link in pathlib.Path("/proc/self/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            count += os.readlink(link).startswith("socket:")
    return count

def in_a_child(work):
    if os.fork() == 0:
        signal.alarm(60)
        try:
            print(work(), flush=True)
        except RuntimeError as error:
            print(error, flush=True)
        os._exit(0)
    assert os.wait()[1] == 0
"""


# A connection that an inherited channel makes by itself now and then never works, and a child's
# call that shared it would hang. That race is too rare to test; its two conditions are not.
@pytest.mark.parametrize("is_private", [True, False])
def test_a_forked_child_does_not_connect_unasked(tmp_path, address, is_private):
    script = f"""
before = socket_count()
client = spectrail.Client({None if is_private else address!r})
client.info()
in_a_child(lambda: time.sleep(0.3) or socket_count() - before)
"""
    assert python(tmp_path, FORKS + script) == "0\n"


def test_channels_share_no_connection(tmp_path, address):
    script = f"""
first, second = spectrail.Client({address!r}), spectrail.Client({address!r})
first.info()
before = socket_count()
second.info()
print(socket_count() - before)
"""
    assert python(tmp_path, FORKS + script) == "1\n"


def test_asyncio_in_a_forked_child_works_or_says_why_not(tmp_path, address, monkeypatch):
    monkeypatch.setenv("GRPC_VERBOSITY", "ERROR")
    script = f"""
client = spectrail.aio.Client({address!r})

async def ask(closes):
    info = await client.info()
    if closes:
        await client.close()
    return info.thread_count > 0

for closes in (True, False):
    asyncio.run(ask(closes))
    in_a_child(lambda: asyncio.run(ask(closes)))
"""
    closed, left_open = python(tmp_path, FORKS + script).splitlines()
    assert closed == "True"
    assert "forked while an asyncio client was open" in left_open


def test_map_goes_on_when_a_server_dies():
    with (
        server_process() as (doomed, first),
        server_process() as (last, second),
        spectrail.Client([first, second], wait_s=0.3) as client,
    ):
        expected = client.analyze(AUDIO, "f0")["f0"]
        for count, result in enumerate(client.map([AUDIO] * 80, "f0"), 1):
            np.testing.assert_array_equal(result["f0"], expected)
            if count == 20:
                with spectrail.Client(first) as only_first:
                    assert only_first.info().step_count > 20
                doomed.kill()
        assert count == 80
        last.kill()
        with pytest.raises(spectrail.UnavailableError):
            list(client.map([AUDIO], "f0", jobs=1, return_exceptions=True))


def test_a_wrong_address_a_wrong_program_and_a_deadline(address, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ConnectionError, match=r"no Spectrail server answers at 127\.0\.0\.1"):
            spectrail.Client(f"127.0.0.1:{deaf.getsockname()[1]}").info()

    def silent():
        yield AUDIO
        done.wait(60)

    done = threading.Event()
    with pytest.raises(spectrail.DeadlineExceededError):
        list(spectrail.Client(address, timeout_s=1).analyze_stream(silent(), "mel"))
    done.set()

    with pytest.raises(spectrail.UnavailableError, match=r"did not start: .*--backend"):
        spectrail.Client(backend="tpu").info()
    monkeypatch.setenv("SPECTRAIL_PROGRAM", "/absent")
    with pytest.raises(spectrail.UnavailableError, match="cannot start the private server"):
        spectrail.Client().info()
