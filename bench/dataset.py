"""`spectrail extract` on very many small files: how its time and memory grow."""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import soundfile
import torch

import spectrail
from bench.contest import BIN, PLAIN_ENVIRONMENT, on_cores, time_in_processes
from bench.logmel import SETTINGS, with_torchaudio
from bench.sound import make_sound
from bench.table import FILE_RATE, MEGABYTES, SECONDS_TAKEN, Beside, row

COUNTS = (20_000, 200_000)
THREADS = 2
FOLDER_SIZE = 1000
SPEECH = SETTINGS[0]


def write_corpus(folder: Path, count: int) -> list[Path]:
    """One-second FLAC clips. Each folder's are hard links to the first one's."""
    rate_hz = SPEECH.sample_rate_hz
    sound = make_sound(rate_hz, 30, None)
    paths = [folder / f"speaker-{i // FOLDER_SIZE:04}/clip-{i:07}.flac" for i in range(count)]
    for index, path in enumerate(paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        if index < FOLDER_SIZE:
            soundfile.write(path, sound[index * 400 :][:rate_hz], rate_hz, "PCM_16")
        else:
            path.hardlink_to(paths[index % FOLDER_SIZE])
    return paths


def extract(corpus: Path, out: Path, form: str) -> tuple[float, float]:
    """Seconds and peak megabytes of the whole process, with the service inside it."""
    flags = (
        f"--features logmel --threads {THREADS} --backend cpu --format {form}"
        f" --n-fft {SPEECH.n_fft} --hop {SPEECH.hop} --n-mels {SPEECH.n_mels}"
    )
    report = out.with_name("time")
    command = ["time", "-f", "%e %M", "-o", report, BIN / "spectrail", "extract", corpus, "-o", out]
    os.sync()
    subprocess.run(
        [*map(str, command), *flags.split()], check=True, capture_output=True, env=PLAIN_ENVIRONMENT
    )
    seconds, peak_kib = map(float, report.read_text().split())
    return seconds, peak_kib * 1024 / 1e6


def peer_seconds(paths: list[Path], out: Path) -> float:
    def prepare(index: int) -> Callable[[], None]:
        torch.set_num_threads(1)
        log_mel = with_torchaudio(SPEECH)
        log_mel(np.zeros(SPEECH.sample_rate_hz, np.float32))

        def work() -> None:
            for path in paths[index::THREADS]:
                samples, _ = soundfile.read(path, dtype="float32")
                np.save(out / path.parent.name / path.name, np.asarray(log_mel(samples)))

        return work

    for name in {path.parent.name for path in paths}:
        (out / name).mkdir(parents=True)
    os.sync()
    seconds = time_in_processes(THREADS, prepare)
    shutil.rmtree(out)
    return seconds


def python_seconds(paths: list[Path]) -> float:
    start = time.perf_counter()
    for _ in spectrail.map(
        paths, "logmel", jobs=THREADS, n_fft=SPEECH.n_fft, hop=SPEECH.hop, n_mels=SPEECH.n_mels
    ):
        pass
    return time.perf_counter() - start


def run() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch, on_cores(THREADS):
        out = Path(scratch, "out")
        for count in COUNTS:
            corpus = Path(scratch, str(count))
            paths = write_corpus(corpus, count)
            peer = Beside({"soundfile + torchaudio": count / peer_seconds(paths, out)})
            peaks_mb, reruns_s = [], []
            for form in ("npy", "webdataset", "kaldi"):
                seconds, peak_mb = extract(corpus, out, form)
                peaks_mb.append(peak_mb)
                reruns_s.append(extract(corpus, out, form)[0])
                shutil.rmtree(out)
                yield row(
                    f"{count:,} small files to `{form}`", count / seconds, peer, unit=FILE_RATE
                )
            yield row(
                "Their highest peak of memory", max(peaks_mb), Beside({}, 300), unit=MEGABYTES
            )
            yield row("Their slowest rerun", max(reruns_s), unit=SECONDS_TAKEN)
            if count == COUNTS[0]:
                rate = count / python_seconds(paths)
                yield row("Those files by Python's `map`", rate, peer, unit=FILE_RATE)
