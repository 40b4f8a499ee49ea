"""`spectrail extract` on a folder of FLAC clips, beside soundfile plus torchaudio."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
import soxr
import torch

from bench.contest import (
    BIN,
    PLAIN_ENVIRONMENT,
    THREAD_COUNTS,
    Contestant,
    best_speeds,
    native,
    time_in_processes,
)
from bench.logmel import CLIP_SECONDS, SETTINGS, Setting, with_torchaudio
from bench.sound import make_sound
from bench.table import Beside, on_threads, row


@dataclass(frozen=True)
class Corpus:
    sample_rate_hz: int
    channel_count: int
    clip_count: int
    setting: Setting
    clip_seconds: int = CLIP_SECONDS
    ending: str = "flac"

    @property
    def seconds(self) -> int:
        return self.clip_count * self.clip_seconds

    def __str__(self) -> str:
        kind = (
            f"{self.sample_rate_hz / 1000:g} kHz {'mono' if self.channel_count == 1 else 'stereo'}"
        )
        return f"Files, {kind} to {self.setting}"


SPEECH, MUSIC = SETTINGS
CORPORA = (
    Corpus(16000, 1, 1000, SPEECH),
    Corpus(44100, 2, 200, MUSIC),
    Corpus(44100, 2, 200, SPEECH),
)


def write_clips(corpus: Corpus, folder: Path, recording: Path | None) -> None:
    sound = make_sound(corpus.sample_rate_hz, 3 * CLIP_SECONDS, recording)
    length = corpus.clip_seconds * corpus.sample_rate_hz
    random = np.random.default_rng(0)
    folder.mkdir()
    for index in range(corpus.clip_count):
        starts = random.integers(len(sound) - length, size=corpus.channel_count)
        clip = np.stack([sound[start : start + length] for start in starts], axis=1)
        soundfile.write(folder / f"{index}.{corpus.ending}", clip, corpus.sample_rate_hz, "PCM_16")


def on_cpu(threads: int) -> str:
    return f"--threads {threads} --backend cpu"


def spectrail_speed(corpus: Corpus, clips: Path, out: Path, where: str) -> float:
    """The whole process, start-up included."""
    setting = corpus.setting
    flags = (
        f"--features logmel {where} --sample-rate {setting.sample_rate_hz}"
        f" --n-fft {setting.n_fft} --hop {setting.hop} --n-mels {setting.n_mels}"
    )
    start = time.perf_counter()
    subprocess.check_output(
        [BIN / "spectrail", "extract", clips, "-o", out, *flags.split()], env=PLAIN_ENVIRONMENT
    )
    seconds = time.perf_counter() - start
    shutil.rmtree(out)
    return corpus.seconds / seconds


def peer_speed(
    corpus: Corpus, clips: Path, out: Path, processes: int, device: str = "cpu"
) -> float:
    """One process for each core, with imports and start-up left out."""

    def prepare(index: int) -> Callable[[], None]:
        torch.set_num_threads(1)
        log_mel = with_torchaudio(corpus.setting, device)
        log_mel(np.zeros(corpus.sample_rate_hz, np.float32))
        mix = np.full(corpus.channel_count, 1 / corpus.channel_count, np.float32)

        def work() -> None:
            for path in sorted(clips.iterdir())[index::processes]:
                samples, rate_hz = soundfile.read(path, dtype="float32")
                if samples.ndim > 1:
                    samples = samples @ mix  # several times faster than mean()
                if rate_hz != corpus.setting.sample_rate_hz:
                    samples = soxr.resample(samples, rate_hz, corpus.setting.sample_rate_hz)
                np.save(out / path.name, np.asarray(log_mel(samples)))

        return work

    out.mkdir()
    seconds = time_in_processes(processes, prepare)
    shutil.rmtree(out)
    return corpus.seconds / seconds


def run(recording: Path | None) -> Iterator[str]:
    for corpus in CORPORA:
        with tempfile.TemporaryDirectory() as scratch:
            clips, out = Path(scratch, "clips"), Path(scratch, "out")
            write_clips(corpus, clips, recording)
            for threads in THREAD_COUNTS:
                contestants: dict[str, Contestant] = {
                    "spectrail": partial(spectrail_speed, corpus, clips, out, on_cpu(threads)),
                    "peer": partial(peer_speed, corpus, clips, out, threads),
                    "libflac": partial(native, "decode/libflac", threads, clips),
                    "own": partial(native, "decode/own", threads, clips),
                }
                speeds = best_speeds(contestants, threads)
                yield row(
                    f"{corpus}, {on_threads(threads)}",
                    speeds["spectrail"],
                    Beside({"soundfile + torchaudio": speeds["peer"]}, 2),
                    Beside({"libFLAC alone": speeds["libflac"]}, 0.8),
                    Beside({"Our decoder alone": speeds["own"]}, 0.8),
                )
