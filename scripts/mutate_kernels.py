"""Checks that the conformance tests notice the loss of any barrier or atomic.

A copy of the kernels is built once, with a switch at each of them. A first run finds the tests that
reach each switch. Then each is thrown in turn, until one of those tests fails.
Usage: mutate_kernels.py BUILD_FOLDER
"""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
SITE = re.compile(r"(?:__syncthreads|__syncwarp|lanes\.sync)\(\)|\batomic[A-Z]\w+(?=\()")
TIME_LIMIT_S = 600
SWITCHES = """
#include <cstdio>
#include <cstdlib>

[[gnu::no_sanitize("thread"), gnu::noinline]] static bool is_removed(int site) {
  static const int removed = std::atoi(std::getenv("MUTANT"));
  static bool was_reached[1000];
  if (!was_reached[site]) std::fprintf(stderr, "reached site %d\\n", site);
  was_reached[site] = true;
  return site == removed;
}

#define PLAIN_OR(atomic, update)                                  \\
  template <int kSite, class T>                                   \\
  T plain_or_##atomic(T* address, T value) {                      \\
    if (!is_removed(kSite)) return atomic(address, value);        \\
    const T old = *address;                                       \\
    *address = update;                                            \\
    return old;                                                   \\
  }
PLAIN_OR(atomicAdd, old + value)
PLAIN_OR(atomicMax, old > value ? old : value)
PLAIN_OR(atomicMin, old < value ? old : value)
"""


class Outcome(NamedTuple):
    seconds: float
    test: str
    has_passed: bool
    reached: set[int]


def add_switches(copy: Path) -> list[str]:
    """Gives a description of each site."""
    sites: list[str] = []

    def switch(path: Path, found: re.Match[str]) -> str:
        line = found.string.count("\n", 0, found.start()) + 1
        sites.append(f"{path.relative_to(copy)}:{line} {found[0]}")
        if found[0].startswith("atomic"):
            return f"plain_or_{found[0]}<{len(sites) - 1}>"
        return f"(is_removed({len(sites) - 1}) ? void() : {found[0]})"

    for folder in ("kernels/cuda", "kernels/formulas"):
        shutil.copytree(ROOT / folder, copy / folder)
    for path in sorted(path for path in copy.rglob("*") if path.is_file()):
        path.write_text(SITE.sub(partial(switch, path), path.read_text()))
    (copy / "switches.h").write_text(SWITCHES)
    return sites


def build_program(build: Path, copy: Path) -> Path:
    """By the commands that made the tests' own program."""
    entries = json.loads((build / "compile_commands.json").read_text())
    [compile_command] = [
        entry["command"]
        for entry in entries
        if entry["file"].endswith("all_kernels.cu") and "cuda_sim_sanitized" in entry["command"]
    ]
    kernels = re.findall(r" -o (\S+)", compile_command)[0]
    listing = ["ninja", "-t", "commands", "-s", "bin/cuda_sim_test"]
    link_command = subprocess.check_output(listing, cwd=build, text=True).strip()
    own = copy.relative_to(build)
    for command in (
        f"{compile_command} -w -iquote {own} -include {own}/switches.h",
        link_command.replace("bin/cuda_sim_test", f"{own}/test"),
    ):
        subprocess.run(
            command.replace(kernels, f"{own}/kernels.cu.o"), shell=True, cwd=build, check=True
        )
    return copy / "test"


def run_test(program: Path, removed_site: int, test: str) -> Outcome:
    start_s = time.monotonic()
    done = subprocess.run(
        ["timeout", str(TIME_LIMIT_S), program, f"--gtest_filter={test}"],
        env=os.environ | {"MUTANT": str(removed_site)},
        capture_output=True,
        check=False,
    )
    reached = set(map(int, re.findall(rb"reached site (\d+)", done.stderr)))
    return Outcome(time.monotonic() - start_s, test, done.returncode == 0, reached)


def main(build: Path) -> int:
    copy = build / "mutants"
    shutil.rmtree(copy, ignore_errors=True)
    sites = add_switches(copy)
    program = build_program(build, copy)
    listing = subprocess.check_output([program, "--gtest_list_tests", "--gtest_filter=Cuda/*"])
    tests = [f"Cuda/EachBackend.{name}" for name in re.findall(r"\n  (\S+)", listing.decode())]

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        unchanged = sorted(pool.map(partial(run_test, program, -1), tests))
        if failed := [outcome.test for outcome in unchanged if not outcome.has_passed]:
            raise SystemExit(f"These fail with nothing removed: {', '.join(failed)}")

        def first_to_fail(site: int) -> str | None:
            reaching = (outcome.test for outcome in unchanged if site in outcome.reached)
            return next((t for t in reaching if not run_test(program, site, t).has_passed), None)

        caught_count = 0
        for site, test in zip(sites, pool.map(first_to_fail, range(len(sites))), strict=True):
            print(f"{site}: {f'caught by {test}' if test else 'NOT CAUGHT'}", flush=True)
            caught_count += test is not None
    print(f"{caught_count} of {len(sites)} mutants were caught.")
    return 0 if 0 < caught_count == len(sites) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
