"""Unix sockets, TLS and tokens, with each client."""

import queue
import re
import shutil
import socket
import subprocess
import time

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

import spectrail
from tests.support.clients import both_clients, holding_a_call
from tests.support.datasets import in_own_namespaces, wait_for, write
from tests.support.metrics import scrape
from tests.support.program import noise, server_process, serving, started
from tests.support.program import spectrail as program
from tests.support.service import Stub, failure, pb

TOKEN = "s3cret-one"
SHORT, LONG = (noise(5000), 16000), (noise(900_000), 16000)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")

    def make(name, *flags):
        words = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        words += f" -subj /CN={name} -keyout {name}.key -out {name}.pem"
        subprocess.run([*words.split(), *flags], cwd=folder, check=True, capture_output=True)

    make("ca")
    make("stranger")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    make("server", *signed, "-addext", "subjectAltName=IP:127.0.0.1,DNS:spectrail.test")
    make("client", *signed)
    for_loopback = ["-addext", "subjectAltName=IP:127.0.0.1"]
    make("renewed", *for_loopback)
    words = "openssl x509 -in renewed.pem -signkey renewed.key -days -1 -out expired.pem"
    subprocess.run(words.split(), cwd=folder, check=True, capture_output=True)
    (folder / "tokens").write_text(f"# rotated in May\nother\n{TOKEN}\n")
    (folder / "token").write_bytes(f"{TOKEN} \r\n".encode("utf-16"))
    (folder / "wrong").write_text(TOKEN[:-1])
    write(folder / "long.wav", *LONG)
    return folder


@pytest.fixture(autouse=True)
def among_the_keys(keys, monkeypatch):
    monkeypatch.chdir(keys)


TLS = "--tls-cert server.pem --tls-key server.key"
CA, CLIENT = {"tls_ca": "ca.pem"}, {"client_cert": "client.pem", "client_key": "client.key"}
STRANGER = {"client_cert": "stranger.pem", "client_key": "stranger.key"}

# The server's flags, what gets in, and what does not.
CASES = {
    "tls": (TLS, CA, [{}, {"tls_ca": "stranger.pem"}, CA | {"tls_name": "other.test"}]),
    "mutual": (
        f"{TLS} --tls-client-ca ca.pem",
        CA | CLIENT | {"tls_name": "spectrail.test"},
        [CA, CA | STRANGER],
    ),
    "token": ("--token-file tokens", {"token_file": "token"}, [{}, {"token_file": "wrong"}]),
    "both": (f"{TLS} --token-file tokens", CA | {"token_file": "token"}, [CA]),
}


def as_flags(access):
    return [f"--{name.replace('_', '-')}={value}" for name, value in access.items()]


@pytest.mark.parametrize("case", CASES)
def test_the_command_line(tmp_path, case):
    flags, good, bad = CASES[case]
    with server_process(*flags.split(), "--log-level", "debug") as (server, address):
        words = ["extract", "long.wav", "-o", tmp_path, "--features", "mel", "--server", address]
        for access in bad:
            refused = program(*words, *as_flags(access), "--server-wait", 0, status=1)
            assert TOKEN[:6] not in refused.stderr
        assert program(*words, *as_flags(good)).stdout.startswith("1 done")
        assert "serving" in program("health", "--server", address, *as_flags(good)).stdout
        server.terminate()
        log = server.communicate(timeout=60)[1]
    assert 'status="OK"' in log
    assert TOKEN[:6] not in log


@both_clients
@pytest.mark.parametrize("case", CASES)
def test_python(connect, case):
    flags, good, bad = CASES[case]
    refusal = spectrail.UnauthenticatedError if "token" in flags else spectrail.UnavailableError
    with serving(*flags.split()) as address:
        for access in bad:
            with connect(address, access=spectrail.Access(**access)) as client:
                for audio in (SHORT, LONG):
                    with pytest.raises(refusal):
                        client.analyze(audio, "mel")
        with connect(address, access=spectrail.Access(**good)) as client:
            assert [r.sample_count for r in client.map([SHORT, LONG], "mel")] == [5000, 900_000]


@pytest.mark.parametrize(
    "access",
    [{"tls_ca": "stranger.pem"}, CA | {"tls_name": "other.test"}, CA | {"token_file": "wrong"}],
)
def test_a_server_that_refuses_is_not_waited_for(access):
    with serving(*TLS.split(), "--token-file", "tokens") as address:
        refused = program("design", "window", "--server", address, *as_flags(access), status=1)
    assert "waiting" not in refused.stderr


def is_admitted(address, **access):
    with spectrail.Client(address, access=spectrail.Access(**access)) as client:
        try:
            return client.analyze(SHORT, "mel").sample_count == 5000
        except (spectrail.UnavailableError, spectrail.UnauthenticatedError):
            return False


def test_certificates_and_tokens_reload_and_bad_files_change_nothing(tmp_path):
    def install(**names):
        for flag, name in names.items():
            shutil.copy(name, tmp_path / flag)
        return [f"--{flag.replace('_', '-')}={tmp_path / flag}" for flag in names]

    flags = install(
        tls_cert="server.pem", tls_key="server.key", tls_client_ca="ca.pem", token_file="token"
    )
    old = CA | CLIENT | {"token": TOKEN}
    new = {"tls_ca": "renewed.pem"} | STRANGER | {"token_file": "wrong"}
    with (
        server_process(*flags) as (server, address),
        holding_a_call(address, access=spectrail.Access(**old)),
    ):
        install(tls_cert="renewed.pem")
        assert "is not the key of" in next(server.stderr)
        install(token_file="/dev/null")
        assert "the file is empty" in next(server.stderr)
        assert (is_admitted(address, **old), is_admitted(address, **new)) == (True, False)

        install(tls_client_ca="stranger.pem", token_file="wrong", tls_key="renewed.key")
        next(line for line in server.stderr if "reloaded" in line)
        assert is_admitted(address, **new)
        for outdated in (CA, CLIENT, {"token_file": "token"}):
            assert not is_admitted(address, **(new | outdated))


def test_an_expired_certificate_is_in_the_log_and_the_metrics(tmp_path):
    flags = ["--tls-cert", shutil.copy("expired.pem", tmp_path), "--tls-key", "renewed.key"]
    with started("serve", "--listen=127.0.0.1:0", "--metrics-listen=127.0.0.1:0", *flags) as server:
        metrics = re.search(r'address="(.*?)"', next(server.stderr))[1]
        assert re.search(r"error.*--tls-cert expired on 20\d\d-", next(server.stderr))

        def days_left():
            end_s = scrape(metrics)["certificate_expiry_timestamp_seconds", "tls-cert"]
            return round((end_s - time.time()) / 86400)

        assert days_left() == -1
        shutil.copy("renewed.pem", tmp_path / "expired.pem")
        wait_for(lambda: days_left() == 2)


def test_a_tokens_quota_of_calls_holds_for_that_token_alone(tmp_path):
    (tokens := tmp_path / "tokens").write_text("small max-calls=1 max-threads=1\nlarge\n")
    small = spectrail.Access(token_file=tokens)
    with serving("--token-file", tokens) as address:
        with holding_a_call(address, access=small):
            with pytest.raises(spectrail.BusyError, match=r"quota of 1 \(max-calls\)"):
                spectrail.Client(address, access=small, wait_s=0).analyze(SHORT, "mel")
            assert is_admitted(address, token="large")
        program("design", "window", "--server", address, "--token-file", tokens)
    for line, cause in {"a max-calls=0": "above 0", "a max-cals=1": "max-calls=N"}.items():
        tokens.write_text(line)
        assert cause in program("serve", "--token-file", tokens, status=2).stderr


def test_every_call_needs_the_token_and_health_does_not():
    with serving("--token-file", "tokens") as address, grpc.insecure_channel(address) as channel:
        methods = pb.DESCRIPTOR.services_by_name["SpectrailService"].methods
        assert len(methods) == 8
        for header in ("", "Bearer ", TOKEN, f"Bearer {TOKEN}x", f"Basic {TOKEN}", "Bearer #"):
            for method in methods:
                call = channel.stream_stream(f"/spectrail.v1.SpectrailService/{method.name}")
                responses = call(iter([b""]), metadata=[("authorization", header)], timeout=60)
                assert failure(lambda r=responses: r)[0] == grpc.StatusCode.UNAUTHENTICATED
        Stub(channel).GetInfo(pb.GetInfoRequest(), metadata=[("authorization", "bearer other")])
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
        assert answer.status == answer.SERVING


def test_the_health_port_needs_no_guard_and_does_no_work():
    flags = f"{TLS} --token-file tokens --listen 127.0.0.1:0 --health-listen 127.0.0.1:0".split()
    with started("serve", *flags) as server:
        plain, guarded = (re.search(r'address="(.*?)"', next(server.stderr))[1] for _ in "ab")
        assert "serving" in program("health", "--server", plain).stdout
        with grpc.insecure_channel(plain) as channel:
            code, _ = failure(lambda: Stub(channel).AnalyzeClip(pb.AnalyzeClipRequest()))
            assert code == grpc.StatusCode.UNIMPLEMENTED
            taken = ["serve", "--listen", "127.0.0.1:0", "--health-listen", plain]
            assert "in use" in program(*taken, status=1).stderr

            # An open call keeps it draining.
            client = spectrail.Client(guarded, access=spectrail.Access(token=TOKEN, **CA))
            chunks = queue.SimpleQueue()
            chunks.put(SHORT)
            next(rows := client.analyze_stream(iter(chunks.get, None), "waveform"))
            server.terminate()
            assert "stopping" in next(server.stderr)
            answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
            assert answer.status == answer.NOT_SERVING
        assert "stopping" in program("health", "--server", plain, status=1).stderr
        chunks.put(None)
        list(rows)
        assert server.wait(60) == 0


def test_a_unix_socket_is_not_taken_from_its_server(tmp_path):
    with server_process(listen="unix:s.sock", cwd=tmp_path) as (server, address):
        assert (
            "socket is in use"
            in program("serve", "--listen", address, status=1, cwd=tmp_path).stderr
        )
        program("health", "--server", address, cwd=tmp_path)
        server.kill()
        server.wait()
    with serving(listen="unix:s.sock", cwd=tmp_path) as address:
        program("health", "--server", address, cwd=tmp_path)


def test_a_port_in_use_on_one_address_of_a_name_is_an_error():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"localhost:{taken.getsockname()[1]}"
        assert "port is in use" in program("serve", "--listen", address, status=1).stderr
        words = ["serve", "--listen", "127.0.0.1:0", "--metrics-listen", address]
        assert "port is in use" in program(*words, status=1).stderr


def listen_everywhere(tokens):
    for address in ("0.0.0.0:0", "[::]:0", "0:0", "dns:///0.0.0.0:0"):
        assert "or else --insecure" in program("serve", "--listen", address, status=2).stderr
    assert "--insecure" in program("serve", "--metrics-listen", "0.0.0.0:0", status=2).stderr
    for address in ("50051", ":50051", "127.0.0.1:65536", "ipv4:0.0.0.0:0"):
        assert "cannot listen" in program("serve", "--listen", address, status=2).stderr
    for flags in (["--insecure"], ["--token-file", tokens]):
        with serving(*flags, listen="0.0.0.0:0") as address:
            assert address.startswith("0.0.0.0:")


def test_listening_beyond_loopback_takes_a_guard_or_insecure(keys):
    in_own_namespaces(listen_everywhere, keys / "tokens")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--tls-cert server.pem", "needs both"),
        ("--tls-client-ca ca.pem", "needs both"),
        ("--tls-cert server.pem --tls-key client.key", "is not the key of"),
        ("--tls-cert server.key --tls-key server.pem", "holds no certificate"),
        (f"{TLS} --tls-client-ca ca.key", "holds no certificate"),
        ("--tls-cert tokens --tls-key server.key", "not in PEM"),
        ("--token-file absent", "No such file"),
        ("--token-file /dev/null", "empty"),
        ("--token-file ca.pem", "one word"),
    ],
)
def test_wrong_keys_are_found_before_listening(flags, cause):
    assert cause in program("serve", "--listen", "127.0.0.1:0", *flags.split(), status=2).stderr
