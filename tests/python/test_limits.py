"""Each limit names its flag, and a small request buys neither much memory nor much time."""

import io
import re
import struct
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import grpc
import numpy as np
import pytest
import soundfile

import spectrail
from tests.support.clients import both_clients, holding_a_call
from tests.support.datasets import visible, wait_for, write, write_clips
from tests.support.memory import MEMORY_MARGIN_MIB, peak_mib
from tests.support.program import IS_SANITIZED, ROOT, noise, server_process, serving, started
from tests.support.program import spectrail as program
from tests.support.service import PCM, Stub, failure, pb

SECOND = (noise(16000), 16000)
REFUSALS = (spectrail.ResourceExhaustedError, spectrail.InvalidArgumentError)
SMALL = (
    "--max-upload 1 --max-duration 20 --max-channels 2 --max-fft-size 4096 --max-output 8 "
    "--max-rounds 10 --max-partials-per-frame 50 --max-cached-plans 2"
)


def encoded(samples, container="FLAC", rate_hz=16000):
    soundfile.write(file := io.BytesIO(), samples, rate_hz, format=container)
    return file.getvalue()


def crc(data, polynomial, width):
    value = 0
    for byte in data:
        value ^= byte << (width - 8)
        for _ in range(8):
            value = (value << 1) ^ (polynomial if value >> (width - 1) else 0)
            value &= (1 << width) - 1
    return value


def silent_flac(seconds, claimed_seconds, rate_hz=4000):
    """Frames of 65,535 zeros, in some 15 bytes each."""
    fields = rate_hz << 44 | 15 << 36 | claimed_seconds * rate_hz
    data = bytearray(b"fLaC\x80\0\0\x22" + b"\xff" * 4 + bytes(6) + struct.pack(">Q16x", fields))
    for number in range(seconds * rate_hz // 65535):
        frame = b"\xff\xf8\x70\x08" + chr(number).encode() + b"\xff\xfe"
        frame += bytes([crc(frame, 0x07, 8), 0, 0, 0])
        data += frame + struct.pack(">H", crc(frame, 0x8005, 16))
    return bytes(data)


@pytest.fixture(scope="module")
def strict():
    with serving(*SMALL.split()) as address, spectrail.Client(address) as client:
        yield client


def stft_of(client, **changes):
    model = client.analyze(SECOND, "stft", n_fft=256)["stft"]
    vars(model).update(changes)
    return model


OVER = {
    "--max-upload": lambda c: c.analyze(encoded(noise((300_000, 2)), "WAV"), "mel"),
    "--max-upload of a carrier": lambda c: c.cross(SECOND, (noise(300_000), 16000)),
    "--max-duration": lambda c: c.analyze(encoded(np.zeros(320_010)), "mel"),
    "--max-duration of a WAV": lambda c: c.stretch(encoded(np.zeros(84_000), "WAV", 4000), 2),
    "--max-duration of a model": lambda c: c.synthesize(stft_of(c, length=10**9)),
    "--max-channels": lambda c: c.analyze((noise((99, 3)), 16000), "mel"),
    "--max-channels of a file": lambda c: c.analyze(encoded(noise((99, 3))), "mel"),
    "--max-channels of a carrier": lambda c: c.cross(SECOND, encoded(noise((99, 3)))),
    "--max-fft-size": lambda c: c.analyze(SECOND, "mel", n_fft=4097),
    "--max-fft-size of a window": lambda c: c.stretch(SECOND, 2, win_length=8192),
    "--max-fft-size of a bank": lambda c: c.analyze(SECOND, "bands", bands="1/12-octave"),
    "--max-fft-size of a design": lambda c: c.design_window(n_fft=8192),
    "--max-output of spectra": lambda c: c.analyze(SECOND, "mel", hop=8, n_mels=1),
    "--max-output of results": lambda c: c.transform(
        (noise(10_000), 1000), "filter", taps=[1], sample_rate_hz=3_000_000
    ),
    "--max-rounds": lambda c: c.transform(SECOND, "rebuild", features="mel", rounds=11),
    "--max-rounds by default": lambda c: c.transform(SECOND, "rebuild", features="mel"),
    "--max-partials-per-frame": lambda c: c.analyze(SECOND, "peaks", max_partials=51),
    "--max-partials-per-frame by default": lambda c: c.analyze(SECOND, "sines"),
}


@pytest.mark.parametrize("case", OVER)
def test_past_a_limit_the_error_names_its_flag(strict, case):
    with pytest.raises(REFUSALS, match=rf"limit of .*\({case.split()[0]}\)"):
        OVER[case](strict)


def test_up_to_the_limits_all_works(strict):
    assert strict.analyze(encoded(np.zeros((320_000, 2))), "mel", n_fft=4096).duration_s == 20
    assert strict.analyze(SECOND, "peaks", max_partials=50)["peaks"].frequency.shape[1] == 50
    assert len(strict.transform(SECOND, "rebuild", features="mel", rounds=10).samples) == 16000
    # Live sound pays for each second as it comes, and so may go on for ever.
    assert strict.analyze((noise(400_000), 16000), "mel").duration_s == 25
    with pytest.warns(spectrail.SpectrailWarning, match="cut short"):
        assert strict.analyze(silent_flac(17, claimed_seconds=10**6), "mel").duration_s < 20
    first, *_ = (strict.analyze(SECOND, "mel", n_mels=count)["mel"] for count in range(1, 6))
    np.testing.assert_array_equal(strict.analyze(SECOND, "mel", n_mels=1)["mel"], first)


def test_the_command_line_has_the_limits_too(tmp_path):
    days = tmp_path / "days.flac"
    days.write_bytes(silent_flac(2 * 86400, 2 * 86400))
    words = ["extract", days, "-o", tmp_path, "--features", "waveform"]
    assert "limit of 86400 s (--max-duration)" in program(*words, status=1).stderr
    assert "limit of 5 s" in program(*words, "--max-duration", 5, status=1).stderr


def test_the_largest_sizes_are_those_of_the_manual(tmp_path):
    row = re.search(r"\| `--max-fft-size` .*", (ROOT / "docs/deployment.md").read_text())[0]
    sizes = [int(size.replace(",", "")) for size in re.findall(r"\d+(?:,\d{3})+", row)]
    words = ["extract", write(tmp_path / "a.wav", noise(99)), "-o", tmp_path / "out", "--restart"]
    for size, flag, rest in zip(
        sizes,
        ["--band-n-fft", "--n-fft", "--win-length"],
        ["--features bands", "--features stft", "--features stft --n-fft 1024 --portnoff"],
        strict=True,
    ):
        program(*words, *rest.split(), flag, size)
        refusal = program(*words, *rest.split(), flag, 2 * size, status=2).stderr
        assert refusal.startswith(f"error: {flag}: ")


@pytest.mark.parametrize(
    ("words", "flag"),
    [
        ("extract a.wav -o out --features mel --nfft 0", "--n-fft"),
        ("extract a.wav -o out --features mel --sample-rate 5", "--sample-rate"),
        ("extract a.wav -o out --features f0 --f0-min 2", "--f0-min"),
        ("stretch a.wav out.wav --ratio 0", "--ratio"),
        ("stretch a.wav out.wav --win-length 8192 --max-fft-size 4096", "--win-length"),
        ("design window --n-fft 9999999", "--n-fft"),
    ],
)
def test_a_refusal_on_the_command_line_names_the_flag(tmp_path, words, flag):
    write(tmp_path / "a.wav", noise(99))
    with started(*words.split(), cwd=tmp_path) as run:
        assert f": {flag}: " in run.communicate(timeout=60)[1]


def few_frames_far_apart(count, **options):
    options = {"sample_rate_hz": 48000, "n_fft": 262144, **options}
    return spectrail.Magnitudes("mel", np.ones((count, 1)), options)


GREEDY = {
    "hop 1, huge FFT": lambda c: c.analyze(SECOND, "stft", hop=1, n_fft=262144),
    "the same behind one band": lambda c: c.analyze(SECOND, "mel", hop=1, n_fft=262144, n_mels=1),
    "the same at a low rate": lambda c: c.analyze(
        (noise(9000), 100), "mel", hop=1, n_fft=262143, n_mels=1
    ),
    "the same in a filter": lambda c: c.transform(
        SECOND, "filter", taps=[1], method="least-squares", hop=1, n_fft=262144
    ),
    "days of silence": lambda c: c.analyze(silent_flac(2 * 86400, 2 * 86400), "waveform"),
    "days that claim no length": lambda c: c.analyze(silent_flac(2 * 86400, 0), "f0"),
    "a model of huge length": lambda c: c.synthesize(stft_of(c, length=2**52)),
    "a model of one long hop": lambda c: c.synthesize(few_frames_far_apart(500, hop=2**20)),
    "endless rounds": lambda c: c.synthesize(few_frames_far_apart(60), rounds=1000),
    "many channels, huge FFT": lambda c: c.transform(
        (noise((10, 16)), 48000), "band_gains", n_fft=2**20, edges_hz=[1000]
    ),
    "a long window at a high rate": lambda c: c.analyze(
        (noise((10, 200)), 100), "snt", sample_rate_hz=3_000_000, all_channels=True
    ),
}


@pytest.fixture(scope="module")
def capped():
    cap = "" if IS_SANITIZED else f"prlimit --data={700 << 20}"
    flags = ["--max-memory", 256, "--max-work", 1, "--threads", 2]
    with (
        server_process(*flags, under=cap) as (process, address),
        spectrail.Client(address, timeout_s=200, wait_s=2, warn=False) as client,
    ):
        yield process, client


@pytest.mark.parametrize("case", GREEDY)
def test_a_small_request_is_stopped_by_a_stated_limit(capped, case):
    process, client = capped
    with pytest.raises(REFUSALS, match=r"\(--max-|its limit"):
        GREEDY[case](client)
    assert client.analyze(SECOND, "logmel")["logmel"].shape == (32, 128)
    assert IS_SANITIZED or peak_mib(process) < 256 + MEMORY_MARGIN_MIB


def test_cached_plans_give_way_to_calls():
    with serving("--max-memory", 80, "--max-cached-plans", 1000, "--threads", 1) as address:
        client = spectrail.Client(address, warn=False)
        for hop in range(16000, 16250):  # each plan takes half a megabyte
            assert len(client.analyze((noise(9), 16000), "mel", n_fft=65536, hop=hop)["mel"]) == 1


def test_calls_that_run_out_of_memory_midway_harm_no_other(address):
    sound = (noise(30_000), 22050)
    flac = encoded(noise((60_000, 2)))
    works = [
        lambda c: c.analyze(flac, "logmel,mfcc", preset="librosa")["mfcc"],
        lambda c: c.analyze(sound, "f0,lpc-envelope")["f0"],
        lambda c: c.synthesize(c.analyze(sound, "snt", hop=512)["snt"]).samples,
        lambda c: c.synthesize(c.analyze(flac, "bands", bands="bark")["bands"]).samples,
        lambda c: c.synthesize(c.analyze(sound, "stft", hop=128)["stft"]).samples,
        lambda c: c.stretch(flac, 1.2, semitones=2).samples,
        lambda c: c.cross(sound, flac).samples,
        lambda c: c.transform(sound, "rebuild", features="mel", rounds=2).samples,
    ]
    with spectrail.Client(address) as roomy:
        expected = [work(roomy) for work in works]

    def is_served(client, index):
        try:
            np.testing.assert_array_equal(works[index](client), expected[index])
        except spectrail.ResourceExhaustedError as refusal:
            if "--max-memory" not in str(refusal):
                raise
            return False
        return True

    outcomes = []
    for mib in (2, 4, 7, 12, 20, 40):
        with (
            serving("--max-memory", mib) as tight,
            spectrail.Client(tight, wait_s=0) as client,
            ThreadPoolExecutor(4) as pool,
        ):
            outcomes += pool.map(partial(is_served, client), [*range(len(works))] * 3)
    assert min(outcomes.count(True), outcomes.count(False)) > 10


def refusal_count(process):
    return sum("the server is busy" in line for line in process.log)


@pytest.fixture
def one_at_a_time():
    with server_process("--max-calls", 1, "--log-level", "debug") as (process, address):
        process.log = []
        threading.Thread(target=process.log.extend, args=[process.stderr], daemon=True).start()
        yield process, address


@both_clients
def test_python_waits_for_a_busy_server(one_at_a_time, connect):
    process, address = one_at_a_time

    def live():
        with connect(address) as client:
            once = iter([SECOND] * 3)
            return sum(len(rows["waveform"]) for rows in client.analyze_stream(once, "waveform"))

    with ThreadPoolExecutor() as pool:
        with holding_a_call(address), connect(address, wait_s=0.1) as hasty:
            with pytest.raises(spectrail.BusyError, match=r"limit of 1 \(--max-calls\)"):
                hasty.analyze(SECOND, "mel")
            assert hasty.info().open_call_count == 1
            before, patient = refusal_count(process), pool.submit(live)
            wait_for(lambda: refusal_count(process) > before + 2)
        assert patient.result(60) == 48000
    with connect(address) as client:
        assert len(list(client.map([SECOND] * 20, "mel", jobs=8))) == 20


def test_the_command_line_waits_for_a_busy_server(one_at_a_time, tmp_path):
    process, address = one_at_a_time
    write_clips(tmp_path / "in", 20)
    long = write(tmp_path / "long.wav", noise(900_000))
    words = ["extract", "-", tmp_path / "in", "--features", "mel", "-o"]
    with long.open("rb") as sound:
        program(*words, tmp_path / "alone", stdin=sound)
    with long.open("rb") as sound, ExitStack() as stack:
        with holding_a_call(address):
            run = stack.enter_context(
                started(*words, tmp_path / "out", "--server", address, stdin=sound)
            )
            wait_for(lambda: refusal_count(process) > 20)
        assert run.wait(60) == 0
    assert visible(tmp_path / "out") == visible(tmp_path / "alone")


def test_idle_calls_are_ended_and_active_ones_are_not():
    over = threading.Event()
    config = {"features": ["stft"], "pcm": PCM, "stft": {"hop": 16}}

    def requests(*messages):
        yield from messages
        over.wait(60)

    def slowly():
        for _ in range(10):
            yield SECOND
            over.wait(0.4)

    with (
        serving("--max-idle", 2) as address,
        grpc.insecure_channel(address) as channel,
        spectrail.Client(address) as client,
    ):
        stub = Stub(channel)
        mute = stub.Analyze(requests())
        paused = stub.Analyze(requests(pb.AnalyzeRequest(config=config)))
        flood = pb.AnalyzeRequest(config=config, audio=noise(200_000).tobytes(), end=True)
        deaf = stub.Analyze(requests(flood))
        assert (
            sum(len(rows["waveform"]) for rows in client.analyze_stream(slowly(), "waveform"))
            == 160_000
        )
        for call in (mute, paused):
            code, text = failure(lambda call=call: call)
            assert (code, text[-12:]) == (grpc.StatusCode.RESOURCE_EXHAUSTED, "(--max-idle)")
        wait_for(lambda: client.info().open_call_count == 0)
        assert failure(lambda: deaf)[0] != grpc.StatusCode.OK
        over.set()
