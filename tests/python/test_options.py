"""Each option's one declaration, against what the core, the flags and the keywords really do."""

import re
import subprocess
import time

import numpy as np
import pytest

import spectrail
from spectrail.options import about, keywords_of
from spectrail.v1 import annotations_pb2, options_pb2
from tests.support.clients import both_clients, on_asyncio
from tests.support.datasets import write
from tests.support.program import PROGRAM, extract, noise
from tests.support.program import spectrail as program

SOUND = (
    0.3 * np.sin(np.arange(6000) * 0.17 + np.sin(np.arange(6000) / 400)) + noise(6000) / 20,
    16000,
)
CONFIG = options_pb2.AnalyzeConfig.DESCRIPTOR
# The longest keyword of each option, since that is its own.
PATHS = {
    name: path
    for name, path in keywords_of(CONFIG, ()).items()
    if name == "_".join(field.name for field in path) and about(path[-1]).help
}
FEATURES = ["stft", "spectrogram", "mel", "logmel", "mfcc", "bands", "band-energy", "peaks"]
FEATURES += [
    "sines",
    "sn",
    "snt",
    "f0",
    "transientness",
    "lpc",
    "lpc-envelope",
    "cepstral-envelope",
]
FEATURES += ["centroid", "bandwidth", "rolloff", "flatness", "rms", "onset-strength", "pcen", "cqt"]
FEATURES += ["chroma", "chroma-stft", "gammatone", "multires-spectrogram", "loudness-spectrogram"]
FEATURES += ["formants", "multi-f0"]
# These are refused alone, or act on the audio too.
NEED_OTHERS = ("bands_band_count", "bands_complex_input", "partials_noise_point_count")
NEED_OTHERS += ("spectrogram_power_offset",)
COMMANDS = ["extract", "synth", "export", "filter", "stretch", "cross", "plot", "design"]
COMMANDS += ["serve", "health", "doctor"]


def features_of(path):
    """Those that the option is declared to act on."""
    for field in reversed(path):
        group = field.containing_type.GetOptions().Extensions[annotations_pb2.group]
        if found := about(field).features or group.features:
            return list(found)
    return FEATURES


def bytes_of(features, **options):
    found = spectrail.analyze(SOUND, features, **options)
    parts = [v if isinstance(v, np.ndarray) else v.to_message()[1] for v in found.values()]
    arrays = [a for part in parts for a in (part.values() if isinstance(part, dict) else [part])]
    return b"".join(np.asarray(array).tobytes() for array in arrays)


def value_of(field, text):
    if field.type == field.TYPE_BOOL:
        return text == "true"
    kinds = {field.TYPE_INT32: int, field.TYPE_UINT64: int, field.TYPE_DOUBLE: float}
    return kinds.get(field.type, str)(text)


@pytest.mark.parametrize(
    "name", [name for name, path in PATHS.items() if about(path[-1]).default_value]
)
def test_a_declared_default_is_the_real_one(name):
    field, feature = PATHS[name][-1], features_of(PATHS[name])[0]
    assert bytes_of(feature, **{name: value_of(field, about(field).default_value)}) == bytes_of(
        feature
    )


@pytest.mark.parametrize(
    "name", [name for name, path in PATHS.items() if about(path[-1]).HasField("min")]
)
def test_a_declared_range_is_held_and_named(name):
    field, feature = PATHS[name][-1], features_of(PATHS[name])[0]
    low, high = about(field).min, about(field).max
    for value in (min(low - 1, 2 * low), max(high + 1, 2 * high)):
        with pytest.raises(spectrail.InvalidArgumentError) as caught:
            spectrail.analyze(
                SOUND, feature, **{name: int(value) if field.type == field.TYPE_INT32 else value}
            )
        assert caught.value.option == field.name


def other_value(field):
    if field.enum_type is not None:
        return field.enum_type.values[-1].number
    if field.type == field.TYPE_BOOL:
        return about(field).default_value != "true"
    low, high = about(field).min, about(field).max
    value = min(max(low, 64 - (field.name == "delta_window")), high)
    return value_of(field, str(int(value) if value >= 1 else value))


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, path in PATHS.items()
        if len(features_of(path)) < len(FEATURES)
        and (
            path[-1].enum_type
            or path[-1].type == path[-1].TYPE_BOOL
            or about(path[-1]).HasField("min")
        )
        and name not in NEED_OTHERS
    ],
)
def test_an_option_that_is_warned_of_changes_nothing(name):
    path = PATHS[name]
    others = [feature for feature in FEATURES if feature not in features_of(path)]
    keywords = {"mel": {"n_mels": 128}} if {"mel", "logmel", "mfcc"} & set(others) else {}
    with pytest.warns(spectrail.SpectrailWarning, match="has no effect"):
        found = bytes_of(others, **keywords, **{name: other_value(path[-1])})
    assert found == bytes_of(others, **keywords)


def test_the_command_line_warns_once_of_a_flag_that_does_not_apply(tmp_path):
    for name in "ab":
        write(tmp_path / f"in/{name}.wav", noise((999, 2)))
    printed = program(
        "extract", tmp_path / "in", "-o", tmp_path / "out", "--features=stft", "--complex"
    )
    assert printed.stderr.count("(--complex) has no effect on stft") == 1
    arguments = (tmp_path / "in/a.wav", tmp_path / "out.wav")
    assert (
        "(--n-mels) has no effect" in program("filter", *arguments, "--fir=1", "--n-mels=9").stderr
    )
    assert (
        "(--cepstral-order) has no" in program("stretch", *arguments, "--cepstral-order=9").stderr
    )


@pytest.mark.filterwarnings("error::spectrail.SpectrailWarning")
def test_the_peers_names(tmp_path):
    ours = {"hop": 100, "sample_rate_hz": 8000, "f_max_hz": 3000, "n_mels": 20}
    theirs = {"hop_length": 100, "sr": 8000, "fmax": 3000, "num_mel_bins": 20}
    expected = spectrail.analyze(SOUND, "mel", **ours)["mel"]
    np.testing.assert_array_equal(spectrail.analyze(SOUND, "mel", **theirs)["mel"], expected)
    path = write(tmp_path / "a.wav", SOUND[0])
    for separator in "-_":
        flags = " ".join(
            f"--{name.replace('_', separator)} {value}" for name, value in theirs.items()
        )
        np.testing.assert_array_equal(extract(path, "mel", flags)["mel"], expected)
    assert bytes_of("f0", fmin=500) == bytes_of("f0", f0_min_hz=500) != bytes_of("f0")
    assert spectrail.stretch(SOUND, sr=8000).sample_rate_hz == 8000


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("hop_lenght", "hop_length"),
        ("n_mel", "n_mels"),
        ("presett", "preset"),
        ("ofset_s", "offset_s"),
    ],
)
def test_a_mistyped_keyword(typed, meant):
    with pytest.raises(spectrail.InvalidArgumentError, match=f"did you mean '{meant}'") as caught:
        spectrail.analyze(SOUND, "mel", **{typed: 1})
    assert caught.value.option == typed


@pytest.mark.parametrize(
    ("words", "meant"),
    [
        ("extract a -o b --features mel --hop-lenght 9", "--hop-length"),
        ("extract a -o b --feature=mel", "--features"),
        ("stretch a b --semitone 2", "--semitones"),
        ("design window --windw hann", "--window"),
        ("extrat a", "extract"),
    ],
)
def test_a_mistyped_flag(words, meant):
    assert f"did you mean {meant}?" in program(*words.split(), status=2).stderr


@both_clients
def test_a_server_sends_the_code_and_the_option(connect, address):
    with connect(address) as client:
        for audio in (SOUND, (noise(1 << 20), 16000)):  # by a unary call, and by a stream
            with pytest.raises(spectrail.InvalidArgumentError) as caught:
                client.analyze(audio, "mel", n_mels=9999)
            assert (caught.value.code, caught.value.option) == ("invalid-argument", "n_mels")


def test_a_write_that_meets_the_end_of_a_stream_does_not_hide_its_error(address):
    def chunks():
        for _ in range(50):
            yield SOUND
            time.sleep(0.02)  # blocks the loop, so the stream ends unseen before the next write

    with on_asyncio(address) as client:
        for _ in range(10):
            with pytest.raises(spectrail.InvalidArgumentError, match="n_mels"):
                list(client.analyze_stream(chunks(), "mel", n_mels=9999))


@pytest.mark.parametrize("command", ["", *COMMANDS, "design window", "design bands"])
def test_help_fits_a_screen_and_starts_with_examples(command):
    short, full = (
        subprocess.check_output([PROGRAM, *command.split(), flag], text=True)
        for flag in ("--help", "--help-all")
    )
    assert short.startswith(f"Examples:\n  spectrail {command}")
    assert len(short.splitlines()) <= 24
    assert max(map(len, short.splitlines())) <= 80
    assert set(re.findall(r"--[a-z][\w-]*", short)) - {"--help"} <= set(
        re.findall(r"--[a-z][\w-]*", full)
    )


def test_the_full_help_has_every_declared_flag():
    full = " ".join(subprocess.check_output([PROGRAM, "extract", "--help-all"], text=True).split())
    for path in PATHS.values():
        info = about(path[-1])
        if info.flag != "-" and path[-1].name != "features":
            assert f"--{info.flag or path[-1].name.replace('_', '-')}" in full
            assert info.help in full
