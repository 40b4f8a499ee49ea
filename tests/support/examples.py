"""The programs of examples/cpp."""

import numpy as np

from tests.support.containers import output_of
from tests.support.datasets import write
from tests.support.program import extract, noise, serving

SAMPLES = noise(16000)


def write_clip(folder):
    """Writes clip.wav, and gives its log-mel as the command line finds it."""
    return extract(write(folder / "clip.wav", SAMPLES), "logmel", "--preset whisper")["logmel"]


def assert_examples_work(folder, command_of, seen_as=None):
    """`command_of` gives the command that starts a program, for which `folder` is `seen_as`."""
    expected = write_clip(folder)
    with serving() as address:
        results = [
            output_of(*command_of("with_client"), address, f"{seen_as or folder}/clip.wav"),
            output_of(*command_of("with_kernels"), input=SAMPLES.tobytes()),
        ]
    for result in results:
        np.testing.assert_array_equal(np.frombuffer(result, "<f4").reshape(-1, 80), expected)
