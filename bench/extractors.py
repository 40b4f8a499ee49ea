"""FeatureExtractor beside the extractors of transformers, and Whisper's beside asrfront."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import asrfront
import numpy as np
import soxr
import torch
import transformers

import spectrail
from bench.calls import rounds_of
from bench.sound import make_sound
from bench.table import Beside, row
from bench.whisper import RATE_HZ, speed_of
from tests.support.extractors import EXTRACTORS, call

BATCH_SECONDS = (9.5, 4, 6.3, 8, 2.2, 7, 5, 9)
CLIP_SECONDS = (1, 3, 10, 30)


def speeds_of(
    calls: dict[str, Callable[[], object]], audio_s: float, repeats: int
) -> dict[str, float]:
    turns = {name: partial(speed_of, work, audio_s, repeats) for name, work in calls.items()}
    return {name: max(speeds) for name, speeds in rounds_of(dict(turns)).items()}


def beside_transformers(name: str, sound: np.ndarray) -> str:
    settings, _, arguments = EXTRACTORS[name]
    theirs = getattr(transformers, f"{name}FeatureExtractor")(**settings)
    ours = spectrail.FeatureExtractor(theirs.to_dict())
    samples = soxr.resample(sound, RATE_HZ, ours.sampling_rate)
    clips = [
        samples[start * ours.sampling_rate :][: int(seconds * ours.sampling_rate)].copy()
        for start, seconds in enumerate(BATCH_SECONDS)
    ]
    # A loader's batches differ in length, so no call may reuse the last one's plan.
    cuts = iter(range(10**6))

    def work(extractor: Any) -> object:
        return call(name, extractor, [clips[0][next(cuts) :], *clips[1:]], **arguments)

    found = speeds_of(
        {"ours": partial(work, ours), "theirs": partial(work, theirs)}, sum(BATCH_SECONDS), 5
    )
    target = None if name == "Wav2Vec2" else 5  # it has no spectrum
    return row(f"{name}, 8 clips", found["ours"], Beside({"transformers": found["theirs"]}, target))


def beside_asrfront(samples: np.ndarray) -> str:
    extractor = spectrail.FeatureExtractor({"feature_extractor_type": "WhisperFeatureExtractor"})
    calls: dict[str, Callable[[], Any]] = {
        "ours": lambda: extractor(samples, sampling_rate=RATE_HZ)["input_features"][0],
        "asrfront": lambda: asrfront.whisper.log_mel(samples),
    }
    np.testing.assert_allclose(calls["ours"](), calls["asrfront"](), atol=1e-3)
    seconds = len(samples) // RATE_HZ
    found = speeds_of(calls, seconds, 200)
    return row(
        f"Whisper, {seconds} s padded to 30",
        found["ours"],
        Beside({"asrfront": found["asrfront"]}, 1.3),
    )


def run(recording: Path | None) -> Iterator[str]:
    torch.set_num_threads(1)
    warnings.filterwarnings("ignore", "At least one mel filter|a clip is longer")
    sound = make_sound(RATE_HZ, max(CLIP_SECONDS), recording).astype(np.float32)
    for seconds in CLIP_SECONDS:
        yield beside_asrfront(sound[: seconds * RATE_HZ])
    for name in EXTRACTORS:
        yield beside_transformers(name, sound)
