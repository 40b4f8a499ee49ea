"""Runs clang-tidy on each source file of a configured build. Usage: tidy.py BUILD_FOLDER

Files that compile as one unit are read as one, since most of the time goes to their headers.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# From PyPI. Debian's version also walks the system headers, and takes three times as long.
CLANG_TIDY = Path(sys.executable).with_name("clang-tidy")


def sources_in(path: Path, build: Path) -> list[Path]:
    """The project's own files that this one is, or unites."""
    if "site-packages" in path.parts:
        return []
    if not path.is_relative_to(build):
        return [path]
    included = re.findall(r'#include "(/.*)"', path.read_text()) if "Unity" in path.parts else []
    return [Path(name) for name in included if not Path(name).is_relative_to(build)]


def main(build: Path) -> int:
    commands: dict[str, dict[str, str]] = {}
    configs: dict[str, Path] = {}
    covered: set[Path] = set()
    for entry in json.loads((build / "compile_commands.json").read_text()):
        path = Path(entry["file"])
        sources = sources_in(path, build)
        # CUDA sources have several commands. The simulator's is one that clang can follow.
        if "nvcc" in entry["command"].split()[0] or covered.issuperset(sources):
            continue
        covered.update(sources)
        file = str(path)
        if sources != [path]:
            # Only under such a name does the analyzer look into the files that it includes.
            file = str(shutil.copyfile(path, path.with_name(f"UnifiedSource_{path.name}")))
        commands[file] = {
            **entry,
            "file": file,
            "command": entry["command"].replace(str(path), file),
        }
        configs[file] = next(c for f in sources[0].parents if (c := f / ".clang-tidy").exists())
    database = build / "tidy"
    database.mkdir(exist_ok=True)
    (database / "compile_commands.json").write_text(json.dumps(list(commands.values())))

    # That clang-tidy comes without the sanitizers' headers, so it borrows the compiler's.
    compiler = next(iter(commands.values()))["command"].split()[0]
    headers = subprocess.check_output([compiler, "-print-file-name=include"], text=True).strip()
    options = [
        "--quiet",
        "--experimental-custom-checks",
        "-p",
        str(database),
        f"--extra-arg=-idirafter{headers}",
    ]

    printed: set[str] = set()

    def passes(file: str) -> bool:
        command = [str(CLANG_TIDY), *options, f"--config-file={configs[file]}", file]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        if result.returncode != 0:
            # A header's fault would repeat for each file that includes it.
            if result.stdout not in printed or not result.stdout:
                print(result.stdout + result.stderr, flush=True)
            printed.add(result.stdout)
        return result.returncode == 0

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        failures = list(pool.map(passes, commands)).count(False)
    print(f"clang-tidy read {len(covered)} files, and found faults in {failures} units.")
    return 1 if failures or not commands else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
