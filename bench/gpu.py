"""Log-mel on the first GPU, beside torchaudio on CUDA. Both start and end in host memory."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bench import extract, logmel
from bench.contest import BIN, PLAIN_ENVIRONMENT, THREAD_COUNTS, Contestant, best_speeds
from bench.table import Beside, row

DEVICE = "cuda:0"
FLAGS = "--backend cuda --devices 0"
CORES = max(THREAD_COUNTS)
BATCHES = (8, 32, logmel.CLIP_COUNT)


def ask_doctor() -> subprocess.CompletedProcess[str]:
    command = [str(BIN / "spectrail"), "doctor", *FLAGS.split()]
    return subprocess.run(
        command, capture_output=True, text=True, env=PLAIN_ENVIRONMENT, check=False
    )


def torch_has_device() -> bool:
    """In a process of its own, since one that has started CUDA cannot fork contestants."""
    command = [sys.executable, "-c", f"import torch; torch.ones(1, device={DEVICE!r})"]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def doctors_speed(setting: logmel.Setting) -> float:
    sizes = f"{setting.sample_rate_hz} Hz, {setting.n_fft}/{setting.hop}/{setting.n_mels}"
    pattern = rf"{sizes}: (\d+) times real time, .* the CPU"
    return float(re.findall(pattern, ask_doctor().stdout)[0])


def from_memory(setting: logmel.Setting, name: str) -> str:
    make = partial(logmel.with_torchaudio, setting, DEVICE)
    peer_speed = partial(logmel.peer_speed, make, setting.clips())
    contestants: dict[str, Contestant] = {
        f"{batch} x {processes}": partial(peer_speed, batch, processes, 1)
        for batch in BATCHES
        for processes in THREAD_COUNTS
    }
    speeds = best_speeds({"ours": partial(doctors_speed, setting), **contestants}, CORES)
    ours = speeds.pop("ours")
    peer = {"torchaudio on CUDA": max(speeds.values())}
    return row(f"Log-mel, {setting}, on {name}", ours, Beside(peer))


def from_files(corpus: extract.Corpus, name: str, recording: Path | None) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        job = (corpus, Path(scratch, "clips"), Path(scratch, "out"))
        extract.write_clips(corpus, job[1], recording)
        contestants: dict[str, Contestant] = {
            "ours": partial(extract.spectrail_speed, *job, f"{FLAGS} --threads {CORES}"),
            "peer": partial(extract.peer_speed, *job, CORES, DEVICE),
        }
        ours, peer = best_speeds(contestants, CORES).values()
    return row(f"{corpus}, on {name}", ours, Beside({"soundfile + torchaudio on CUDA": peer}))


def run(recording: Path | None) -> Iterator[str]:
    doctor = ask_doctor()
    if doctor.returncode != 0 or not torch_has_device():
        cause = doctor.stdout.splitlines()[-1] if doctor.returncode != 0 else "torch has no CUDA"
        print(f"There are no GPU rows. {cause.strip()}", file=sys.stderr)
        return
    name = re.findall(r"^GPU 0: (.*?), sm_", doctor.stdout, re.MULTILINE)[0]
    yield from (from_memory(setting, name) for setting in logmel.SETTINGS)
    yield from (from_files(corpus, name, recording) for corpus in extract.CORPORA)
