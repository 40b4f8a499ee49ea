"""Whisper's log-mel from folders shaped like public datasets', to `.npy` files."""

import json
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import asrfront
import numpy as np
import soundfile
import soxr
import torch
from torchcodec.decoders import AudioDecoder

from bench.contest import BIN, PLAIN_ENVIRONMENT, ROUNDS, best_speeds
from bench.sound import make_sound
from bench.table import Beside, row
from bench.whisper import RATE_HZ, by_torch, speed_of

SOURCE_RATE_HZ = 48000
LONG_SECONDS = 1800
SEGMENT_COUNT = 1000


@dataclass(frozen=True)
class Folder:
    name: str
    extension: str
    flags: str  # ffmpeg's
    clip_seconds: int
    clip_count: int
    target: float = 1.5


FOLDERS = (
    Folder("FLAC, 16 kHz", "flac", "-ac 1 -ar 16000 -sample_fmt s16", 12, 400),
    Folder("FLAC, 44.1 kHz stereo", "flac", "-ar 44100 -sample_fmt s16", 10, 150),
    Folder("FLAC, 24-bit 48 kHz stereo", "flac", "-sample_fmt s32", 10, 80),
    Folder("WAV, 16 kHz", "wav", "-ac 1 -ar 16000", 1, 3000),
    Folder("MP3, 48 kHz", "mp3", "-ac 1 -b:a 64k", 5, 400),
    Folder("MP3, 44.1 kHz stereo", "mp3", "-ar 44100 -b:a 192k", 30, 40),
    Folder("Vorbis, 44.1 kHz stereo", "ogg", "-ar 44100 -q:a 4", 10, 80),
    Folder("AAC in M4A, 16 kHz", "m4a", "-ac 1 -ar 16000 -b:a 64k", 8, 200),
    Folder("Opus, 16 kHz", "opus", "-ac 1 -ar 16000 -b:a 32k", 12, 100, 1.25),
    Folder("Opus in WebM, 48 kHz", "webm", "-ac 1 -c:a libopus -b:a 64k", 10, 50, 1.25),
)
FLAC, MP3, OPUS = FOLDERS[1], FOLDERS[4], FOLDERS[8]


def by_soundfile(path: Path) -> np.ndarray:
    samples, rate_hz = soundfile.read(path, dtype="float32")
    if samples.ndim > 1:
        samples = (samples[:, 0] + samples[:, 1]) * 0.5  # several times faster than mean()
    if rate_hz != RATE_HZ:
        samples = soxr.resample(samples, rate_hz, RATE_HZ)
    return np.asarray(by_torch(torch.from_numpy(samples)))


def by_torchcodec(path: Path) -> np.ndarray:
    decoder = AudioDecoder(path, sample_rate=RATE_HZ, num_channels=1)
    return np.asarray(by_torch(decoder.get_all_samples().data[0]))


PEERS: dict[str, Callable[[Path], np.ndarray]] = {
    "soundfile": by_soundfile,
    "torchcodec": by_torchcodec,
    "asrfront": lambda path: asrfront.whisper.log_mel(asrfront.load(path), pad_or_trim=False),
}


def encode(source: Path, kind: Folder, seconds: int, stem: Path) -> Path:
    path = stem.with_suffix(f".{kind.extension}")
    flags = ["-t", str(seconds), *kind.flags.split()]
    subprocess.run(
        ["ffmpeg", "-v", "error", "-y", "-stream_loop", "-1", "-i", source, *flags, path],
        check=True,
    )
    return path


def extract(source: Path, out: Path, threads: int = 1) -> None:
    flags = f"--features logmel --preset whisper --backend cpu --threads {threads}"
    subprocess.check_output(
        [BIN / "spectrail", "extract", source, "-o", out, *flags.split()], env=PLAIN_ENVIRONMENT
    )


def can_read(peer: Callable[[Path], np.ndarray], path: Path) -> bool:
    try:
        peer(path)
    except (soundfile.LibsndfileError, ValueError):
        return False
    return True


def best_cpu_speeds(
    works: dict[str, Callable[[], object]], out: Path, audio_s: float
) -> dict[str, float]:
    best = dict.fromkeys(works, 0.0)
    for _ in range(ROUNDS):
        for name, work in works.items():
            out.mkdir()
            best[name] = max(best[name], speed_of(work, audio_s))
            shutil.rmtree(out)
    return best


def from_a_folder(kind: Folder, source: Path, scratch: Path) -> str:
    clips, out = scratch / "clips", scratch / "out"
    clips.mkdir()
    first = encode(source, kind, kind.clip_seconds, clips / "0")
    for index in range(1, kind.clip_count):
        shutil.copy(first, first.with_stem(str(index)))

    def by_peer(peer: Callable[[Path], np.ndarray]) -> None:
        for path in clips.iterdir():
            np.save(out / path.name, peer(path))

    works: dict[str, Callable[[], object]] = {"ours": partial(extract, clips, out)}
    works |= {name: partial(by_peer, peer) for name, peer in PEERS.items() if can_read(peer, first)}
    speeds = best_cpu_speeds(works, out, kind.clip_seconds * kind.clip_count)
    shutil.rmtree(clips)
    ours = speeds.pop("ours")
    return row(f"{kind.name}, {kind.clip_seconds} s clips", ours, Beside(speeds, kind.target))


def from_segments(kind: Folder, path: Path, scratch: Path) -> str:
    seconds = LONG_SECONDS / SEGMENT_COUNT
    offsets_s = np.random.default_rng(0).permutation(SEGMENT_COUNT) * seconds
    rows = [{"path": path.name, "offset": start, "duration": seconds} for start in offsets_s]
    manifest, out = scratch / "segments.jsonl", scratch / "out"
    manifest.write_text("\n".join(map(json.dumps, rows)))
    works: dict[str, Callable[[], object]] = {
        "segments": partial(extract, manifest, out),
        "whole": partial(extract, path, out),
    }
    speeds = best_cpu_speeds(works, out, LONG_SECONDS)
    return row(
        f"{kind.name}, {SEGMENT_COUNT:,} shuffled segments",
        speeds["segments"],
        Beside({"Their recording as a whole": speeds["whole"]}),
    )


def on_two_threads(kind: Folder, path: Path, out: Path) -> str:
    def speed(threads: int) -> float:
        start = time.perf_counter()
        extract(path, out, threads)
        seconds = time.perf_counter() - start
        shutil.rmtree(out)
        return LONG_SECONDS / seconds

    speeds = best_speeds({"one": partial(speed, 1), "two": partial(speed, 2)}, 2)
    return row(
        f"{kind.name}, one long file on two threads",
        speeds["two"],
        Beside({"On one thread": speeds["one"]}),
    )


def run(recording: Path | None) -> Iterator[str]:
    torch.set_num_threads(1)
    sound = make_sound(SOURCE_RATE_HZ, 31, recording)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        source = scratch / "source.wav"
        stereo = np.stack([sound[:-SOURCE_RATE_HZ], sound[SOURCE_RATE_HZ:]], axis=1)
        soundfile.write(source, stereo, SOURCE_RATE_HZ, "PCM_24")
        yield from (from_a_folder(kind, source, scratch) for kind in FOLDERS)
        for kind in (FLAC, MP3, OPUS):
            path = encode(source, kind, LONG_SECONDS, scratch / "long")
            yield from_segments(kind, path, scratch)
            if kind is not OPUS:
                yield on_two_threads(kind, path, scratch / "out")
