"""Every common codec, decoded without the ffmpeg program, against that and against libsndfile."""

import io
import struct

import numpy as np
import pytest
import soundfile

from tests.support.codecs import (
    KINDS,
    RATE_HZ,
    amr,
    as_wav,
    by_ffmpeg,
    decode_all,
    decoded_by_ffmpeg,
    encoded,
    long_mp4,
    shortened_sphere,
    sound,
)
from tests.support.program import error_db, noise, spectrail

# libsndfile decodes these by libvorbis, libopus and libmpg123, and trims them as their formats say.
BY_SNDFILE = ("vorbis", "opus", "opus-speech", "mp3", "mp3-8k")


@pytest.mark.parametrize("kind", KINDS)
def test_a_healthy_file_gives_its_samples_and_no_warning(tmp_path, kind):
    ((samples, warning),) = decode_all(tmp_path, a=encoded(kind))
    if kind in BY_SNDFILE:
        expected = soundfile.read(io.BytesIO(encoded(kind)), dtype="float32")[0]
    elif kind in ("mp3-wav", "video-ogg"):  # ffmpeg trims neither as it should
        expected = decoded_by_ffmpeg(encoded(kind))
        assert abs(len(samples) - len(expected)) <= 1152
        samples, expected = samples[:100_000], expected[:100_000]
    else:
        expected = decoded_by_ffmpeg(encoded(kind))
    assert samples.shape == expected.shape
    # The program decodes MP2 to 16 bits, and FFmpeg's Opus decoder is not libopus.
    assert error_db(samples, expected) < {"mp2": -80, "video-mpeg": -80, "opus": -70}.get(kind, -90)
    assert not warning


@pytest.mark.parametrize("is_wide", [False, True])
def test_amr(tmp_path, is_wide):
    ((samples, warning),) = decode_all(tmp_path, a=amr(50, is_wide))
    assert samples.shape == (16000 if is_wide else 8000, 1)
    assert error_db(samples, decoded_by_ffmpeg(amr(50, is_wide))) < -90
    assert not warning


@pytest.mark.parametrize(
    ("flags", "input_flags"),
    [
        ("", ""),
        ("-movflags faststart", ""),
        ("-use_editlist 0", ""),
        ("", "-ss 2.1"),
        ("", "-itsoffset 2"),
        ("-f lavfi -i color=size=16x16:rate=2:duration=550 -c:v mpeg4", ""),
    ],
)
def test_a_long_mp4(tmp_path, flags, input_flags):
    ((samples, warning),) = decode_all(tmp_path, a=long_mp4(flags, input_flags))
    assert error_db(samples, decoded_by_ffmpeg(long_mp4(flags, input_flags))) < -90
    assert not warning


def test_a_long_mp4_that_is_cut_or_ends_with_its_edit(tmp_path):
    content = long_mp4("-movflags faststart")
    at = content.index(b"elst") + 12
    edited = content[:at] + struct.pack(">I", 400_000) + content[at + 4 :]
    whole, cut, short = decode_all(tmp_path, a=content, b=content[:-100_000], c=edited)
    np.testing.assert_array_equal(cut[0], whole[0][: len(cut[0])])
    assert len(cut[0]) > len(whole[0]) / 2
    assert "beyond its end" in cut[1]
    assert error_db(short[0], decoded_by_ffmpeg(edited)) < -90


def test_shorten_in_sphere(tmp_path):
    truth = (3000 * noise(256 * 40)).astype(np.int16)
    ((samples, warning),) = decode_all(tmp_path, a=shortened_sphere(truth))
    np.testing.assert_array_equal(samples[:, 0] * 32768, truth)
    assert not warning


@pytest.mark.parametrize("kind", ["opus", "opus-webm", "vorbis", "aac", "aac-ts", "wma"])
def test_jitter_in_the_timestamps_is_no_gap(tmp_path, kind):
    """Those of a Vorbis file are uneven, and ffmpeg hands them on to what it makes of one."""
    source = encoded("vorbis", 9, flags="-ar 22050")
    ((samples, warning),) = decode_all(tmp_path, a=by_ffmpeg(source, f"-ar 48000 {KINDS[kind]}"))
    assert len(samples) == pytest.approx(9 * RATE_HZ, abs=400 if "opus" in kind else 4096)
    assert not warning


def test_opus_has_the_gain_of_its_header(tmp_path):
    for kind in ("opus", "opus-speech"):
        content = bytearray(encoded(kind))
        at = content.index(b"OpusHead")
        content[at + 16 : at + 18] = struct.pack("<h", -20 * 256)
        content[22:26] = bytes(4)
        checksum = 0
        for byte in content[: at + 19]:
            checksum ^= byte << 24
            for _ in range(8):
                checksum = checksum << 1 ^ (0x104C11DB7 if checksum >> 31 else 0)
        content[22:26] = struct.pack("<I", checksum)
        plain, quiet = decode_all(tmp_path, a=encoded(kind), b=content)
        assert error_db(quiet[0] * 10, plain[0]) < -60


def test_files_that_share_codebooks_do_not_share_sound(tmp_path):
    contents = {f"{i}": encoded("vorbis", 1, seed=i % 3) for i in range(8)}
    for content, (samples, _) in zip(
        contents.values(), decode_all(tmp_path, **contents), strict=True
    ):
        assert error_db(samples, soundfile.read(io.BytesIO(content))[0]) < -100


SURROUND = {
    "5.1": [300, 500, 700, 60, 1100, 1300],
    "7.1": [300, 500, 700, 60, 1100, 1300, 1700, 1900],
}


@pytest.mark.parametrize(
    ("layout", "flags"),
    [
        *(
            ("5.1", KINDS[kind])
            for kind in ("flac", "vorbis", "vorbis-webm", "opus", "opus-speech")
        ),
        *(("5.1", KINDS[kind]) for kind in ("opus-webm", "aac", "alac", "ac3", "wavpack", "aiff")),
        *(("7.1", KINDS[kind]) for kind in ("vorbis", "opus")),
        ("7.1", "-f opus -ar 16000"),
        ("5.1", "-f caf -c:a alac"),
    ],
)
def test_channels_come_in_the_order_of_wav(tmp_path, layout, flags):
    tones_hz = SURROUND[layout]
    source = as_wav(0.3 * np.sin(2 * np.pi * np.outer(np.arange(RATE_HZ) / RATE_HZ, tones_hz)))
    content = by_ffmpeg(source, f"-af channelmap=channel_layout={layout} {flags} -b:a 384k")
    ((samples, _),) = decode_all(tmp_path, a=content)
    rate_hz = 16000 if "16000" in flags else RATE_HZ
    assert np.abs(np.fft.rfft(samples, rate_hz, axis=0)).argmax(axis=0).tolist() == tones_hz


# Core Audio's layouts. Ls and Rs are WAV's back pair, unless Rls and Rrs are there too.
LAYOUTS = {
    109: "L R Rls Rrs C",
    110: "L R Rls Rrs C Cs",
    111: "L R Rls Rrs C Cs Ls Rs",
    113: "L R C",
    114: "C L R",
    116: "C L R Cs",
    118: "L R Ls Rs C",
    119: "L C R Ls Rs",
    120: "C L R Ls Rs",
    121: "L R C LFE Ls Rs",
    122: "L R Ls Rs C LFE",
    123: "L C R Ls Rs LFE",
    124: "C L R Ls Rs LFE",
    127: "C Lc Rc L R Ls Rs LFE",
    129: "L R Ls Rs C LFE Lc Rc",
    138: "L R Ls Rs LFE",
    139: "L R Ls Rs C Cs",
    140: "L R Ls Rs C Rls Rrs",
    141: "C L R Ls Rs Cs",
    142: "C L R Ls Rs Cs LFE",
    143: "C L R Ls Rs Rls Rrs",
    144: "C L R Ls Rs Rls Rrs Cs",
    148: "L R Ls Rs C Lc Rc",
    150: "L C R",
    151: "L C R Cs",
    152: "L C R LFE",
    153: "L R Cs LFE",
    154: "L C R Cs LFE",
}


def with_channel_names(form, place, count, tag, labels=()):
    """A file whose channel i holds (i + 1) / 16, with the names' chunk at that place."""
    soundfile.write(
        file := io.BytesIO(), np.tile(np.arange(1, count + 1) / 16, (98, 1)), 8000, format=form
    )
    content = file.getvalue()
    body = struct.pack(">III", tag, 0, len(labels))
    body += b"".join(struct.pack(">I16x", label) for label in labels)
    at = content.index(place) if place else len(content)
    if form == "CAF":
        return content[:at] + b"chan" + struct.pack(">Q", len(body)) + body + content[at:]
    chunks = content[8:at] + b"CHAN" + struct.pack(">I", len(body)) + body + content[at:]
    return b"FORM" + struct.pack(">I", len(chunks)) + chunks


@pytest.mark.parametrize(
    ("form", "place"), [("CAF", b"data"), ("AIFF", b"COMM"), ("AIFF", b"SSND"), ("AIFF", None)]
)
def test_aiff_and_caf_files_name_the_order_of_their_channels(tmp_path, form, place):
    cases = [
        ((4, 0, [3, 1, 4, 2]), [1, 3, 0, 2]),
        # These do not name all of their channels, and so stay as they are.
        ((4, 0, [3, 1, 2]), [0, 1, 2, 3]),
        ((4, 0, [3, 1, 2, 100]), [0, 1, 2, 3]),
        ((8, 124 << 16 | 6), list(range(8))),
        ((3, 124 << 16 | 6), [0, 1, 2]),
    ]
    for layout, text in LAYOUTS.items():
        names = text.split()
        wav = "L R C LFE Rls Rrs Lc Rc Cs Ls Rs" if "Rls" in names else "L R C LFE Ls Rs Lc Rc Cs"
        order = [names.index(name) for name in wav.split() if name in names]
        cases.append(((len(names), layout << 16 | len(names)), order))
    files = {f"{i:02}": with_channel_names(form, place, *case) for i, (case, _) in enumerate(cases)}
    found = [(16 * samples[0] - 1).tolist() for samples, _ in decode_all(tmp_path, **files)]
    assert found == [order for _, order in cases]


@pytest.mark.parametrize(
    ("gains", "flags", "cancels"),
    [
        ([1, -1], [], True),
        ([1, -0.8], [], True),
        ([1, 1, -1, -1], [], True),
        ([1, -1], ["--all-channels"], False),
        ([1, -1], ["--channel", 1], False),
        ([1, 1], [], False),
        ([1, 0, 0, 0, 0, 0, 0, 0], [], False),
        ([0, 0], [], False),
    ],
)
def test_a_mix_that_cancels_gives_a_warning(tmp_path, gains, flags, cancels):
    (tmp_path / "a").write_bytes(as_wav(np.outer(sound(0.2)[:, 0], gains)))
    result = spectrail("extract", "a", "-o", "out", "--features", "mel", *flags, cwd=tmp_path)
    assert ("opposite phase" in result.stderr) == cancels


def test_a_few_bytes_cannot_claim_gigabytes_of_tables(tmp_path):
    content = bytearray(encoded("aac", 0.2, flags="-use_editlist 0"))
    count = struct.pack(">I", 50_000_000)
    sizes, chunks = content.rindex(b"stsz"), content.rindex(b"stsc")
    content[sizes + 8 : sizes + 16] = struct.pack(">I", 1) + count
    content[chunks + 16 : chunks + 20] = count
    (tmp_path / "a").write_bytes(content)
    result = spectrail("extract", "a", "-o", "out", "--features", "mel", cwd=tmp_path, status=1)
    assert "more memory than is allowed" in result.stderr
