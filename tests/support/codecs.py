"""Files of every codec and container, and what the ffmpeg program makes of them."""

import functools
import io
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from tests.support.datasets import index_of, stored
from tests.support.program import noise, spectrail

VIDEO = "-f lavfi -i color=size=16x16:rate=5:duration=3 -c:v mpeg4"

# The flags that make each kind.
KINDS = {
    "wav": "-f wav",
    "aiff": "-f aiff",
    "au": "-f au",
    "caf": "-f caf",
    "w64": "-f w64",
    "adpcm": "-f wav -c:a adpcm_ms",
    "flac": "-f flac -sample_fmt s16",
    "flac-24": "-f flac -sample_fmt s32",
    "flac-ogg": "-f ogg -c:a flac -page_duration 200000",
    "flac-mkv": "-f matroska -c:a flac",
    "mp3": "-f mp3 -q:a 4",
    "mp3-bare": "-f mp3 -write_xing 0 -id3v2_version 0",
    "mp3-8k": "-f mp3 -ar 22050 -b:a 8k",
    "mp3-wav": "-f wav -c:a mp3",
    "mp2": "-f mp2",
    "vorbis": "-f ogg -c:a libvorbis -page_duration 200000",
    "vorbis-webm": "-f webm -c:a libvorbis -cluster_time_limit 300",
    "opus": "-f opus -page_duration 200000",
    "opus-speech": "-f opus -ar 16000 -b:a 20k -application voip -page_duration 200000",
    "opus-webm": "-f webm -c:a libopus -cluster_time_limit 300",
    "opus-speech-webm": "-f webm -c:a libopus -b:a 16k -application voip",
    "opus-mp4": "-f mp4 -c:a libopus -strict -2",
    "aac": "-f mp4 -c:a aac",
    "aac-fragments": "-f mp4 -c:a aac -movflags empty_moov -frag_duration 500000",
    "aac-adts": "-f adts",
    "aac-ts": "-f mpegts -c:a aac",
    "aac-flv": "-f flv -c:a aac",
    "alac": "-f mp4 -c:a alac",
    "pcm-mov": "-f mov -c:a pcm_s24be",
    "pcm-mkv": "-f matroska -c:a pcm_f32le",
    "wavpack": "-f wv -frame_size 2000",
    "wma": "-f asf -c:a wmav2",
    "ac3": "-f ac3",
    "eac3": "-f eac3",
    "video-mp4": f"{VIDEO} -f mp4 -c:a aac",
    "video-mkv": f"{VIDEO} -f matroska -c:a ac3",
    "video-avi": f"{VIDEO} -f avi -c:a mp3",
    "video-mpeg": f"{VIDEO} -f mpeg -c:a mp2",
    "video-ogg": f"{VIDEO} -c:v libtheora -f ogg -c:a libvorbis",
}
RATE_HZ = 48000


def sound(seconds=3.0, seed=0):
    """A gliding tone with noise, clicks and a pause, so that codecs use all their tools."""
    time_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    phase = 2 * np.pi * np.cumsum(200 + 30 * seed + 80 * np.sin(1.3 * time_s)) / RATE_HZ
    samples = 0.3 * np.sin(np.outer(phase, [1, 3])) + noise((len(time_s), 2), seed) / 15
    samples[9000::20011] = 0.9
    return samples * (time_s % 2.5 < 2.2)[:, None]


def by_ffmpeg(content, flags, input_flags="", through_pipe=False):
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in"), Path(folder, "out")
        source.write_bytes(content)
        command = f"ffmpeg -nostdin -v error {input_flags} -i {source} {flags}".split()
        output = subprocess.check_output([*command, "-" if through_pipe else target], timeout=120)
        return output if through_pipe else target.read_bytes()


def as_wav(samples, subtype="PCM_24", rate_hz=RATE_HZ):
    soundfile.write(file := io.BytesIO(), samples, rate_hz, subtype, format="WAV")
    return file.getvalue()


@functools.cache
def encoded(kind, seconds=3.0, seed=0, flags="", through_pipe=False):
    source = as_wav(sound(seconds, seed))
    return by_ffmpeg(source, f"{KINDS[kind]} {flags}", through_pipe=through_pipe)


def decoded_by_ffmpeg(content):
    wav = by_ffmpeg(content, "-vn -f wav -c:a pcm_f32le")
    return soundfile.read(io.BytesIO(wav), dtype="float32", always_2d=True)[0]


def run_without_ffmpeg(folder, inputs, *flags, features="waveform", status=0):
    """Gives the first feature by name, and the warnings by name."""
    out = folder / "out"
    words = ["extract", *inputs, "-o", out, "--restart", "--features", features, *flags]
    spectrail(*words, status=status, cwd=folder, env=os.environ | {"PATH": "/nonexistent"})
    notes = {row["name"]: " ".join(row["warnings"]) for row in index_of(out)}
    return stored(out, features.split(",")[0]), notes


def decode_all(folder, **contents):
    """Gives each file's samples and its warnings, in their order."""
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    samples, notes = run_without_ffmpeg(folder, contents, "--all-channels")
    return [(samples[name], notes[name]) for name in contents]


@functools.cache
def long_mp4(flags="", input_flags=""):
    """About 4,300 packets, in several of the chunks of 1 MB that ffmpeg makes."""
    short = by_ffmpeg(as_wav(sound(11)[:, :1]), "-ar 8000 -b:a 40k -f mp4")
    looped = by_ffmpeg(short, "-c copy -f mp4", "-stream_loop 49")
    return by_ffmpeg(looped, f"{flags} -c:a copy -f mp4", input_flags)


def amr(frame_count, is_wide=False):
    """Any bits make a frame, and no encoder is at hand."""
    head, start, size = (b"#!AMR-WB\n", b"\x14", 32) if is_wide else (b"#!AMR\n", b"\x3c", 31)
    rng = np.random.default_rng(frame_count)
    return head + b"".join(start + rng.bytes(size) for _ in range(frame_count))


def shortened_sphere(samples):
    """One channel of 16 bits, in whole blocks of 256, as in Robinson's "SHORTEN"."""

    def rice(value, width):
        return "0" * (value >> width) + "1" + f"{value % 2**width:0{width}b}"

    def number(value):
        width = max(1, value.bit_length())
        return rice(width, 2) + rice(value, width)

    signed_little_endian, first_difference, quit_command, width = 5, 1, 4, 10
    bits = [number(value) for value in (signed_little_endian, 1, 256, 0, 0, 0)]
    for block in np.diff(samples.astype(int), prepend=0).reshape(-1, 256).tolist():
        bits += [rice(first_difference, 2), rice(width, 3)]
        bits += [rice(2 * step if step >= 0 else -2 * step - 1, width + 1) for step in block]
    text = "".join([*bits, rice(quit_command, 2)])
    text += "0" * (-len(text) % 32)
    header = f"NIST_1A\n   1024\nchannel_count -i 1\nsample_count -i {len(samples)}\n"
    header += "sample_rate -i 16000\nsample_n_bytes -i 2\nsample_byte_format -s2 01\n"
    header += "sample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"
    return header.encode().ljust(1024) + b"ajkg\2" + int(text, 2).to_bytes(len(text) // 8)
