"""One job on several servers, which die."""

import signal
import subprocess
from pathlib import Path

import grpc
import pytest

from tests.support.datasets import in_own_namespaces, visible, wait_for, write_clips
from tests.support.program import server_process, spectrail, started
from tests.support.service import Stub, pb

FLAGS = ["--features", "f0", "--format", "webdataset"]


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    write_clips(folder / "in", 150, longest=100_000)
    spectrail("extract", folder / "in", "-o", folder / "alone", *FLAGS)
    return folder


def server(**options):
    return server_process("--threads", 1, **options)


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


def serve_under_one_name(corpus, folder):
    corpus, hosts = Path(corpus), Path(folder, "hosts")
    hosts.write_text("127.0.0.2 pool.test\n127.0.0.3 pool.test\n127.0.0.4 pool.test\n")
    Path(folder, "host.conf").write_text("multi on\n")
    for name in ("hosts", "host.conf"):
        subprocess.run(["mount", "--bind", Path(folder, name), f"/etc/{name}"], check=True)
    with (
        server(listen="127.0.0.2:50051") as (_, first),
        server(listen="127.0.0.4:50051") as (_, second),
        job(corpus, Path(folder, "out"), "pool.test:50051") as run,
    ):
        assert not assert_finishes(run, corpus, Path(folder, "out"))[1]
        assert min(step_count(first), step_count(second)) > 100


def test_one_name_stands_for_all_its_addresses(tmp_path, corpus):
    in_own_namespaces(serve_under_one_name, corpus, tmp_path)
