"""Runs clang-tidy once on each source file of a configured build. Usage: tidy.py BUILD_FOLDER"""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# From PyPI. Debian's version also walks the system headers, and takes three times as long.
CLANG_TIDY = Path(sys.executable).with_name("clang-tidy")


def main(build: Path) -> int:
    # CUDA sources have several commands. The simulator's is one that clang can follow.
    commands = {
        entry["file"]: entry
        for entry in json.loads((build / "compile_commands.json").read_text())
        if "nvcc" not in entry["command"].split()[0]
        and not Path(entry["file"]).is_relative_to(build)
    }
    database = build / "tidy"
    database.mkdir(exist_ok=True)
    (database / "compile_commands.json").write_text(json.dumps(list(commands.values())))

    # That clang-tidy comes without the sanitizers' headers, so it borrows the compiler's.
    compiler = next(iter(commands.values()))["command"].split()[0]
    headers = subprocess.check_output([compiler, "-print-file-name=include"], text=True).strip()
    options = ["--quiet", "-p", str(database), f"--extra-arg=-idirafter{headers}"]

    printed: set[str] = set()

    def passes(file: str) -> bool:
        command = [str(CLANG_TIDY), *options, file]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        if result.returncode != 0:
            # A header's fault would repeat for each file that includes it.
            if result.stdout not in printed or not result.stdout:
                print(result.stdout + result.stderr, flush=True)
            printed.add(result.stdout)
        return result.returncode == 0

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        failures = list(pool.map(passes, commands)).count(False)
    print(f"clang-tidy read {len(commands)} files, and found faults in {failures}.")
    return 1 if failures or not commands else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
