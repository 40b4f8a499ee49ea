"""How soon a live stream or a short clip is answered, on an idle server and on a full one."""

import queue
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

import spectrail
from bench.contest import BIN, serving
from bench.sound import make_sound
from bench.table import MILLISECONDS, Beside, row

RATE_HZ = 16000
CHUNK_S = 0.01
CHUNK_COUNT = 1500
CLIP_COUNT = 500
BULK_FLAGS = {
    "`logmel`": "--features=logmel",
    "`f0`": "--features=f0",
    "`sn`": "--features=sn",
    "FFTs of 262,143": "--features=mel --n-fft=262143 --hop=4096",
}


def delays_ms(address: str) -> dict[str, list[float]]:
    """From handing a chunk to each client until it gives that chunk's frame."""
    output = subprocess.check_output([str(BIN / "spectrail_live"), address, str(CHUNK_COUNT)])
    return {
        "Live delay in C++": list(map(float, output.split())),
        "Live delay in Python": python_delays_ms(address),
        "A one-second clip from Python": clip_delays_ms(address),
    }


def clip_delays_ms(address: str) -> list[float]:
    clip = (make_sound(RATE_HZ, 1, None), RATE_HZ)
    delays = []
    with spectrail.Client(address, timeout_s=300) as client:
        client.info()
        for _ in range(CLIP_COUNT):
            time.sleep(CHUNK_S)
            start = time.perf_counter()
            client.analyze(clip, "logmel", preset="kaldi", n_mels=80)
            delays.append(1000 * (time.perf_counter() - start))
    return delays


def python_delays_ms(address: str) -> list[float]:
    chunks = make_sound(RATE_HZ, 30, None).reshape(-1, round(RATE_HZ * CHUNK_S))[:CHUNK_COUNT]
    microphone: queue.SimpleQueue[NDArray[np.float32] | None] = queue.SimpleQueue()
    sent = (chunk for _ in range(CHUNK_COUNT + 1) if (chunk := microphone.get()) is not None)
    delays = []
    with spectrail.Client(address, timeout_s=300) as client:
        rows = client.analyze_stream(
            sent, "logmel", preset="kaldi", n_mels=80, sample_rate_hz=RATE_HZ
        )
        microphone.put(np.concatenate(chunks[:3]))
        next(rows)
        for chunk in chunks[3:]:
            time.sleep(CHUNK_S)
            start = time.perf_counter()
            microphone.put(chunk)
            next(rows)
            delays.append(1000 * (time.perf_counter() - start))
        microphone.put(None)
    return delays


def under_load(address: str, folder: Path, flags: str) -> dict[str, list[float]]:
    words = [BIN / "spectrail", "extract", folder / "in", "-o", folder / "out", "--restart"]
    words += [*flags.split(), "--sample-rate=16000", f"--server={address}"]
    with subprocess.Popen(
        list(map(str, words)), stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL
    ) as bulk:
        try:
            time.sleep(1)
            delays = delays_ms(address)
            if bulk.poll() is not None:
                raise RuntimeError("the bulk job ended before the measurement")
            return delays
        finally:
            bulk.kill()


def run() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch, serving() as (address, _):
        (folder := Path(scratch, "in")).mkdir()
        soundfile.write(folder / "0.flac", make_sound(44100, 30, None), 44100, "PCM_16")
        for index in range(1, 20_000):
            (folder / f"{index}.flac").hardlink_to(folder / "0.flac")
        for work, delays in delays_ms(address).items():
            target = Beside({}, 1 if work.endswith("C++") else None)
            yield row(f"{work}, idle, median", float(np.median(delays)), target, unit=MILLISECONDS)
        for bulk, flags in BULK_FLAGS.items():
            for work, delays in under_load(address, Path(scratch), flags).items():
                p99_ms = float(np.percentile(delays, 99))
                yield row(
                    f"{work}, under bulk {bulk}, p99", p99_ms, Beside({}, 20), unit=MILLISECONDS
                )
