"""A dataset job on three servers, while they and it are killed, drained, starved and restarted.

scripts/soak makes it longer, by SOAK_EVENTS and SOAK_SEEDS.
"""

import os
import random
import signal
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import grpc
import pytest

from tests.support.clients import holding_a_call
from tests.support.datasets import visible, wait_for, write, write_clips
from tests.support.memory import MEMORY_MARGIN_MIB, peak_mib
from tests.support.program import IS_SANITIZED, noise, server_process, spectrail, started
from tests.support.service import PCM, Stub, pb

EVENT_COUNT = int(os.environ.get("SOAK_EVENTS", 16))
SEED_COUNT = int(os.environ.get("SOAK_SEEDS", 1))
INPUTS_PER_EVENT = 120
MEMORY_MIB, MAX_CALLS = 96, 6
FORMATS = ("webdataset", "npy", "parquet", "kaldi")


class Cluster:
    """The servers and the job. Each public method is an event, which may take a server's index."""

    def __init__(self, folder, words, stack):
        self.folder, self.words, self.stack = folder, words, stack
        self.addresses = [f"unix:{folder}/server{index}" for index in range(3)]
        self.peaks_mib = []
        self.log = stack.enter_context((folder / "job.log").open("w+"))
        self.job = self._start_job()  # before its servers, as a cluster may have it
        self.servers = [self._start_server(index) for index in range(3)]

    def kill_server(self, index):
        self._replace_server(index, signal.SIGKILL)

    def drain_server(self, index):
        self._replace_server(index, signal.SIGTERM)

    def restart_all_servers(self, _index):
        for index in range(3):
            self._stop_server(index, signal.SIGTERM)
        self.servers = [self._start_server(index) for index in range(3)]

    def starve_of_memory(self, index):
        config = {"features": ["stft"], "pcm": PCM}
        request = pb.AnalyzeClipRequest(config=config, audio=noise(3 << 20).tobytes())
        with grpc.insecure_channel(self.addresses[index]) as channel, ThreadPoolExecutor(8) as pool:
            calls = [pool.submit(Stub(channel).AnalyzeClip, request, timeout=60) for _ in range(16)]
            assert {call.exception().code() for call in calls} == {
                grpc.StatusCode.RESOURCE_EXHAUSTED
            }

    def starve_of_calls(self, index):
        with ExitStack() as calls:
            for _ in range(MAX_CALLS):
                calls.enter_context(holding_a_call(self.addresses[index]))
            self.let_the_job_work()

    def starve_of_time(self, index):
        self.servers[index].send_signal(signal.SIGSTOP)
        self.let_the_job_work()
        self.servers[index].send_signal(signal.SIGCONT)

    def kill_job(self, _index):
        self._replace_job(signal.SIGKILL)

    def interrupt_job(self, _index):
        self._replace_job(signal.SIGTERM)

    def journal_bytes(self):
        with suppress(FileNotFoundError):
            return (self.folder / "out/.spectrail/job/journal").stat().st_size
        return 0

    def let_the_job_work(self, byte_count=3000, timeout_s=0.3):
        goal, deadline = self.journal_bytes() + byte_count, time.monotonic() + timeout_s
        wait_for(lambda: self.journal_bytes() >= goal or time.monotonic() > deadline)

    def _start_server(self, index):
        flags = ["--threads", 1, "--max-memory", MEMORY_MIB, "--max-calls", MAX_CALLS]
        server = server_process(*flags, listen=self.addresses[index])
        return self.stack.enter_context(server)[0]

    def _stop_server(self, index, number):
        self.peaks_mib.append(peak_mib(self.servers[index]))
        self.servers[index].send_signal(number)
        assert self.servers[index].wait(60) == (0 if number == signal.SIGTERM else -number)

    def _replace_server(self, index, number):
        self._stop_server(index, number)
        self.servers[index] = self._start_server(index)

    def _start_job(self):
        words = [*self.words, "-o", self.folder / "out", "--server", ",".join(self.addresses)]
        # At a low priority, so that the events keep up with it.
        options = {"stdout": self.log, "stderr": subprocess.STDOUT, "under": "nice -n 10"}
        return self.stack.enter_context(started(*words, **options))

    def _replace_job(self, number):
        self.job.send_signal(number)
        self.job.wait(60)
        self.job = self._start_job()


EVENTS = [
    Cluster.kill_server,
    Cluster.drain_server,
    Cluster.restart_all_servers,
    Cluster.starve_of_memory,
    Cluster.starve_of_calls,
    Cluster.starve_of_time,
    Cluster.kill_job,
    Cluster.interrupt_job,
]


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    """Its files are links to a few dozen sounds, of which one is long and one is no audio."""
    folder = tmp_path_factory.mktemp("corpus")
    write_clips(folder / "sounds", 40, longest=200_000)
    write(folder / "sounds/long.wav", noise(1_500_000))
    (folder / "sounds/page.wav").write_text("<html>")
    sounds = sorted((folder / "sounds").rglob("*.wav"))
    (folder / "in").mkdir()
    for index in range(EVENT_COUNT * INPUTS_PER_EVENT):
        sound = sounds[index] if index < len(sounds) else sounds[index % (len(sounds) - 1)]
        (folder / f"in/{index:06}.wav").hardlink_to(sound)
    return folder / "in"


@pytest.mark.parametrize("seed", range(SEED_COUNT))
def test_the_job_ends_as_an_undisturbed_one_does(tmp_path, corpus, seed):
    chance = random.Random(seed)
    words = ["extract", corpus, "--features", "f0,rms", "--pack-inputs", 100]
    words += ["--format", FORMATS[seed % len(FORMATS)]]
    spectrail(*words, "-o", tmp_path / "alone", status=1)
    events = [EVENTS[index % len(EVENTS)] for index in range(EVENT_COUNT)]
    chance.shuffle(events)

    with ExitStack() as stack:
        cluster, met = Cluster(tmp_path, words, stack), Counter()
        for event in events:
            cluster.let_the_job_work(chance.randrange(500, 6000), timeout_s=3)
            if (tmp_path / "out/index.jsonl").exists():
                break
            met[event.__name__] += 1
            event(cluster, chance.randrange(3))
        assert cluster.job.wait(300) == 1
        peaks_mib = [*cluster.peaks_mib, *map(peak_mib, cluster.servers)]

    log = (tmp_path / "job.log").read_text()
    print(dict(met), f"; the highest peak of memory: {max(peaks_mib):.0f} MiB")
    assert met.total() >= EVENT_COUNT // 2, "the job ended before the events"
    assert all("not audio" in line for line in log.splitlines() if line.startswith("error")), log
    assert visible(tmp_path / "out") == visible(tmp_path / "alone")
    assert IS_SANITIZED or max(peaks_mib) < MEMORY_MIB + MEMORY_MARGIN_MIB
