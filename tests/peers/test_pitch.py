"""f0 where Praat and pYIN agree. Run with scripts/compare-peers.

The .wav files of $SPECTRAIL_RECORDINGS count too, if they are named speech* or singing*.
"""

import os
from pathlib import Path

import librosa
import numpy as np
import parselmouth
import pytest
import soundfile

from tests.support.program import extract, noise

RATE_HZ, HOP = 16000, 160
FOLDER = os.environ.get("SPECTRAIL_RECORDINGS")
RECORDINGS = [
    p for name in ("speech", "singing") if FOLDER for p in Path(FOLDER).glob(f"{name}*.wav")
]


def agree(first_hz, second_hz):
    return np.abs(1200 * np.log2((first_hz + 1e-9) / second_hz)) < 50


@pytest.mark.parametrize("path", [None, *RECORDINGS])
def test_f0_is_theirs(tmp_path, path):
    if path:
        sound = librosa.load(path, sr=RATE_HZ)[0]
    else:
        phase = np.cumsum(0.06 + 0.02 * np.sin(np.arange(3 * RATE_HZ) / 3000))
        sound = 0.2 * sum(np.sin(k * phase) / k for k in range(1, 20)) + 0.1 * noise(phase.size)
    soundfile.write(tmp_path / "in.wav", sound, RATE_HZ, "FLOAT")
    ours = extract(tmp_path / "in.wav", "f0", f"--hop {HOP}")["f0"][:, 0]
    pyin = librosa.pyin(sound, fmin=50, fmax=1000, sr=RATE_HZ, hop_length=HOP, frame_length=1024)[0]
    track = parselmouth.Sound(sound, RATE_HZ).to_pitch(HOP / RATE_HZ, 50, 1000)
    praat = np.array([track.get_value_at_time(i * HOP / RATE_HZ) for i in range(len(ours))])
    sure = agree(praat, pyin)
    assert sure.sum() > 100
    assert agree(ours, praat)[sure].mean() >= 0.98
