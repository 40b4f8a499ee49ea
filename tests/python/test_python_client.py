"""The Python package, blocking and on asyncio, against the command line."""

import asyncio
import io
import itertools
import queue

import numpy as np
import pytest
import scipy.signal
import soundfile

import spectrail
from tests.support.clients import CONNECTORS
from tests.support.datasets import assert_equal_arrays, write
from tests.support.program import ROOT, error_db, extract, noise
from tests.support.program import spectrail as program

RATE_HZ = 16000
TIME_S = np.arange(12000) / RATE_HZ
SOUND = (0.3 * np.sin(2 * np.pi * 440 * TIME_S) + 0.05 * noise(12000)).astype(np.float32)


@pytest.fixture(params=CONNECTORS)
def client(request, address):
    with request.param(address) as client:
        yield client


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "sound.wav", SOUND)


def test_every_kind_of_audio_gives_the_command_lines_arrays(client, path):
    expected = extract(path, "logmel,f0", "--preset librosa")
    with path.open("rb") as file:
        kinds = [path, str(path), path.read_bytes(), file, soundfile.read(path)]
        kinds += [(SOUND.astype(">f4"), 16000.0), (np.repeat(SOUND, 2)[::2], np.int64(16000))]
        results = [client.analyze(audio, "logmel,f0", preset="librosa") for audio in kinds]
    results.append(client.analyze(SOUND, ["logmel", "f0"], preset="librosa", sample_rate_hz=16000))
    for result in results:
        assert_equal_arrays(result, expected)
        assert result["logmel"].flags.writeable
        assert (result.sample_rate_hz, result.backends) == (22050, ["cpu"])
        assert result.duration_s == pytest.approx(0.75, abs=1e-4)


def test_integers_channels_and_sizes_beyond_one_message(client):
    samples = (noise((1_500_000, 2)) * 30000).astype(np.int16)
    got = client.analyze((samples, RATE_HZ), "waveform", all_channels=True)["waveform"]
    np.testing.assert_array_equal(got, samples / 32768)
    # A short clip whose result passes the limit of a unary call.
    wide = client.analyze((noise(17000), RATE_HZ), "spectrogram", hop=1)["spectrogram"]
    assert wide.shape == (17001, 1025)


@pytest.mark.parametrize(
    ("feature", "flags", "options"),
    [
        ("mel", "--f-min 50 --mel-scale htk", {"f_min_hz": 50, "mel_scale": "htk"}),
        (
            "mel",
            "--n-mels 20 --hop 99",
            {"mel": {"n_mels": 20}, "hop": np.int64(99), "n_fft": None},
        ),
        ("logmel", "--log-scale natural", {"log_scale": "natural"}),
        ("mfcc", "--lifter 22 --window hamming", {"lifter": 22, "window": "hamming"}),
        ("mel", "--window kaiser:8.6 --symmetric", {"window": ("kaiser", 8.6), "symmetric": True}),
        ("mel", "--window rectangular --win-length 9 --symmetric", {"window": np.ones(9)}),
        ("band-energy", "--bands bark --f-min 200", {"bands": "bark", "f_min_hz": 200}),
        ("band-energy", "--band-edges 500,900", {"edges_hz": np.array([500, 900])}),
        ("f0", "--f0-min 80 --f0-method histogram", {"f0_min_hz": 80, "method": "histogram"}),
        ("waveform", "--sample-rate 8000", {"sample_rate_hz": 8000}),
    ],
)
def test_options_mean_what_flags_do(address, path, feature, flags, options):
    with spectrail.Client(address) as client:
        assert_equal_arrays(client.analyze(path, feature, **options), extract(path, feature, flags))


@pytest.mark.parametrize("kind", ["stft", "bands", "peaks", "sines", "sn", "snt"])
@pytest.mark.parametrize("channel_count", [1, 2])
def test_models_travel_to_and_from_the_command_line(client, tmp_path, kind, channel_count):
    stereo = channel_count == 2
    path = write(tmp_path / "a.wav", np.stack([SOUND, SOUND[::-1]], 1) if stereo else SOUND)
    extract(path, kind, "--all-channels" * stereo)
    theirs = tmp_path / f"features/a.wav.{kind}.npz"
    model = client.analyze(path, kind, all_channels=stereo)[kind]
    model.save(tmp_path / "ours.npz")
    ours = dict(np.load(tmp_path / "ours.npz"))
    assert_equal_arrays(ours, dict(np.load(theirs)))
    assert {n: a.dtype for n, a in ours.items()} == {n: a.dtype for n, a in np.load(theirs).items()}

    program("synth", tmp_path / "ours.npz", tmp_path / "again.wav")
    expected, _ = soundfile.read(tmp_path / "again.wav", dtype="float32")
    for same in (model, spectrail.load(theirs)):
        samples, rate_hz = client.synthesize(same)
        np.testing.assert_array_equal(samples, expected)
        assert rate_hz == RATE_HZ


@pytest.mark.parametrize("name", ["stft", "bands", "peaks", "snt"])
def test_stored_models_of_version_1_open(client, tmp_path, name):
    stored = ROOT / f"tests/data/tone.{name}.v1.npz"
    program("synth", stored, tmp_path / "a.wav")
    expected, _ = soundfile.read(tmp_path / "a.wav", dtype="float32")
    np.testing.assert_array_equal(client.synthesize(spectrail.load(stored)).samples, expected)


def peak_hz(sound):
    samples, rate_hz = sound
    return np.abs(np.fft.rfft(samples)).argmax() * rate_hz / len(samples)


def test_edits_and_options_are_heard(client):
    model = client.analyze((SOUND, RATE_HZ), "sn")["sn"]
    model.frequency = model.frequency.astype(np.float64) * 1.5
    model.phase = None
    assert peak_hz(client.synthesize(model)) == pytest.approx(660, abs=2)
    assert client.synthesize(model, parts="noise").samples.std() < 0.03
    assert len(client.synthesize(model, ratio=2).samples) == 24000

    long = noise(700_000)
    bands = client.analyze((long, RATE_HZ), "bands", bands="octave")["bands"]
    assert error_db(client.synthesize(bands).samples, long) < -70

    mel = client.analyze((SOUND, RATE_HZ), "mel", n_mels=200)["mel"]
    model = spectrail.Magnitudes("mel", mel, {"sample_rate_hz": RATE_HZ})
    assert peak_hz(client.synthesize(model, rounds=4)) == pytest.approx(440, abs=15)


def test_transforms(client, path, tmp_path):
    def by_program(*words):
        program(*words, tmp_path / "out.wav")
        return soundfile.read(tmp_path / "out.wav", dtype="float32")[0]

    stretched = client.stretch(path, 1.25, semitones=12, method="sola")
    expected = by_program("stretch", "--ratio", 1.25, "--semitones", 12, "--method", "sola", path)
    np.testing.assert_array_equal(stretched.samples, expected)

    carrier = write(tmp_path / "carrier.wav", noise((5000, 2)), 22050)
    expected = by_program("cross", "--depth", 0.5, path, carrier)
    for pair in ((path, carrier), ((SOUND, RATE_HZ), soundfile.read(carrier))):
        np.testing.assert_array_equal(client.cross(*pair, depth=0.5).samples, expected)

    taps = noise(31)
    filtered = client.transform(SOUND, "filter", taps=taps, sample_rate_hz=RATE_HZ).samples
    assert error_db(filtered, scipy.signal.lfilter(taps, 1, SOUND)) < -110
    halved = client.transform(path, "band_gains", edges_hz=[2000], gains_db=[-6.0206] * 2).samples
    assert error_db(halved, SOUND / 2) < -70
    rebuilt = client.transform(path, "rebuild", features="spectrogram", rounds=4, n_fft=512)
    assert peak_hz(rebuilt) == pytest.approx(440, abs=5)


def test_design_and_info(client):
    window = client.design_window(window="hann", n_fft=512, hop=256).window
    assert (window.overlap_add.mean, window.overlap_add.ripple) == pytest.approx((1, 0), abs=1e-9)
    design = client.design_bands(sample_rate_hz=RATE_HZ, edges_hz=[1000, 2000]).bands
    assert [band.high_hz for band in design.bank.bands] == pytest.approx(
        [1000, 2000, 8000], rel=0.1
    )
    assert client.info().thread_count == 2


def test_map_is_lazy_ordered_and_lets_files_fail_alone(client, tmp_path):
    taken = itertools.count()
    endless = ((noise(100 + next(taken) * 7919 % 9000), RATE_HZ) for _ in itertools.count())
    results = itertools.islice(client.map(endless, "waveform", jobs=3), 40)
    assert [len(r["waveform"]) for r in results] == [100 + i * 7919 % 9000 for i in range(40)]
    assert next(taken) <= 47

    sources = [b"<html>", tmp_path / "absent.wav", None, (SOUND, RATE_HZ)]
    kinds = list(map(type, client.map(sources, "mel", return_exceptions=True)))
    invalid = spectrail.InvalidArgumentError
    assert kinds == [invalid, FileNotFoundError, invalid, spectrail.Analysis]
    with pytest.raises(invalid, match="not audio"):
        list(client.map(sources, "mel"))
    with pytest.raises(invalid, match="map takes many sources"):
        list(client.map("a.wav", "mel"))


def test_streams_equal_whole_calls(client, path):
    def chunks():
        return np.array_split(SOUND, 37)

    whole = client.analyze(path, "mel,stft")
    pieces = list(client.analyze_stream(chunks(), "mel,stft", sample_rate_hz=RATE_HZ))
    mel = np.concatenate([piece["mel"] for piece in pieces if "mel" in piece])
    np.testing.assert_array_equal(mel, whole["mel"])
    from_file = [piece["mel"] for piece in client.analyze_stream(path, "mel")]
    np.testing.assert_array_equal(np.concatenate(from_file), whole["mel"])

    frames = [{"stft": piece["stft"]} for piece in pieces if "stft" in piece]
    again = np.concatenate(list(client.synthesize_stream(whole["stft"], frames)))
    assert len(again) > 11000
    assert error_db(again, SOUND[: len(again)]) < -120

    slow = client.transform_stream(chunks(), "stretch", ratio=2, sample_rate_hz=RATE_HZ)
    np.testing.assert_array_equal(np.concatenate(list(slow)), client.stretch(path, 2).samples)


LIVE = {"sample_rate_hz": RATE_HZ, "n_fft": 256, "hop": 256, "padding": "none"}


def test_a_live_stream_answers_each_chunk_before_the_next(address):
    microphone = queue.SimpleQueue()
    with spectrail.Client(address, timeout_s=60) as client:
        rows = client.analyze_stream(iter(microphone.get, b""), "spectrogram", **LIVE)
        for _ in range(5):
            microphone.put((noise(256), RATE_HZ))
            assert next(rows)["spectrogram"].shape == (1, 129)
        microphone.put(b"")
        assert list(rows) == []


def test_a_live_stream_on_asyncio(address):
    async def converse():
        answered = asyncio.Semaphore()

        async def microphone():
            for _ in range(5):
                await answered.acquire()
                yield noise(256)

        async with spectrail.aio.Client(address, timeout_s=60) as client:
            async for rows in client.analyze_stream(microphone(), "spectrogram", **LIVE):
                answered.release()
                shapes.append(rows["spectrogram"].shape)

    shapes = []
    asyncio.run(converse())
    assert shapes == [(1, 129)] * 5


def test_an_exception_in_a_streams_source_passes_through(client):
    def unplugged():
        yield SOUND
        raise KeyError("unplugged")

    with pytest.raises(KeyError, match="unplugged"):
        list(client.analyze_stream(unplugged(), "mel", sample_rate_hz=RATE_HZ))
    for chunks, cause in (
        ([], "no chunks"),
        ([SOUND, SOUND.astype(float)], "the first one's type"),
    ):
        with pytest.raises(spectrail.InvalidArgumentError, match=cause):
            list(client.analyze_stream(chunks, "mel", sample_rate_hz=RATE_HZ))


@pytest.mark.parametrize(
    ("audio", "options", "cause"),
    [
        (SOUND, {}, "samples need their rate"),
        ((SOUND, 16000.5), {}, "whole number of Hz"),
        ((np.stack([SOUND] * 3), RATE_HZ), {}, "with time first"),
        ((np.arange(9), RATE_HZ), {}, "not ndarray of int64"),
        ((np.float32([0, np.nan]), RATE_HZ), {}, "sample 1 is NaN"),
        ((SOUND[:0], RATE_HZ), {}, "no audio samples"),
        (b"", {}, "empty file"),
        (b"x", {"n_mel": 80}, "did you mean 'n_mels'"),
        (b"x", {"preset": "essentia"}, "preset must be librosa or"),
        (b"x", {"hop": "160"}, "hop cannot be '160'"),
        (b"x", {"hop": 0}, "hop must be at least 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_errors_name_their_cause(client, audio, options, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        client.analyze(audio, "mel", **options)
    assert isinstance(caught.value, spectrail.SpectrailError)


def test_a_cut_file_warns(client, path):
    path.write_bytes(path.read_bytes()[:30000])
    with pytest.warns(spectrail.SpectrailWarning, match=r"sound\.wav: the file is cut short"):
        assert "cut short" in client.analyze(path, "mel").warnings[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2}, "format version 2"),
        ({"format_version": None}, "not a Spectrail model"),
        ({"kind": "chroma"}, "unknown kind"),
        ({"hop": None}, '"hop" is missing'),
        ({"hop": np.array([print])}, "allow_pickle"),
    ],
)
def test_bad_model_files(change, cause):
    members = dict(np.load(ROOT / "tests/data/tone.stft.v1.npz")) | change
    np.savez(file := io.BytesIO(), **{k: v for k, v in members.items() if v is not None})
    with pytest.raises(spectrail.InvalidArgumentError, match=cause):
        spectrail.load(file)
