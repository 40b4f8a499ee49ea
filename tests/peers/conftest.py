import subprocess

import numpy as np
import pytest

SENTENCES = (
    "The quick brown fox jumps over the lazy dog.",
    "She sells sea shells on the shore, and the weather was fine all day.",
    "Good morning.",
)


@pytest.fixture(scope="session")
def speak():
    """Sentences at a rate, from FFmpeg's speech synthesiser, over faint noise."""
    made = {}

    def say(sentence, rate_hz):
        source = f"flite=text='{sentence}':voice=rms"
        words = ["ffmpeg", "-v", "error", "-f", "lavfi", "-i", source, "-ar", str(rate_hz)]
        samples = np.frombuffer(subprocess.check_output([*words, "-f", "f32le", "-"]), np.float32)
        return samples + 1e-3 * np.random.default_rng(0).standard_normal(len(samples), np.float32)

    def sentences(rate_hz=16000):
        if rate_hz not in made:
            made[rate_hz] = [say(sentence, rate_hz) for sentence in SENTENCES]
        return [clip.copy() for clip in made[rate_hz]]

    return sentences
