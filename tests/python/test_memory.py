"""The whole server, with its children, stays within --max-memory and a constant."""

import subprocess
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest

from spectrail import Client, ResourceExhaustedError
from tests.support.datasets import write
from tests.support.memory import MEMORY_MARGIN_MIB, peak_mib, watching_family
from tests.support.program import IS_SANITIZED, noise, server_process, serving
from tests.support.service import PCM, TIMEOUT_S, pb

pytestmark = pytest.mark.skipif(IS_SANITIZED, reason="a sanitizer has its own allocator")
LIMIT_MIB = 256


def outcome_of(address, method, request):
    """On a connection of its own, through stock gRPC."""
    options = [("grpc.use_local_subchannel_pool", 1), ("grpc.max_receive_message_length", -1)]
    with grpc.insecure_channel(address, [*options, ("grpc.enable_retries", 0)]) as channel:
        call = channel.stream_stream(f"/spectrail.v1.SpectrailService/{method}")
        try:
            list(call(iter([request]), timeout=TIMEOUT_S))
        except grpc.RpcError as error:
            has_hint = "grpc-retry-pushback-ms" in dict(error.trailing_metadata())
            names_flag = "--max-memory" in error.details()
            is_busy = error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED and has_hint and names_flag
            return "busy" if is_busy else f"{error.code()}: {error.details()}"
    return "served"


@pytest.mark.parametrize(
    ("method", "request_mib", "feature", "caller_count"),
    [
        ("AnalyzeClip", 48, "logmel", 16),
        ("AnalyzeClip", 4, "stft", 48),
        ("Analyze", 48, "logmel", 16),
        ("Analyze", 1, "stft", 200),
    ],
)
def test_many_large_calls(method, request_mib, feature, caller_count):
    fields = {"config": {"features": [feature], "pcm": PCM}}
    fields["audio"] = noise(request_mib << 18).tobytes()
    fields |= {"end": True} if method == "Analyze" else {}
    request = getattr(pb, f"{method}Request")(**fields).SerializeToString()
    with (
        server_process("--max-memory", LIMIT_MIB) as (server, address),
        ThreadPoolExecutor(caller_count) as pool,
    ):
        calls = [pool.submit(outcome_of, address, method, request) for _ in range(2 * caller_count)]
        outcomes = Counter(call.result() for call in calls)
        print(outcomes, peak_mib(server))
        assert peak_mib(server) < LIMIT_MIB + MEMORY_MARGIN_MIB
        assert {"served"} <= set(outcomes) <= {"served", "busy"}
        assert outcome_of(address, method, request) == "served"


def test_a_message_over_the_largest_size_is_refused_for_good(stub):
    with pytest.raises(grpc.RpcError) as caught:
        stub.AnalyzeClip(pb.AnalyzeClipRequest(audio=bytes(65 << 20)), timeout=TIMEOUT_S)
    assert caught.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert "grpc-retry-pushback-ms" not in dict(caught.value.trailing_metadata())


@pytest.fixture(scope="module")
def rare(tmp_path_factory):
    """A file that only the ffmpeg program decodes."""
    sound = write(tmp_path_factory.mktemp("rare") / "a.wav", noise(480_000), 48000)
    words = ["ffmpeg", "-v", "error", "-i", sound, "-strict", "-2", sound.with_suffix(".dts")]
    subprocess.run(words, check=True)
    return sound.with_suffix(".dts")


def test_children_count_too(rare):
    with (
        server_process("--max-memory", LIMIT_MIB) as (server, address),
        Client(address) as client,
        watching_family(server) as samples_mib,
    ):
        assert len(list(client.map([rare] * 16, "logmel", jobs=16))) == 16
    assert 1 < max(map(len, samples_mib)) <= 5
    assert max(map(sum, samples_mib)) < LIMIT_MIB + MEMORY_MARGIN_MIB


def test_a_child_that_cannot_fit_names_the_limit(rare):
    with (
        serving("--max-memory", 32) as address,
        Client(address) as client,
        pytest.raises(ResourceExhaustedError, match=r"^the memory that .*\(--max-memory\)"),
    ):
        client.analyze(rare, "logmel")


def test_uploads_together_stay_within_max_spool(tmp_path):
    large, huge = (write(tmp_path / f"{mib}.wav", noise(mib << 18)) for mib in (6, 9))
    with serving("--max-spool", 8) as address, Client(address) as client:
        assert len(list(client.map([large] * 6, "rms", jobs=6))) == 6
        with pytest.raises(ResourceExhaustedError, match=r"\(--max-spool\)") as caught:
            client.analyze(huge, "rms")
        assert caught.value.code == "resource-exhausted"
