"""Peak memory for one hour of audio and for ten."""

import itertools
import re
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

import spectrail
from bench.contest import BIN, PLAIN_ENVIRONMENT, print_table, serving
from bench.sound import make_sound

RATE_HZ = 16000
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


def extract_peak_kib(preset: str, hours: int) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        path, peak = Path(scratch, "long.flac"), Path(scratch, "peak")
        with soundfile.SoundFile(path, "w", RATE_HZ, 1, "PCM_16") as file:
            for _ in range(piece_count(hours)):
                file.write(PIECE)
        # GNU time, because a child of this large process would inherit its peak.
        measure: list[str | Path] = ["time", "-f", "%M", "-o", peak, BIN / "spectrail"]
        flags = ["-o", scratch, "--features", "logmel", "--preset", preset, "--backend=cpu"]
        subprocess.check_output([*measure, "extract", path, *flags], env=PLAIN_ENVIRONMENT)
        return int(peak.read_text())


def run() -> None:
    cases = {
        "`serve`, PCM stream, `kaldi` log-mel": partial(server_peak_kib, "kaldi"),
        "`serve`, PCM stream, `whisper` log-mel (spooled)": partial(server_peak_kib, "whisper"),
        "`extract`, one FLAC file, `whisper` log-mel": partial(extract_peak_kib, "whisper"),
    }
    rows = []
    for name, peak_kib in cases.items():
        short, long = (peak_kib(hours) * 1024 / 1e6 for hours in (1, 10))
        rows.append([name, f"{short:.1f}", f"{long:.1f}", f"{long / short:.2f}"])
    print_table(
        "Peak resident memory in MB, 16 kHz mono", ["Case", "1 h", "10 h", "10 h / 1 h"], rows
    )
