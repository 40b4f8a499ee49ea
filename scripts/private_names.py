"""Finds private functions of one name in files that compile as one unit.

The compiler would take them for overloads, and might call one file's in place of the other's.
"""

import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

PRIVATE_BLOCK = re.compile(r"^namespace \{$(.*?)^\}  // namespace$", re.MULTILINE | re.DOTALL)
FUNCTION = re.compile(r"^[\w\[][^(=\n]*[ &*]([a-z]\w*)\(", re.MULTILINE)


def main() -> int:
    paths = subprocess.check_output(["git", "ls-files", "*.cc", ":!kernels/cpu"], text=True)
    owners: defaultdict[tuple[Path, str], set[str]] = defaultdict(set)
    for path in map(Path, paths.splitlines()):
        for block in PRIVATE_BLOCK.findall(path.read_text()):
            for name in FUNCTION.findall(block):
                owners[path.parent, name].add(path.name)
    clashes = {key: files for key, files in owners.items() if len(files) > 1}
    for (folder, name), files in clashes.items():
        print(f"{folder}: {name}() is private to each of {', '.join(sorted(files))}")
    return 1 if clashes or not owners else 0


if __name__ == "__main__":
    sys.exit(main())
