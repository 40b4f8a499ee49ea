"""Whisper's log-mel where a user stands: a Python call and a remote call.

Every figure is of CPU time on one thread, with any child's included.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import asrfront
import numpy as np
import torch

import spectrail
from bench.contest import BIN, PLAIN_ENVIRONMENT, ROUNDS, Contestant, serving
from bench.sound import make_sound
from bench.table import MILLISECONDS, Beside, row
from bench.whisper import RATE_HZ, by_torch, speed_of

ROOT = BIN.parents[1]
CLIP_SECONDS = (1, 10, 30)
FIRST_RELEASE = "c5e0df5"

# In a process of its own, so that either release's package can run it.
REMOTE_CALLS = """
import numpy, pathlib, spectrail, sys, time
address, server_id, path, count = sys.argv[1:]
client, clip = spectrail.Client(address), (numpy.load(path), 16000)

def cpu_s():
    threads = pathlib.Path(f"/proc/{server_id}/task").glob("*/schedstat")
    return time.process_time() + sum(int(t.read_text().split()[0]) for t in threads) / 1e9

for calls in (5, int(count)):
    start = cpu_s()
    for _ in range(calls):
        client.analyze(clip, "logmel", preset="whisper")
print(1000 * (cpu_s() - start) / calls)
"""


def rounds_of(contestants: dict[str, Contestant]) -> dict[str, list[float]]:
    turns = [[contestant() for contestant in contestants.values()] for _ in range(2 * ROUNDS)]
    return {name: [turn[index] for turn in turns] for index, name in enumerate(contestants)}


def from_an_array(samples: np.ndarray) -> str:
    calls: dict[str, Callable[[], object]] = {
        "ours": lambda: spectrail.analyze((samples, RATE_HZ), "logmel", preset="whisper")["logmel"],
        "asrfront": lambda: asrfront.whisper.log_mel(samples, pad_or_trim=False).T,
        "torch": lambda: by_torch(torch.from_numpy(samples)),
    }
    for call in calls.values():
        np.testing.assert_allclose(np.asarray(call()), np.asarray(calls["ours"]()), atol=1e-3)
    seconds = len(samples) // RATE_HZ
    found = rounds_of(
        {name: partial(speed_of, call, seconds, 1800 // seconds) for name, call in calls.items()}
    )
    return row(
        f"From Python, {seconds} s clips",
        max(found["ours"]),
        Beside({"asrfront": max(found["asrfront"])}, 1.3),
        Beside({"torch": max(found["torch"])}, 5),
    )


def build_first_release() -> Path:
    folder = ROOT / "build/first-release"
    if not folder.exists():
        source = subprocess.check_output(["git", "archive", FIRST_RELEASE], cwd=ROOT)
        folder.mkdir()
        subprocess.run(["tar", "-x"], input=source, cwd=folder, check=True)
    command = [str(folder / "scripts/build"), "release", "-DSPECTRAIL_CUDA=OFF"]
    subprocess.run(command, stdout=sys.stderr, check=True)
    return folder / "build/bin/spectrail"


def through_a_server(samples: np.ndarray, old_program: Path, scratch: Path) -> str:
    np.save(path := scratch / "clip.npy", samples)
    seconds = len(samples) // RATE_HZ
    old_package = next((ROOT / "tests/data/0.1.0").glob("*.whl"))

    def milliseconds(program: Path, variables: dict[str, str]) -> float:
        with serving("--threads=1", program=program) as (address, server_id):
            arguments = map(str, (address, server_id, path, max(30, 600 // seconds)))
            command = [sys.executable, "-c", REMOTE_CALLS, *arguments]
            return float(subprocess.check_output(command, env=PLAIN_ENVIRONMENT | variables))

    found = rounds_of(
        {
            "now": partial(milliseconds, BIN / "spectrail", {}),
            "old": partial(milliseconds, old_program, {"PYTHONPATH": os.fspath(old_package)}),
            "tuned": partial(
                milliseconds, old_program, {**os.environ, "PYTHONPATH": os.fspath(old_package)}
            ),
        }
    )
    return row(
        f"PCM through a local server, {seconds} s clips",
        min(found["now"]),
        Beside({"Release 0.1.0": min(found["old"])}, 0.5),
        Beside({"That with a tuned allocator": min(found["tuned"])}),
        unit=MILLISECONDS,
    )


def clips_of(recording: Path | None) -> list[np.ndarray]:
    sound = make_sound(RATE_HZ, max(CLIP_SECONDS), recording).astype(np.float32)
    return [sound[: seconds * RATE_HZ] for seconds in CLIP_SECONDS]


def run_in_process(recording: Path | None) -> Iterator[str]:
    torch.set_num_threads(1)
    yield from map(from_an_array, clips_of(recording))


def run_remote(recording: Path | None) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        old_program = build_first_release()
        for clip in clips_of(recording):
            yield through_a_server(clip, old_program, Path(scratch))
