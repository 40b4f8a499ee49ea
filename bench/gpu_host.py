"""What a job leaves to the host once a GPU does the rest, with the simulator as that GPU.

The counts are the simulator's, and the host's CPU times are taken with free_gpu.cc.
None of them is a GPU's speed.
"""

import itertools
import json
import math
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

import spectrail
from bench.contest import BIN, PLAIN_ENVIRONMENT, serving
from bench.extract import SPEECH, Corpus, write_clips

SIMULATOR = BIN.parent / "tests" / "cuda_sim" / "libspectrail_cuda_sim.so"
FREE_GPU = BIN.parent / "bench" / "libspectrail_free_gpu.so"
ROUNDS = 3
CALLS_AT_ONCE = 8
# A run on this share of the clips holds the cost of starting, which is then taken away. It has
# as many files in flight as the whole run.
SMALL_SHARE = 3
HEADER = (
    "| Job | CPU back end | Host, device time left out | Files alone | Gain | Goal | Waits "
    "| Launches | MB up | MB down | MB of device traffic |\n" + "|---" * 11 + "|"
)

# From the clips, a folder for results, the back end and the environment, to CPU seconds.
Runner = Callable[[Path, Path, str, dict[str, str]], float]


def run_program(
    command: str, clips: Path, out: Path, backend: str, environment: dict[str, str]
) -> float:
    words = [*command.format(clips, out).split(), "--backend", backend, "--threads", "1"]
    with subprocess.Popen(
        [BIN / "spectrail", *words],
        env=environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as program:
        _, status, usage = os.wait4(program.pid, 0)
    if status != 0:
        raise RuntimeError(f"spectrail {command} failed")
    return usage.ru_utime + usage.ru_stime


def process_seconds(process_id: int) -> float:
    tasks = Path(f"/proc/{process_id}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def call_server(
    dtype: str, float16: bool, clips: Path, _: Path, backend: str, environment: dict[str, str]
) -> float:
    """The server's time alone."""
    sounds = [soundfile.read(path, dtype=dtype) for path in sorted(clips.iterdir())]
    options = {"preset": "whisper", "send_float16": True} if float16 else {"preset": "whisper"}
    with (
        serving("--threads=1", backend=backend, environment=environment) as (address, process_id),
        spectrail.Client(address) as client,
        ThreadPoolExecutor(CALLS_AT_ONCE) as pool,
    ):
        list(pool.map(partial(client.analyze, features="logmel", **options), sounds))
        return process_seconds(process_id)


def start_alone(_clips: Path, _out: Path, backend: str, environment: dict[str, str]) -> float:
    with serving(backend=backend, environment=environment) as (_, process_id):
        return process_seconds(process_id)


@dataclass(frozen=True)
class Job:
    name: str
    corpus: Corpus
    runner: Runner
    goal: float | None


def extracting(flags: str) -> Runner:
    return partial(run_program, "extract {} -o {} --features " + flags)


SPEECH_CLIPS = Corpus(16000, 1, 900, SPEECH)
MUSIC_CLIPS = Corpus(44100, 1, 108, SPEECH)
WHISPER = extracting("logmel --preset whisper")
STRETCH = partial(run_program, "stretch {} {} --ratio 1.5")
JOBS = (
    Job("flac", SPEECH_CLIPS, WHISPER, 3),
    Job("pcm", SPEECH_CLIPS, partial(call_server, "float32", False), 2),
    Job("band-energy", replace(MUSIC_CLIPS, clip_count=480), extracting("band-energy"), 10),
    Job("sines", MUSIC_CLIPS, extracting("sines"), 10),
    Job("stretch", replace(MUSIC_CLIPS, ending="wav"), STRETCH, 10),
    Job("flac-resampled", Corpus(44100, 2, 360, SPEECH), WHISPER, 5),
    Job("pcm-int16-float16", SPEECH_CLIPS, partial(call_server, "int16", True), None),
    Job("stretch-flac", MUSIC_CLIPS, STRETCH, None),
)


def clear(out: Path) -> None:
    shutil.rmtree(out, ignore_errors=True)
    # A virtual machine gives idle pages back, and the first to write a file would pay for them.
    np.ones(1 << 30, np.uint8)


def measure(job: Job, clips: Path, backend: str, counts: bool = False) -> dict[str, float]:
    """The simulator's totals, and the host's seconds."""
    report = clips.parent / "report.json"
    report.write_text('{"device_ns": 0}')
    environment = PLAIN_ENVIRONMENT | {
        "SPECTRAIL_CUDA_MODULE": str(SIMULATOR if counts else FREE_GPU),
        "SPECTRAIL_SIM": f"mib=16384 works={counts:d}",
        "SPECTRAIL_SIM_REPORT": str(report),
    }
    clear(clips.parent / "out")
    seconds = job.runner(clips, clips.parent / "out", backend, environment)
    totals: dict[str, float] = json.loads(report.read_text())
    return totals | {"host_s": seconds - totals["device_ns"] / 1e9}


def files_alone_seconds(clips: Path) -> float:
    """To read the clips and write files as large as the last run's, which no GPU can spare."""
    out = clips.parent / "out"
    sizes = [path.stat().st_size for path in out.glob("[0-9]*")]
    if not sizes:
        return math.nan
    clear(out)
    out.mkdir()
    content = memoryview(bytes(max(sizes)))
    start_s = time.process_time()
    for path, size in zip(clips.iterdir(), sizes, strict=True):
        path.read_bytes()
        (out / path.name).write_bytes(content[:size])
    return time.process_time() - start_s


def timed_round(job: Job, few: Path, clips: Path) -> list[float]:
    runs = itertools.product(("cpu", "cuda"), (few, clips))
    seconds = [measure(job, each, backend)["host_s"] for backend, each in runs]
    return [*seconds, files_alone_seconds(clips)]


def first_clips(clips: Path, count: int) -> Path:
    folder = clips.with_name(str(count))
    folder.mkdir()
    for path in sorted(clips.iterdir())[:count]:
        (folder / path.name).hardlink_to(path)
    return folder


def gain_and_row(job: Job, recording: Path | None) -> tuple[float, str]:
    few_count = job.corpus.clip_count // SMALL_SHARE
    hours = (job.corpus.clip_count - few_count) * job.corpus.clip_seconds / 3600
    with tempfile.TemporaryDirectory() as scratch:
        clips = Path(scratch, "clips")
        write_clips(job.corpus, clips, recording)
        few = first_clips(clips, few_count)
        best = np.min([timed_round(job, few, clips) for _ in range(ROUNDS)], axis=0)
        cpu_s, host_s = (best[1:4:2] - best[0:4:2]) / hours
        files_s = best[4] / (job.corpus.seconds / 3600)
        one = measure(job, first_clips(clips, 1), "cuda", counts=True)
        start = measure(replace(job, runner=start_alone), clips, "cuda", counts=True)
    gain = float(cpu_s / host_s)
    goal = "" if job.goal is None else f"{job.goal:g}{'' if gain >= job.goal else ', **missed**'}"
    counts = [f"{one[key] - start[key]:.0f}" for key in ("waits", "launches")] + [
        f"{(one[key] - start[key]) / 1e6:.2f}"
        for key in ("uploaded_bytes", "downloaded_bytes", "device_traffic_bytes")
    ]
    times = ["" if math.isnan(value) else f"{value:.2f} s" for value in (cpu_s, host_s, files_s)]
    cells = [f"`{job.name}`", *times, f"{gain:.2f}", goal, *counts]
    return gain, f"| {' | '.join(cells)} |"


def run(recording: Path | None, json_path: Path | None = None) -> Iterator[str]:
    if not SIMULATOR.exists():
        raise SystemExit("gpu-host needs the simulator, which takes the CUDA Toolkit to build")
    yield "\nCPU seconds of the host for an hour of audio, and counts for a clip of 10 s."
    yield f"No GPU ran, and none of these is a GPU's speed.\n\n{HEADER}"
    gains = {}
    for job in JOBS:
        gains[job.name], line = gain_and_row(job, recording)
        yield line
    if json_path is not None:
        json_path.write_text(json.dumps(gains, indent=2) + "\n")
