"""Checks that includes point only down the layers of docs/architecture.md."""

import re
import subprocess
import sys
from pathlib import Path

# From the top. Folders that share a line may not include each other.
LAYERS = (
    "client/cli/main.cc",
    "client/cli/flags",
    "client/cli/commands",
    "client/cli/connection",
    "client/cli/output client/python/extension",
    "client/plot/views client/dataset",
    "client/plot/drawing client/dataset/stores",
    "client/dataset/jobs client/dataset/models",
    "client/dataset/inputs client/dataset/modules",
    "client/dataset/files",
    "client/dataset/support",
    "client/cpp server/rpc",
    "server/engine",
    "server/core",
    "spectrail/v1 server/audio",
    "kernels/ops kernels/cpu kernels/cuda",
    "kernels/backend",
    "kernels/design",
    "kernels/formulas",
    "kernels/support",
)
DEPTHS = {folder: depth for depth, layer in enumerate(LAYERS) for folder in layer.split()}


def folder_of(path: str) -> str:
    for folder in sorted(DEPTHS, key=len, reverse=True):
        if Path(path).is_relative_to(folder):
            return folder
    sys.exit(f"{path} is in none of the layers of {__file__}")


def main() -> int:
    listing = subprocess.check_output(["git", "ls-files", "client", "server", "kernels"], text=True)
    includes = [
        (path, header)
        for path in listing.splitlines()
        if path.endswith((".h", ".cc", ".cu", ".cuh"))
        for header in re.findall(r'^#include "(.*?)"', Path(path).read_text(), re.MULTILINE)
    ]
    upward = [
        f"{path} includes {header}, which is not below it"
        for path, header in includes
        if folder_of(path) != folder_of(header)
        and DEPTHS[folder_of(header)] <= DEPTHS[folder_of(path)]
    ]
    for line in upward:
        print(line)
    return 1 if upward or not includes else 0


if __name__ == "__main__":
    sys.exit(main())
