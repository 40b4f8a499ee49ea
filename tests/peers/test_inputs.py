"""What torch, torchcodec and Hugging Face's datasets really hand over."""

import subprocess
import sys

import datasets
import numpy as np
import pytest
import torch
import torchaudio
from torchcodec.decoders import AudioDecoder

import spectrail
from tests.support.datasets import write
from tests.support.program import noise

MONO = noise(9000)


def log_mel(audio, **options):
    return spectrail.analyze(audio, "logmel", preset="whisper", **options)["logmel"]


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64, torch.float16, torch.bfloat16])
def test_a_tensor_with_a_gradient(dtype):
    tensor = torch.from_numpy(MONO).to(dtype).requires_grad_()
    expected = log_mel((tensor.detach().float().numpy(), 16000))
    np.testing.assert_array_equal(log_mel(tensor[None], sample_rate_hz=16000), expected)


def test_a_tensor_as_a_window_may_change_between_calls():
    window = torch.hann_window(400)
    first = spectrail.analyze((MONO, 16000), "spectrogram", n_fft=400, window=window)["spectrogram"]
    named = spectrail.analyze((MONO, 16000), "spectrogram", n_fft=400)["spectrogram"]
    np.testing.assert_allclose(first, named, atol=1e-3)
    window *= 2
    second = spectrail.analyze((MONO, 16000), "spectrogram", n_fft=400, window=window)[
        "spectrogram"
    ]
    np.testing.assert_array_equal(second, 4 * first)


def test_a_padded_batch_of_tensors():
    clips = [torch.from_numpy(noise(count, count)) for count in (9000, 4000)]
    padded = torch.nn.utils.rnn.pad_sequence(clips, batch_first=True)
    batch = spectrail.analyze_batch(
        padded, "logmel", torch.tensor([9000, 4000]), sr=16000, preset="whisper"
    )
    assert batch.lengths["logmel"].tolist() == [56, 25]
    np.testing.assert_array_equal(batch["logmel"][1, :25], log_mel((clips[1], 16000)))
    with pytest.raises(spectrail.InvalidArgumentError, match="transpose"):
        spectrail.analyze_batch(torch.nn.utils.rnn.pad_sequence(clips), "mel", sr=16000)


@pytest.mark.parametrize("shape", [9000, (9000, 2)])
def test_what_the_loaders_give(tmp_path, shape):
    path = write(tmp_path / "a.wav", noise(shape))
    table = datasets.Dataset.from_dict({"audio": [str(path)]})
    forms = [
        torchaudio.load(path),
        AudioDecoder(path),
        AudioDecoder(path).get_all_samples(),
        *(table.cast_column("audio", datasets.Audio(decode=d))[0]["audio"] for d in (True, False)),
    ]
    for audio in forms:
        np.testing.assert_array_equal(log_mel(audio), log_mel(path))


def test_datasets_finds_its_cache_again(tmp_path):
    script = """
import datasets, numpy, spectrail
from spectrail import analyze
def by_module(row): return {"mel": spectrail.analyze((numpy.ones(999), 8000), "mel")["mel"]}
def by_name(row): return {"mel": analyze((numpy.ones(999), 8000), "mel")["mel"]}
for _ in range(2):
    table = datasets.Dataset.from_dict({"n": [1]})
    print([table.map(f)._fingerprint for f in (by_module, by_name)])
"""
    runs = [subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) for _ in range(2)]
    assert len(set(b"".join(runs).splitlines())) == 1
