"""Settings, metrics, logs and stopping."""

import json
import os
import queue
import re
import socket
from contextlib import ExitStack

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

import spectrail
from tests.support.datasets import wait_for, write
from tests.support.metrics import scrape
from tests.support.program import IS_SANITIZED, noise, server_process, serving, started
from tests.support.program import spectrail as program

SECOND = (noise(16000), 16000)
CONFIG = '# A server\nthreads = 3\nMax_Channels="1"  # mono\n\ntoken-file = tokens\ninsecure = no\n'


def with_variables(**variables):
    return {**os.environ, **{f"SPECTRAIL_{k.upper()}": str(v) for k, v in variables.items()}}


@pytest.mark.parametrize(
    ("flags", "variables", "thread_count"),
    [([], {}, 3), ([], {"threads": 4}, 4), (["--threads", 5], {"threads": 4}, 5)],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_flags_then_variables_then_the_file(tmp_path, flags, variables, thread_count, encoding):
    (tmp_path / "tokens").write_text("word")
    (tmp_path / "server.conf").write_text(CONFIG, encoding, newline="\r\n")
    environment = with_variables(config=tmp_path / "server.conf", port="tcp://x", **variables)
    with serving(*flags, env=environment) as address:
        client = spectrail.Client(address, access=spectrail.Access(token="word"))
        assert client.info().thread_count == thread_count
        with pytest.raises(spectrail.InvalidArgumentError, match="--max-channels"):
            client.analyze((noise((9, 2)), 16000), "mel")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("thread = 2", 'line 2: there is no setting "thread"'),
        ("threads = many", "line 2: threads: --threads"),
        ("threads: 2", "not NAME = VALUE"),
        ("threads =", "no value"),
        ("insecure = never", "true or false"),
        ("max-calls = 0", "--max-calls"),
        ("max-idle = 9", "max-idle is set twice"),
        ('log-level = "info', "quote is not closed"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, line, cause):
    (tmp_path / "c").write_text(f"max-idle = 5\n{line}\n")
    words = ["serve", "--listen", "127.0.0.1:0", "--config", tmp_path / "c"]
    assert cause in program(*words, status=2).stderr


def test_a_clients_variables(tmp_path, address):
    words = ["extract", write(tmp_path / "a.wav", noise(99)), "-o", tmp_path, "--features", "mel"]
    environment = with_variables(server=address, threads=1, hop=0)
    before = spectrail.Client(address).info().step_count
    with started(*words, "--restart", env=environment, on_cpu=False) as run:
        assert run.wait(60) == 0
    after = spectrail.Client(address).info().step_count
    program(*words, "--restart", "--backend", "cpu", env=environment)
    assert before < after == spectrail.Client(address).info().step_count
    assert "SPECTRAIL_THREADS" in program(*words, status=2, env=with_variables(threads=0)).stderr


def test_metrics_and_logs_tell_of_each_call():
    flags = ["--metrics-listen", "127.0.0.1:0", "--log-format", "json", "--log-level", "debug"]
    with started("serve", "--listen", "127.0.0.1:0", "--max-memory", 99, *flags) as server:
        entries = map(json.loads, server.stderr)
        metrics, address = (next(e["address"] for e in entries if "address" in e) for _ in "ab")
        with spectrail.Client(address) as client:
            list(client.map([SECOND] * 5, "mel", jobs=5))
            list(client.analyze_stream([SECOND] * 2, "mel"))
            with pytest.raises(spectrail.InvalidArgumentError):
                client.analyze(SECOND, 'x"}\n{"forged')
            calls = [next(e for e in entries if e["message"] == "call ended") for _ in range(7)]
            info = client.info()

        wait_for(lambda: ("calls_total", "GetInfo", "OK") in scrape(metrics))
        got = scrape(metrics)

    assert "forged" not in str(got)
    assert got["calls_total", "AnalyzeClip", "OK"] == 5
    assert got["calls_total", "AnalyzeClip", "INVALID_ARGUMENT"] == 1
    assert [got["audio_seconds_total", name] for name in ("AnalyzeClip", "Analyze")] == [5, 2]
    assert got["call_seconds_count", "AnalyzeClip"] == 6
    assert (got["batch_steps_count",], got["batch_steps_sum",]) == (
        info.batch_count,
        info.step_count,
    )
    assert got["info", "cpu", info.simd_target, info.version] == 1
    assert [got[name,] for name in ("queue_depth", "open_calls", "fallbacks_total")] == [0, 0, 0]
    assert 0 < got["memory_bytes",] < got["memory_limit_bytes",] == 99 << 20
    assert got["process_resident_memory_bytes",] > got["memory_bytes",]

    assert sum(call["audio_s"] for call in calls) == 7
    (failed,) = (call for call in calls if call["status"] != "OK")
    assert "forged" in failed["error"]
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:.]+Z", failed["time"])


def test_idle_and_odd_connections_do_not_block_the_metrics():
    with (
        started("serve", "--listen=127.0.0.1:0", "--metrics-listen=127.0.0.1:0") as server,
        ExitStack() as stack,
    ):
        metrics = re.search(r'address="(.*?)"', next(server.stderr))[1]
        for start in [b"", b"GET /met", bytes(20_000)] * 100:
            stack.enter_context(socket.create_connection(metrics.split(":"))).sendall(start)
        assert scrape(metrics, timeout_s=10)["open_calls",] == 0
        with socket.create_connection(metrics.split(":"), 10) as lost:
            lost.sendall(b"GET /<b> HTTP/1.0\r\n\r\n")
            answer = lost.makefile().read()
        assert (answer.split()[1], "<b>" in answer) == ("404", False)


def live_stream(client):
    chunks = queue.SimpleQueue()
    chunks.put(SECOND)
    rows = client.analyze_stream(iter(chunks.get, None), "waveform")
    next(rows)
    return chunks, rows


def test_sigterm_turns_health_off_and_lets_open_calls_end():
    with server_process() as (server, address), grpc.insecure_channel(address) as channel:
        chunks, rows = live_stream(spectrail.Client(address))
        server.terminate()
        assert "stopping open_calls=1" in server.stderr.readline()
        for service in ("", "spectrail.v1.SpectrailService"):
            request = health_pb2.HealthCheckRequest(service=service)
            answer = health_pb2_grpc.HealthStub(channel).Check(request, timeout=60)
            assert answer.status == answer.NOT_SERVING
        assert "stopping" in program("health", "--server", address, status=1).stderr
        with pytest.raises(spectrail.UnavailableError, match="stopping"):
            spectrail.Client(address).analyze(SECOND, "mel")
        chunks.put(SECOND)
        chunks.put(None)
        assert sum(len(piece["waveform"]) for piece in rows) >= 16000
        assert (server.wait(60), server.stderr.read()) == (0, "")


@pytest.mark.parametrize(("drain_s", "signal_count"), [(0.2, 1), (500, 2)])
def test_draining_ends_at_its_time_or_at_a_second_signal(drain_s, signal_count):
    with server_process("--drain-time", drain_s) as (server, address):
        chunks, rows = live_stream(spectrail.Client(address))
        for _ in range(signal_count):
            server.terminate()
            server.stderr.readline()
        assert server.wait(60) == 0
        with pytest.raises(spectrail.UnavailableError):
            list(rows)
        chunks.put(None)


@pytest.mark.skipif(IS_SANITIZED, reason="a sanitizer has its own allocator")
def test_a_preloaded_tcmalloc_is_borne(tmp_path):
    write(tmp_path / "a.wav", noise(1000))
    env = {**os.environ, "LD_PRELOAD": "libtcmalloc_minimal.so.4"}
    result = program("extract", tmp_path / "a.wav", "-o", tmp_path, "--features", "mel", env=env)
    assert (result.stdout.startswith("1 done"), result.stderr) == (True, "")
