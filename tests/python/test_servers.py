"""One job on several servers, which die, drain, are busy or come late."""

import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import grpc
import pytest

from spectrail import Client, InvalidArgumentError
from tests.support.clients import both_clients, holding_a_call
from tests.support.datasets import in_own_namespaces, visible, wait_for, write, write_clips
from tests.support.program import noise, server_process, spectrail, started
from tests.support.service import Stub, pb

FLAGS = ["--features", "f0", "--format", "webdataset"]


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    write_clips(folder / "in", 150, longest=100_000)
    spectrail("extract", folder / "in", "-o", folder / "alone", *FLAGS)
    return folder


def server(*flags, **options):
    return server_process("--threads", 1, *flags, **options)


def step_count(address):
    with grpc.insecure_channel(address) as channel:
        return Stub(channel).GetInfo(pb.GetInfoRequest(), timeout=30).step_count


def job(corpus, out, *flags):
    return started("extract", corpus / "in", "-o", out, *FLAGS, "--server", *flags)


def assert_finishes(run, corpus, out):
    output, messages = run.communicate(timeout=120)
    assert run.returncode == 0, messages
    assert visible(out) == visible(corpus / "alone")
    return output, messages


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGSTOP])
def test_a_lost_servers_files_are_done_elsewhere(tmp_path, corpus, number):
    with (
        server() as (doomed, first),
        server() as (_, second),
        job(corpus, tmp_path, first, "--server", second) as run,
    ):
        wait_for(lambda: step_count(first) > 20 and step_count(second) > 20)
        doomed.send_signal(number)
        output, messages = assert_finishes(run, corpus, tmp_path)
    assert output.startswith("150 done, 0 failed")
    assert messages.count(f"warning: {first}: the server is lost") == 1


def test_the_only_server_may_come_back(tmp_path, corpus):
    with server() as (doomed, address), job(corpus, tmp_path, address) as run:
        wait_for(lambda: step_count(address) > 20)
        doomed.kill()
        doomed.wait()
        with server(listen=address):
            assert "the server is back" in assert_finishes(run, corpus, tmp_path)[1]


def test_without_servers_the_job_stops_and_fails_no_file(tmp_path, corpus):
    with server() as (doomed, gone), job(corpus, tmp_path, gone, "--server-wait", 0.2) as run:
        wait_for(lambda: step_count(gone) > 20)
        doomed.kill()
        output, messages = run.communicate(timeout=60)
    assert run.returncode == 1
    assert "no server has answered for 0.2 s" in messages
    assert ", 0 failed" in output
    with server() as (_, address), job(corpus, tmp_path, f"{gone},{address}") as run:
        assert f'answers at "{gone}"' in assert_finishes(run, corpus, tmp_path)[1]


def test_a_job_waits_for_its_first_server_and_says_so(tmp_path, corpus):
    late = f"unix:{tmp_path}/late"
    with job(corpus, tmp_path / "out", late) as run:
        assert "waiting up to 60 s" in run.stderr.readline()
        with (
            started("health", "--server", late, "--server-wait", 60) as health,
            server(listen=late),
        ):
            assert health.wait(60) == 0
            assert_finishes(run, corpus, tmp_path / "out")
    with job(corpus, tmp_path / "out", late, "--server-wait", 0.1) as run:
        assert "no Spectrail server answers" in run.communicate(timeout=60)[1].splitlines()[-1]
        assert run.returncode == 1


@both_clients
def test_python_waits_for_its_first_server_if_asked(tmp_path, connect, caplog):
    def ask():
        with connect(f"unix:{tmp_path}/late", wait_s=60) as client:
            return client.info().thread_count

    with ThreadPoolExecutor() as pool:
        answer = pool.submit(ask)
        wait_for(lambda: "waiting up to 60 s" in caplog.text or answer.done())
        with server(listen=f"unix:{tmp_path}/late"):
            assert answer.result(60) == 1


@pytest.mark.parametrize("seconds", ["nan", "-1", "inf"])
def test_a_time_must_be_a_time(seconds):
    assert "--server-wait" in spectrail("health", f"--server-wait={seconds}", status=2).stderr
    with started("serve", "--listen=127.0.0.1:0", f"--drain-time={seconds}") as run:
        assert "--drain-time" in run.stderr.readline()
    if seconds != "inf":
        with pytest.raises(InvalidArgumentError, match="wait_s"):
            Client("127.0.0.1:1", wait_s=float(seconds))


def test_a_busy_servers_files_and_streams_go_to_an_idle_one(tmp_path, corpus):
    long = write(tmp_path / "long.wav", noise(900_000))
    with (
        server("--max-calls", 1, listen=f"unix:{tmp_path}/a") as (_, busy),
        server(listen=f"unix:{tmp_path}/b") as (_, idle),
        holding_a_call(busy),
    ):
        with job(corpus, tmp_path / "out", f"{busy},{idle}", "--server-wait", 0) as run:
            assert_finishes(run, corpus, tmp_path / "out")
        with long.open("rb") as sound:
            words = ["stretch", "-", tmp_path / "same.wav", "--server", f"{busy},{idle}"]
            spectrail(*words, "--server-wait", 0, stdin=sound)
        spectrail("stretch", long, tmp_path / "alone.wav")
        assert (tmp_path / "same.wav").read_bytes()[99:] == (tmp_path / "alone.wav").read_bytes()[
            99:
        ]

        with job(corpus, tmp_path / "stopped", busy, "--server-wait", 0.1) as run:
            output, messages = run.communicate(timeout=60)
        assert (run.returncode, output.startswith("0 done, 0 failed")) == (1, True)
        assert "the job has stopped: the server is busy" in messages


@pytest.mark.parametrize("has_ended", [False, True])
def test_scaling_down_many_servers_at_once_costs_no_file(tmp_path, corpus, has_ended):
    """The job's one thread meets each in turn, while it drains or after it has ended."""
    os.mkfifo(pipe := tmp_path / "list.txt")
    with ExitStack() as stack:
        servers = [stack.enter_context(server(listen=f"unix:{tmp_path}/{i}")) for i in range(7)]
        flags = ["--jobs", 1, "--server", ",".join(address for _, address in servers)]
        run = stack.enter_context(started("extract", pipe, "-o", tmp_path / "out", *FLAGS, *flags))
        with pipe.open("w") as paths:
            for process, address in servers[:-1]:
                if not has_ended:
                    stack.enter_context(holding_a_call(address))
                process.terminate()
                assert process.wait(60) == 0 if has_ended else "stopping" in next(process.stderr)
            print(corpus / "in/0/0000.wav", file=paths)
        assert run.communicate(timeout=60)[0].startswith("1 done, 0 failed")


def test_a_proxy_is_not_asked_for_health_or_for_this_machine(tmp_path, corpus):
    with socket.create_server(("127.0.0.1", 0)) as proxy, server() as (_, address):
        environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
        environment["https_proxy"] = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        spectrail("health", "--server", address, env=environment)
        spectrail("design", "window", "--server", address, "--server-wait", 0, env=environment)
        ask = f"import spectrail; spectrail.Client('{address}', timeout_s=20).info()"
        subprocess.run([sys.executable, "-c", ask], env=environment, check=True)


def set_addresses(folder, *last_numbers):
    """Of pool.test."""
    is_first = not Path(folder, "hosts").exists()
    Path(folder, "hosts").write_text("".join(f"127.0.0.{n} pool.test\n" for n in last_numbers))
    Path(folder, "host.conf").write_text("multi on\n")
    for name in ("hosts", "host.conf") if is_first else ():
        subprocess.run(["mount", "--bind", Path(folder, name), f"/etc/{name}"], check=True)


def add_a_server_to_a_name(folder):
    set_addresses(folder, 2)
    with server(listen="127.0.0.2:50051"), Client("pool.test:50051") as client:
        assert client.info().thread_count == 1
        with server_process("--threads", 3, listen="127.0.0.3:50051"):
            set_addresses(folder, 2, 3)
            wait_for(lambda: client.info().thread_count == 3, 15)
            assert {client.info().thread_count for _ in range(50)} == {1, 3}


def test_python_finds_a_names_new_servers(tmp_path):
    in_own_namespaces(add_a_server_to_a_name, tmp_path)


def serve_under_one_name(corpus, folder):
    corpus = Path(corpus)
    set_addresses(folder, 2, 3, 4)
    with (
        server(listen="127.0.0.2:50051") as (_, first),
        server(listen="127.0.0.4:50051") as (_, second),
        job(corpus, Path(folder, "out"), "pool.test:50051") as run,
    ):
        assert not assert_finishes(run, corpus, Path(folder, "out"))[1]
        assert min(step_count(first), step_count(second)) > 100


def test_one_name_stands_for_all_its_addresses(tmp_path, corpus):
    in_own_namespaces(serve_under_one_name, corpus, tmp_path)
