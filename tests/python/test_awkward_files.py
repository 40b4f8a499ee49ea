"""Files that were tagged, joined, holed or interrupted: their samples, warnings and segments."""

import json

import numpy as np
import pytest

from tests.support.codecs import (
    KINDS,
    RATE_HZ,
    amr,
    as_wav,
    by_ffmpeg,
    decode_all,
    encoded,
    run_without_ffmpeg,
    sound,
)
from tests.support.datasets import index_of
from tests.support.program import error_db

ID3 = b"ID3\3\0\0\0\0\x17\x38" + bytes(3000)
ID3_V1 = b"TAG" + b"x" * 125
APE = b"".join(
    [
        b"APETAGEX\xd0\7\0\0\x2b\0\0\0\1\0\0\0\0\0\0\xa0" + bytes(8),
        b"\1\0\0\0\0\0\0\0a\0b",
        b"APETAGEX\xd0\7\0\0\x2b\0\0\0\1\0\0\0\0\0\0\x80" + bytes(8),
    ]
)
# These have no header of their own, so their decoder runs on from one file into the next.
BARE = ("mp3-bare", "mp2", "aac-adts", "aac-ts", "ac3", "eac3", "video-mpeg")


def assert_segments_are_slices(folder, name, count=12):
    """In any order, overlapping, and up to the very end. Gives the rows' warnings."""
    whole = run_without_ffmpeg(folder, [name], "--all-channels")[0][name]
    rate_hz = index_of(folder / "out")[0]["sample_rate_hz"]
    rng = np.random.default_rng(len(whole))
    spans = {"start": (0, 700), "end": (len(whole) - 9, 9)}
    for number, first in enumerate(rng.integers(0, len(whole), count).tolist()):
        spans[f"s{number}"] = (first, min(int(rng.integers(1, rate_hz // 2)), len(whole) - first))
    rows = [
        {"id": key, "path": name, "offset": first / rate_hz, "duration": length / rate_hz}
        for key, (first, length) in spans.items()
    ]
    (folder / "m.jsonl").write_text("\n".join(map(json.dumps, rows)))
    flags = ["--all-channels", "--name-field", "id", "--threads", 3]
    segments, notes = run_without_ffmpeg(folder, ["m.jsonl"], *flags)
    for key, (first, length) in spans.items():
        np.testing.assert_array_equal(segments[key], whole[first : first + length], key)
    return notes


@pytest.mark.parametrize("kind", KINDS)
def test_a_segment_has_the_bits_of_its_slice(tmp_path, kind):
    (tmp_path / "a").write_bytes(encoded(kind, 17))
    assert not any(assert_segments_are_slices(tmp_path, "a", 40).values())


@pytest.mark.parametrize(
    ("kind", "flags"),
    [
        ("opus-webm", "-f opus"),
        ("vorbis-webm", "-f ogg"),
        ("vorbis", "-ss 1.3 -f ogg"),
        ("flac", "-ss 1.3 -f flac"),
        ("mp3", "-ss 1.3 -f mp3"),
        ("alac", "-ss 1.3 -f mp4"),
    ],
)
def test_segments_of_a_file_that_was_copied_out_of_another(tmp_path, kind, flags):
    (tmp_path / "a").write_bytes(by_ffmpeg(encoded(kind, 17), f"-c copy {flags}"))
    assert_segments_are_slices(tmp_path, "a")


def test_segments_of_flac_whose_frame_numbers_begin_anew(tmp_path):
    (tmp_path / "a").write_bytes(by_ffmpeg(encoded("flac"), "-c copy -f flac", "-stream_loop 2"))
    assert_segments_are_slices(tmp_path, "a")


@pytest.mark.parametrize("kind", KINDS)
def test_tags_around_a_file_change_nothing(tmp_path, kind):
    content = encoded(kind)
    files = {"plain": content, "tagged": ID3 + content, "padded": APE + ID3 + bytes(77) + content}
    if kind not in ("au", "video-mpeg", "aac-ts", "aac-flv", "wma"):
        files["closed"] = content + APE + ID3_V1
    (plain, _), *others = decode_all(tmp_path, **files)
    for name, (samples, warning) in zip(list(files)[1:], others, strict=True):
        np.testing.assert_array_equal(samples, plain, name)
        assert not warning, name


@pytest.mark.parametrize("kind", KINDS)
def test_files_joined_end_to_end(tmp_path, kind):
    """Under bitexact, Ogg streams share their serial number."""
    parts = [encoded(kind, 1.5, seed, "-fflags +bitexact") for seed in (1, 2)]
    joined = b"".join([*parts, parts[0]])
    (a, _), (b, _), (whole, warning) = decode_all(tmp_path, a=parts[0], b=parts[1], c=joined)
    expected = np.concatenate([a, b, a])
    assert whole.shape == expected.shape
    if kind in BARE:
        assert error_db(whole, expected) < -15
    else:
        np.testing.assert_array_equal(whole, expected)
        assert not warning
    assert_segments_are_slices(tmp_path, "c")


def test_joined_amr(tmp_path):
    (a, _), (b, _), (whole, _) = decode_all(tmp_path, a=amr(9), b=amr(7), c=amr(9) + amr(7))
    np.testing.assert_array_equal(whole, np.concatenate([a, b]))


@pytest.mark.parametrize("kind", ["wav", "aiff", "au", "flac", "opus-webm", "aac-fragments"])
def test_joined_files_that_leave_their_lengths_open(tmp_path, kind):
    """As a speech synthesiser streams them."""
    parts = [encoded(kind, 0.5, seed, through_pipe=True) for seed in (1, 2)]
    (a, _), (b, _), (whole, warning) = decode_all(
        tmp_path, a=parts[0], b=parts[1], c=b"".join(parts)
    )
    np.testing.assert_array_equal(whole, np.concatenate([a, b]))
    assert not warning
    assert_segments_are_slices(tmp_path, "c")


@pytest.mark.parametrize("size", [0, 36, 0x7FFFFFFF, 100_000])
def test_streamed_wav_whose_headers_state_any_length(tmp_path, size):
    truth = np.round(sound(1) * 32768) / 32768
    pieces = [as_wav(piece, "PCM_16") for piece in np.array_split(truth, 7)]
    content = b"".join(piece[:40] + size.to_bytes(4, "little") + piece[44:] for piece in pieces)
    np.testing.assert_array_equal(decode_all(tmp_path, a=content)[0][0], truth)


def test_joined_files_of_different_kinds_with_tags_between(tmp_path):
    parts = {
        kind: encoded(kind, 1) for kind in ("wav", "flac", "mp3", "vorbis", "aac", "opus-webm")
    }
    for between in (b"", ID3_V1 + ID3):
        *each, (whole, warning) = decode_all(tmp_path, **parts, all=between.join(parts.values()))
        np.testing.assert_array_equal(whole, np.concatenate([samples for samples, _ in each]))
        assert not warning
    assert_segments_are_slices(tmp_path, "all")


@pytest.mark.parametrize(
    "kind", ["wav", "flac", "mp3", "mp3-bare", "vorbis", "aac", "aac-adts", "ac3", "wavpack"]
)
@pytest.mark.parametrize("change", ["-ar 32000", "-ac 1", "-ar 44100 -ac 1"])
def test_a_later_part_is_brought_to_the_first_format(tmp_path, kind, change):
    first, second = encoded(kind, 1), encoded(kind, 2, 1, change)
    (a, _), (whole, warning) = decode_all(tmp_path, a=first, c=first + second)
    (tmp_path / "b").write_bytes(second)
    flags = ["--all-channels", "--sample-rate", RATE_HZ]
    b = np.broadcast_to((b := run_without_ffmpeg(tmp_path, "b", *flags)[0]["b"]), (len(b), 2))
    assert whole.shape == (len(a) + len(b), 2)
    assert error_db(whole, np.concatenate([a, b])) < (-15 if kind in BARE else -120)
    assert "the format changes" in warning
    assert_segments_are_slices(tmp_path, "c")


def junk(kind, count):
    return bytes(count) if kind == "zeros" else np.random.default_rng(count).bytes(count)


def assert_ends_alike(samples, expected, kind):
    """Those that make noise of their own draw other noise after a loss."""
    bound_db = -15 if any(name in kind for name in ("aac", "ac3", "opus", "wma")) else -200
    assert error_db(samples[-8000:], expected[-8000:]) < bound_db


@pytest.mark.parametrize(
    "kind",
    [
        *("flac", "flac-24", "flac-ogg", "mp3", "mp3-bare", "mp2", "vorbis", "opus", "opus-speech"),
        *("vorbis-webm", "opus-webm", "aac-adts", "aac-ts", "ac3", "wavpack"),
    ],
)
@pytest.mark.parametrize("filler", ["zeros", "noise"])
def test_sound_goes_on_after_junk(tmp_path, kind, filler):
    content = encoded(kind, 6)
    at = len(content) // 3
    holed = content[:at] + junk(filler, 200_000) + content[at:]
    (plain, _), (samples, warning) = decode_all(tmp_path, a=content, b=holed)
    assert len(samples) == pytest.approx(len(plain), rel=0.04)
    assert_ends_alike(samples, plain, kind)
    assert "damaged" in warning
    assert_segments_are_slices(tmp_path, "b")


@pytest.mark.parametrize(
    "kind",
    [
        *("flac", "flac-ogg", "flac-mkv", "vorbis", "opus", "opus-speech", "vorbis-webm"),
        *("opus-webm", "aac", "aac-ts", "alac"),
    ],
)
@pytest.mark.parametrize("filler", ["zeros", "noise"])
def test_silence_stands_for_lost_sound_where_the_file_keeps_time(tmp_path, kind, filler):
    content = encoded(kind, 17)
    at, count = len(content) // 3, len(content) * 2 // 5
    holed = content[:at] + junk(filler, count) + content[at + count :]
    (plain, _), (samples, warning) = decode_all(tmp_path, a=content, b=holed)
    assert len(samples) == pytest.approx(
        len(plain), abs=500 if "webm" in kind or "mkv" in kind else 1
    )
    assert_ends_alike(samples, plain, kind)
    assert "damaged" in warning
    notes = assert_segments_are_slices(tmp_path, "b", 30)
    assert any(notes.values())
    assert not notes["start"]


@pytest.mark.parametrize(
    "kind", ["opus-webm", "vorbis-webm", "flac-mkv", "opus", "vorbis", "aac", "aac-ts", "aac-flv"]
)
def test_a_gap_in_the_timestamps_becomes_silence(tmp_path, kind):
    """The packets are those of the whole, so the samples after the gap must be too."""
    container = KINDS[kind].split()[1]
    flags = f"-c copy -bsf:a noise=drop=between(pts*tb\\,3\\,5) -f {container} -page_duration 20000"
    (plain, _), (samples, warning) = decode_all(
        tmp_path, a=encoded(kind, 9), b=by_ffmpeg(encoded(kind, 9), flags)
    )
    assert len(samples) == pytest.approx(len(plain), abs=1100)
    assert (np.abs(samples).max(axis=1) == 0).sum() > 1.9 * RATE_HZ
    assert "has a gap" in warning
    assert "2.0" in warning or "1.9" in warning
    assert_segments_are_slices(tmp_path, "b")


def test_a_jump_of_hours_is_told_and_not_filled(tmp_path):
    flags = "-c copy -bsf:a setts=ts=TS+gt(N\\,50)*7200/TB -f webm"
    content = encoded("opus-webm")
    (plain, _), (samples, warning) = decode_all(tmp_path, a=content, b=by_ffmpeg(content, flags))
    assert len(samples) == len(plain)
    assert "jump by 7200.0" in warning or "jump by 7199.9" in warning
