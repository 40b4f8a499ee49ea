"""Draws docs/pictures from a sound that it makes. Usage: pictures.py, with numpy and soundfile."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[1]
RATE_HZ = 22050
TIME_S = np.arange(3 * RATE_HZ) / RATE_HZ
PICTURES = {
    "spectrogram": "song.wav --overlay tracks,f0,transients --n-fft 1024 --hop 64 --f-max 3500",
    "frame": "song.wav --at 1.2 --n-fft 4096 --win-length 1024 --f-max 3500 --max-partials 11",
    "bands": "--view bands --bands octave --n-fft 1024 --linear-frequency",
    "window": "--view window --window hann --n-fft 512 --hop 256",
}


def song() -> NDArray[np.float64]:
    """Three notes on one vowel, with vibrato, over drum strokes."""
    notes_hz = np.interp(TIME_S, [0.9, 1, 1.8, 1.95], [220, 294, 294, 370])
    f0_hz = notes_hz * (1 + 0.01 * TIME_S * np.sin(2 * np.pi * 5.5 * TIME_S))
    phase = 2 * np.pi * np.cumsum(f0_hz) / RATE_HZ
    voice = np.zeros_like(TIME_S)
    for harmonic in range(1, 21):
        formants = sum(1 / (1 + ((harmonic * f0_hz - hz) / 120) ** 2) for hz in (700, 1200, 2700))
        voice += (0.05 + formants) / harmonic * np.sin(harmonic * phase)
    voice *= np.interp(TIME_S, [0.1, 0.3, 2.6, 2.9], [0, 0.3, 0.3, 0]) ** 2
    strokes = sum(
        (start <= TIME_S) * np.exp(-abs(TIME_S - start) / 0.01) for start in (0.6, 1.5, 2.3)
    )
    noise = np.random.default_rng(0).standard_normal(len(TIME_S))
    return np.asarray(3 * voice + 0.15 * strokes * noise)


def main() -> None:
    (folder := ROOT / "docs/pictures").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        soundfile.write(Path(scratch, "song.wav"), song(), RATE_HZ, "FLOAT")
        for name, flags in PICTURES.items():
            words = ["-o", str(folder / f"{name}.png"), "--size=1100x500", *flags.split()]
            subprocess.run([ROOT / "build/bin/spectrail", "plot", *words], cwd=scratch, check=True)


if __name__ == "__main__":
    main()
