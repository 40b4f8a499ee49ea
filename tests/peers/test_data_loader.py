"""The manual's PyTorch example."""

import subprocess
import sys

import numpy as np
import pytest

from tests.support.datasets import write
from tests.support.docs import python_examples
from tests.support.program import extract, noise

SCRIPT = """
import multiprocessing, numpy, spectrail
{definitions}
if __name__ == "__main__":
    multiprocessing.set_start_method({method!r})
    {last_line}
    numpy.save("batches.npy", numpy.stack(batches))
"""


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_workers_give_what_the_command_line_does(tmp_path, method):
    path = write(tmp_path / "speech.flac", noise(16000))
    (example,) = (block for block in python_examples("python.md") if "LogMels" in block)
    definitions, last_line = example.strip().rsplit("\n", 1)
    script = SCRIPT.format(definitions=definitions, last_line=last_line, method=method)
    (tmp_path / "train.py").write_text(script)
    subprocess.run([sys.executable, "train.py"], cwd=tmp_path, check=True, timeout=300)
    expected = extract(path, "logmel", "--preset whisper")["logmel"]
    np.testing.assert_array_equal(
        np.load(tmp_path / "batches.npy"), np.tile(expected, (4, 2, 1, 1))
    )
