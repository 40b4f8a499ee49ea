"""The service, through a stock grpcio client with its default limits."""

import os
import queue
import threading
import time

import grpc
import numpy as np
import pytest
from google.protobuf import descriptor_pool
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from tests.support.program import error_db, noise, serving
from tests.support.service import PCM, TIMEOUT_S, Stub, analyze_clip, arrays, failure, pb

SERVICE = "spectrail.v1.SpectrailService"
STFT = {"features": ["stft"], "pcm": PCM}
END = pb.AnalyzeRequest(end=True)


def requests(config, audio, piece_bytes=1 << 18):
    yield pb.AnalyzeRequest(config=config)
    for at in range(0, len(audio), piece_bytes):
        yield pb.AnalyzeRequest(audio=audio[at : at + piece_bytes])
    yield END


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_info_health_and_reflection(channel, stub):
    info = stub.GetInfo(pb.GetInfoRequest())
    assert info.thread_count == 2
    assert {"waveform", "stft", "spectrogram", "mel", "logmel", "mfcc"} <= set(info.features)
    for name in ("", SERVICE):
        reply = health_pb2_grpc.HealthStub(channel).Check(
            health_pb2.HealthCheckRequest(service=name)
        )
        assert reply.status == health_pb2.HealthCheckResponse.SERVING
    pool = descriptor_pool.DescriptorPool(ProtoReflectionDescriptorDatabase(channel))
    methods = set(pool.FindServiceByName(SERVICE).methods_by_name)
    assert methods >= {"Analyze", "AnalyzeClip", "Synthesize", "SynthesizeClip", "GetInfo"}


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_each_version_of_reflection_lists_and_describes(channel, version):
    own = f"grpc.reflection.{version}.ServerReflection"
    request, response = (
        reflection_pb2.ServerReflectionRequest,
        reflection_pb2.ServerReflectionResponse,
    )
    call = channel.stream_stream(
        f"/{own}/ServerReflectionInfo", request.SerializeToString, response.FromString
    )
    questions = [request(list_services="")]
    questions += [request(file_containing_symbol=name) for name in (SERVICE, own)]
    listing, *files = call(iter(questions), timeout=TIMEOUT_S)
    assert {SERVICE, own} <= {service.name for service in listing.list_services_response.service}
    assert b"AnalyzeClip" in files[0].file_descriptor_response.file_descriptor_proto[0]
    assert f"reflection/{version}/reflection.proto".encode() in files[1].SerializeToString()


@pytest.mark.parametrize("piece_bytes", [3, 4, 1000])
def test_a_stream_in_any_pieces_equals_its_unary_twin(stub, piece_bytes):
    config = {"features": ["logmel", "mfcc", "stft"], "preset": "PRESET_WHISPER", "pcm": PCM}
    samples = noise(1000)
    whole = analyze_clip(stub, config, samples)
    responses = list(stub.Analyze(requests(config, samples.tobytes(), piece_bytes)))
    assert (responses[0].header, responses[-1].summary) == (whole.header, whole.summary)
    assert (whole.header.stft.hop, whole.summary.sample_count) == (160, 1000)
    assert arrays([whole])["logmel"].shape == (6, 80)
    np.testing.assert_equal(arrays(responses), arrays([whole]))


def test_synthesis_inverts_analysis_in_both_forms(stub):
    samples = noise((5119, 2))
    config = {
        "features": ["stft"],
        "pcm": {**PCM, "channel_count": 2},
        "audio": {"all_channels": True},
        "stft": {"n_fft": 4096, "hop": 1024},
    }
    analysis = analyze_clip(stub, config, samples)
    assert arrays([analysis])["stft"].shape == (5, 2, 2049)
    fields = {"config": {"model": analysis.summary.models[0]}, "tensors": analysis.tensors}
    unary = arrays([stub.SynthesizeClip(pb.SynthesizeClipRequest(**fields))])
    assert error_db(unary["waveform"], samples) < -120
    streamed = arrays(stub.Synthesize(iter([pb.SynthesizeRequest(**fields, end=True)])))
    np.testing.assert_equal(streamed, unary)


def test_uncovered_samples_are_reported(stub):
    framing = {"n_fft": 256, "hop": 64, "padding": "PADDING_NONE"}
    analysis = analyze_clip(stub, {**STFT, "stft": framing}, noise(1000))
    model = {"stft": {"sample_rate_hz": 16000, "sample_count": 1000, "stft": framing}}
    request = pb.SynthesizeClipRequest(config={"model": model}, tensors=analysis.tensors)
    summary = stub.SynthesizeClip(request).summary
    assert [(r.begin, r.end) for r in summary.uncovered] == [(0, 1), (960, 1000)]
    assert summary.uncovered_sample_count == 41


def test_empty_results_have_a_shape_and_warnings_come_early(stub):
    config = {"features": ["mel"], "preset": "PRESET_KALDI", "pcm": PCM, "mel": {"n_mels": 128}}
    responses = list(stub.Analyze(requests(config, noise(4).tobytes())))
    assert arrays(responses)["mel"].shape == (0, 128)
    assert "empty mel bands (counted from 0): 3;" in responses[0].header.warnings[0]
    assert "no frames" in responses[-1].summary.warnings[1]


def changed(**fields):
    return [pb.AnalyzeRequest(config={**STFT, **fields}), END]


BAD_CALLS = {
    "sample 2 is NaN": list(requests(STFT, np.float32([0, 1, np.nan]).tobytes())),
    "hop must be at least 1": changed(stft={"hop": 0}),
    "n_fft = 2147483647 is over": changed(stft={"n_fft": 2**31 - 1}),
    "must not exceed n_fft": changed(stft={"n_fft": 256, "win_length": 400}),
    "power must be 1 or 2": changed(spectrogram={"power": 3}),
    "unknown Preset 99": changed(preset=99),
    r'unknown feature "{}%s\n': changed(features=["{}%s\n" * 9999]),
    "end marker": list(requests(STFT, noise(9000).tobytes()))[:-1],
    "not audio": list(requests({"features": ["mel"]}, b"<html>404 Not Found</html>" * 9)),
    "empty file": list(requests({"features": ["mel"]}, b"")),
    "first message must have a config": [END],
    "and no other may": [pb.AnalyzeRequest(config=STFT)] * 2,
}


@pytest.mark.parametrize("cause", BAD_CALLS)
def test_a_bad_call_fails_alone_and_names_its_cause(stub, cause):
    samples = noise(8000)
    neighbour_requests = queue.SimpleQueue()
    neighbour = stub.Analyze(iter(neighbour_requests.get, None), timeout=TIMEOUT_S)
    neighbour_requests.put(pb.AnalyzeRequest(config=STFT, audio=samples[:4000].tobytes()))
    first = next(neighbour)

    code, details = failure(lambda: stub.Analyze(iter(BAD_CALLS[cause]), timeout=TIMEOUT_S))
    assert code == grpc.StatusCode.INVALID_ARGUMENT
    assert cause in details

    neighbour_requests.put(pb.AnalyzeRequest(audio=samples[4000:].tobytes(), end=True))
    neighbour_requests.put(None)
    np.testing.assert_equal(
        arrays([first, *neighbour]), arrays([analyze_clip(stub, STFT, samples)])
    )


def test_a_malformed_message_is_not_taken_for_the_end(channel):
    call = channel.stream_stream(f"/{SERVICE}/Analyze")
    first = pb.AnalyzeRequest(config=STFT, audio=noise(99).tobytes()).SerializeToString()
    code, _ = failure(lambda: call(iter([first, b"\xff\xff\xff", END.SerializeToString()])))
    assert code == grpc.StatusCode.INVALID_ARGUMENT


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"name": "mel"}, 'takes the array "stft"'),
        ({"dtype": "DATA_TYPE_FLOAT32"}, "complex64"),
        ({"shape": [2, 4]}, "call for (frames, 5)"),
        ({"shape": []}, "call for (frames, 5)"),
        ({"shape": [2**62, 5]}, "holds 80 bytes"),
        ({"first_frame": 1}, "frame 0 is next"),
        ({"data": np.full(20, np.inf, "<f4").tobytes()}, "stft[0, 0] holds inf"),
    ],
)
def test_bad_frames_are_named(stub, change, cause):
    tensor = {"name": "stft", "dtype": "DATA_TYPE_COMPLEX64", "shape": [2, 5], "data": bytes(80)}
    model = {"stft": {"sample_rate_hz": 8000, "stft": {"n_fft": 8}}}
    request = pb.SynthesizeClipRequest(config={"model": model}, tensors=[tensor | change])
    code, details = failure(lambda: stub.SynthesizeClip(request))
    assert code == grpc.StatusCode.INVALID_ARGUMENT
    assert cause in details


def test_over_100_mb_reaches_a_stock_client(stub):
    samples = noise(6_500_000)
    stft = arrays(stub.Analyze(requests(STFT, samples.tobytes()), timeout=TIMEOUT_S))["stft"]
    assert stft.nbytes > 100e6
    assert stft.shape == (1 + len(samples) // 512, 1025)
    for frame in range(2, len(stft) - 2, 997):
        windowed = samples[frame * 512 - 1024 :][:2048] * np.hanning(2049)[:-1]
        assert error_db(stft[frame], np.fft.rfft(windowed)) < -125


def test_the_largest_frames_fit_a_stock_client(stub):
    config = {**STFT, "features": ["stft", "spectrogram"], "stft": {"n_fft": 2**18, "hop": 1000}}
    result = arrays(stub.Analyze(requests(config, noise(5000).tobytes()), timeout=TIMEOUT_S))
    assert result["stft"].shape == result["spectrogram"].shape == (6, 2**17 + 1)


def test_a_unary_result_has_a_limit(stub):
    code, details = failure(lambda: analyze_clip(stub, {**STFT, "stft": {"hop": 1}}, noise(10**6)))
    assert code == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert "use the streaming call" in details


def test_a_client_that_stops_reading_stalls_only_itself(stub):
    piece_count, piece = 400, noise(1 << 16).tobytes()  # 100 MiB in, and as much out
    sent = []

    def counted():
        yield pb.AnalyzeRequest(config={**STFT, "stft": {"n_fft": 64, "hop": 64}})
        for _ in range(piece_count):
            sent.append(1)
            yield pb.AnalyzeRequest(audio=piece)
        yield END

    def sending_has_stopped():
        before = len(sent)
        time.sleep(0.5)
        return len(sent) == before > 0

    stalled = stub.Analyze(counted(), timeout=TIMEOUT_S)
    wait_until(sending_has_stopped)
    # On the same connection, and with more than any shared window could hold.
    other = arrays(stub.Analyze(requests(STFT, piece * 20), timeout=TIMEOUT_S))
    assert len(other["stft"]) == 20 * 128 + 1
    assert len(sent) < piece_count / 2
    assert sum(t.shape[0] for r in stalled for t in r.tensors) == piece_count * 1024 + 1


def test_cancelled_and_expired_calls_are_freed(stub):
    release = threading.Event()

    def unfinished():
        yield pb.AnalyzeRequest(config={**STFT, "stft": {"hop": 1}}, audio=noise(10**5).tobytes())
        release.wait(TIMEOUT_S)

    def open_calls():
        return stub.GetInfo(pb.GetInfoRequest()).open_call_count

    wait_until(lambda: open_calls() == 0)
    cancelled = stub.Analyze(unfinished(), timeout=TIMEOUT_S)
    next(cancelled)
    assert open_calls() == 1
    cancelled.cancel()
    expired = stub.Analyze(unfinished(), timeout=0.3)
    assert failure(lambda: expired)[0] == grpc.StatusCode.DEADLINE_EXCEEDED
    wait_until(lambda: open_calls() == 0)
    release.set()


def test_without_spool_space_only_the_long_call_fails(tmp_path):
    config = {"features": ["logmel"], "preset": "PRESET_WHISPER", "pcm": PCM}
    environment = {**os.environ, "TMPDIR": str(tmp_path / "missing")}
    with serving(env=environment) as address, grpc.insecure_channel(address) as channel:
        stub = Stub(channel)
        code, details = failure(lambda: stub.Analyze(requests(config, bytes(10**7))))
        assert code == grpc.StatusCode.RESOURCE_EXHAUSTED
        assert "TMPDIR" in details
        assert arrays([analyze_clip(stub, config, noise(1600))])["logmel"].shape == (10, 80)
