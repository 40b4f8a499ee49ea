"""Peak memory for one hour of audio and for ten."""

import itertools
import re
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

import spectrail
from bench.contest import BIN, PLAIN_ENVIRONMENT, serving
from bench.sound import make_sound
from bench.table import MEGABYTES, Beside, row

RATE_HZ = 16000
ROUNDS = 3  # a peak scatters by a tenth, with what the threads' heaps happen to hold
PIECE_SECONDS = 10
PIECE = (make_sound(RATE_HZ, PIECE_SECONDS, None) * 32767).astype(np.int16)


def piece_count(hours: int) -> int:
    return hours * 3600 // PIECE_SECONDS


def stream_pcm(address: str, preset: str, hours: int) -> None:
    chunks = itertools.repeat((PIECE, RATE_HZ), piece_count(hours))
    with spectrail.Client(address, timeout_s=1200) as client:
        frames = sum(
            len(rows["logmel"]) for rows in client.analyze_stream(chunks, "logmel", preset=preset)
        )
    if abs(frames - hours * 360_000) > 2:
        raise RuntimeError(f"{frames} frames came back for {hours} h")


def server_peak_kib(preset: str, hours: int) -> int:
    with serving() as (address, process_id):
        stream_pcm(address, preset, hours)
        status = Path(f"/proc/{process_id}/status").read_text()
    return int(re.findall(r"VmHWM:\s*(\d+)", status)[0])


def write_flac(folder: Path, hours: int) -> Path:
    with soundfile.SoundFile(path := folder / "long.flac", "w", RATE_HZ, 1, "PCM_16") as file:
        for _ in range(piece_count(hours)):
            file.write(PIECE)
    return path


def write_m4a(folder: Path, hours: int) -> Path:
    soundfile.write(folder / "piece.wav", PIECE, RATE_HZ)
    loops = f"-stream_loop {piece_count(hours) - 1}"
    for words in ("-i piece.wav -ar 48000 piece.m4a", f"{loops} -i piece.m4a -c copy long.m4a"):
        subprocess.run(["ffmpeg", "-v", "error", *words.split()], cwd=folder, check=True)
    return folder / "long.m4a"


def extract_peak_kib(write: Callable[[Path, int], Path], hours: int) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        path, peak = write(Path(scratch), hours), Path(scratch, "peak")
        # GNU time, because a child of this large process would inherit its peak.
        measure: list[str | Path] = ["time", "-f", "%M", "-o", peak, BIN / "spectrail"]
        flags = ["-o", scratch, "--features", "logmel", "--preset", "whisper", "--backend=cpu"]
        subprocess.check_output([*measure, "extract", path, *flags], env=PLAIN_ENVIRONMENT)
        return int(peak.read_text())


def run() -> Iterator[str]:
    cases = {
        "`serve`, PCM to `kaldi`": partial(server_peak_kib, "kaldi"),
        "`serve`, PCM to `whisper`": partial(server_peak_kib, "whisper"),
        "`extract`, FLAC to `whisper`": partial(extract_peak_kib, write_flac),
        "`extract`, 48 kHz M4A to `whisper`": partial(extract_peak_kib, write_m4a),
    }
    for name, peak_kib in cases.items():
        short, long = (
            statistics.median(peak_kib(hours) for _ in range(ROUNDS)) * 1024 / 1e6
            for hours in (1, 10)
        )
        yield row(
            f"Peak memory at 10 h, {name}", long, Beside({"At 1 h": short}, 1.1), unit=MEGABYTES
        )
