"""Runs contestants in turns on the same cores, and keeps their best rounds."""

import json
import multiprocessing
import os
import re
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

BIN = Path(__file__).resolve().parent.parent / "build" / "bin"
THREAD_COUNTS = (1, 2)
ROUNDS = 5

# Returns seconds of audio for each second of wall-clock time.
Contestant = Callable[[], float]

# The allocator settings in bench/run are for the peers. Spectrail runs as a user would run it.
PLAIN_ENVIRONMENT = {k: v for k, v in os.environ.items() if not k.startswith("MALLOC_")}


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Confines this process and its children, so that no helper thread gets a core for free."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def timed(work: Callable[[], object], seconds: float) -> Contestant:
    """`work` takes so many seconds of audio. Its first run only warms it up."""
    work()

    def contestant() -> float:
        start = time.perf_counter()
        work()
        return seconds / (time.perf_counter() - start)

    return contestant


def native(name: str, threads: int, folder: Path | None = None) -> float:
    """One benchmark of bench/native.cc."""
    output = subprocess.check_output(
        [
            BIN / "spectrail_bench",
            f"--benchmark_filter=^{name}/real_time/threads:{threads}$",
            "--benchmark_format=json",
            "--benchmark_min_time=0.2",
        ],
        env={**PLAIN_ENVIRONMENT, "SPECTRAIL_BENCH_FOLDER": str(folder)},
    )
    return float(json.loads(output)["benchmarks"][0]["items_per_second"])


def time_program(*arguments: object) -> float:
    """Seconds for one command of the program, on one thread of the CPU."""
    command = [BIN / "spectrail", *arguments, "--backend", "cpu", "--threads", "1"]
    start = time.perf_counter()
    subprocess.run(
        list(map(str, command)), check=True, env=PLAIN_ENVIRONMENT, stdout=subprocess.DEVNULL
    )
    return time.perf_counter() - start


@contextmanager
def serving(
    *flags: str,
    program: Path = BIN / "spectrail",
    backend: str = "cpu",
    environment: dict[str, str] = PLAIN_ENVIRONMENT,
) -> Iterator[tuple[str, int]]:
    """A server on loopback. Gives its address and its process's id."""
    command = [str(program), "serve", "--listen=127.0.0.1:0", f"--backend={backend}", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as server:
        try:
            line = next(line for line in server.stderr or () if "listening on" in line)
            yield re.findall(r"listening on (\S+)", line)[0], server.pid
        finally:
            server.terminate()


def time_in_processes(count: int, prepare: Callable[[int], Callable[[], object]]) -> float:
    """Seconds for `count` processes to each run what `prepare(index)` returns, which is free."""
    context = multiprocessing.get_context("fork")
    barrier = context.Barrier(count + 1, timeout=600)

    def work(index: int) -> None:
        try:
            run = prepare(index)
            barrier.wait()
            run()
            barrier.wait()
        except Exception:
            barrier.abort()
            raise

    processes = [context.Process(target=work, args=(index,)) for index in range(count)]
    for process in processes:
        process.start()
    barrier.wait()
    start = time.perf_counter()
    barrier.wait()
    seconds = time.perf_counter() - start
    for process in processes:
        process.join()
    return seconds


def best_speeds(contestants: dict[str, Contestant], threads: int) -> dict[str, float]:
    """Taking turns spreads a noisy neighbour's effect over all contestants."""
    best = dict.fromkeys(contestants, 0.0)
    with on_cores(threads):
        for _ in range(ROUNDS):
            for name, contestant in contestants.items():
                best[name] = max(best[name], contestant())
    return best
