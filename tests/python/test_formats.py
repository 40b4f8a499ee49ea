"""Audio files, against what libsndfile's Python binding wrote or reads."""

import numpy as np
import pytest
import soundfile

from tests.support.program import error_db, extract, noise, spectrail

RATE_HZ = 48000
TIME_S = np.arange(100_000) / RATE_HZ
STEREO = 0.4 * np.sin(2 * np.pi * np.outer(TIME_S, [440, 1234])) + 0.02 * noise((100_000, 2))


def encode(path, container, subtype=None, **options):
    soundfile.write(path, STEREO, RATE_HZ, subtype, format=container, **options)
    return path


def decode_with_messages(path, status=0):
    flags = ["--features", "waveform", "--all-channels"]
    messages = spectrail("extract", path, "-o", path.parent, *flags, status=status).stderr
    return np.load(f"{path}.waveform.npy") if status == 0 else None, messages


@pytest.mark.parametrize(
    ("container", "subtype"),
    [
        *(("WAV", kind) for kind in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        *(("FLAC", kind) for kind in ("PCM_S8", "PCM_16", "PCM_24")),
        ("AIFF", "PCM_16"),
        ("OGG", "VORBIS"),
        ("OGG", "OPUS"),
        ("MP3", "MPEG_LAYER_III"),
    ],
)
def test_each_format_decodes_whatever_its_name(tmp_path, container, subtype):
    path = encode(tmp_path / "named.wav", container, subtype)
    samples, messages = decode_with_messages(path)
    lossy = container in ("OGG", "MP3")
    assert error_db(samples, soundfile.read(path, dtype="float32")[0]) < (-60 if lossy else -200)
    assert error_db(samples, STEREO) < -15
    assert not messages


@pytest.mark.parametrize("container", ["FLAC", "MP3"])
def test_tags_at_both_ends_change_nothing(tmp_path, container):
    path = encode(tmp_path / "clip", container)
    plain, _ = decode_with_messages(path)
    id3v2 = b"ID3\x03\x00\x00\x00\x00\x01\x48" + bytes(200)
    path.write_bytes(id3v2 + path.read_bytes() + b"TAG" + bytes(125))
    tagged, messages = decode_with_messages(path)
    np.testing.assert_array_equal(tagged, plain)
    assert not messages


def test_a_variable_rate_mp3_without_its_header_is_read_to_the_end(tmp_path):
    # A dense start makes any guess from the first frame's size far too short.
    path = tmp_path / "vbr.mp3"
    sound = np.concatenate([noise(5000), np.zeros(95_000)])
    soundfile.write(path, sound, RATE_HZ, bitrate_mode="VARIABLE", compression_level=0.1)
    encoded = path.read_bytes()
    path.write_bytes(encoded[encoded.index(encoded[:2], encoded.index(b"LAME")) :])
    samples, messages = decode_with_messages(path)
    assert 100_000 <= len(samples) <= 100_000 + 3 * 1152
    assert not messages


@pytest.mark.parametrize("container", ["FLAC", "MP3"])
def test_a_file_cut_short_gives_its_start_and_a_warning(tmp_path, container):
    path = encode(tmp_path / "clip", container)
    whole, _ = decode_with_messages(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    start, messages = decode_with_messages(path)
    assert 40_000 < len(start) < 60_000
    np.testing.assert_array_equal(start, whole[: len(start)])
    assert "cut short" in messages


def test_damage_inside_a_flac_file_is_reported(tmp_path):
    path = encode(tmp_path / "clip", "FLAC")
    encoded = bytearray(path.read_bytes())
    encoded[100_000:100_050] = bytes(50)
    path.write_bytes(encoded)
    assert "damaged near sample" in decode_with_messages(path)[1]


@pytest.mark.parametrize(
    "start", [b"", b"fLaC", b"ID3", b"\xff\xfb", b"\xff\xfe", b"RIFF", b"OggS"]
)
def test_what_only_starts_like_audio_is_refused(tmp_path, start):
    path = tmp_path / "clip.wav"
    path.write_bytes(start + "The page has moved.\n".encode("utf-16-le") * 50)
    assert "not audio" in decode_with_messages(path, status=1)[1]


def test_resampling_keeps_a_tone(tmp_path):
    path = tmp_path / "tone.wav"
    soundfile.write(path, np.sin(2 * np.pi * 440 * TIME_S), RATE_HZ, "FLOAT")
    samples = extract(path, "waveform", "--sample-rate 22050")["waveform"]
    expected = np.sin(2 * np.pi * 440 * np.arange(45938) / 22050)
    assert error_db(samples[500:-500], expected[500:-500]) < -100
