"""One sound, encoded in many ways and decoded by the program."""

import subprocess

import numpy as np
import soundfile

from tests.support.program import noise, spectrail

RATE_HZ = 48000
TIME_S = np.arange(100_000) / RATE_HZ
STEREO = 0.4 * np.sin(2 * np.pi * np.outer(TIME_S, [440, 1234])) + 0.02 * noise((100_000, 2))


def encode(path, container, subtype=None, **options):
    soundfile.write(path, STEREO, RATE_HZ, subtype, format=container, **options)
    return path


def encode_by_ffmpeg(path, flags, through_pipe=False):
    """Through a pipe, a writer cannot go back to fill in lengths."""
    source = encode(path.with_name("source.wav"), "WAV", "PCM_16")
    command = ["ffmpeg", "-nostdin", "-v", "error", "-y", "-i", source, *flags.split()]
    output = subprocess.check_output([*command, "-" if through_pipe else path], timeout=60)
    if through_pipe:
        path.write_bytes(output)
    return path


def decode_with_messages(path, status=0, **options):
    words = ["extract", path, "-o", path.parent, "--features", "waveform", "--all-channels"]
    messages = spectrail(*words, status=status, **options).stderr
    return np.load(f"{path}.waveform.npy") if status == 0 else None, messages


def assert_cut_is_told(path, kept_bytes):
    whole, messages = decode_with_messages(path)
    assert not messages, messages
    path.write_bytes(path.read_bytes()[:kept_bytes])
    start, messages = decode_with_messages(path)
    assert "cut short" in messages
    assert 0.3 * len(whole) < len(start) < len(whole)
    intact = len(start) - 4096  # a codec's last block may be incomplete
    np.testing.assert_array_equal(start[:intact], whole[:intact])
