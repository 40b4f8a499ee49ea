"""Finds private functions of one name in files that compile as one unit.

The compiler would take them for overloads, and might call one file's in place of the other's.
Usage: private_names.py BUILD_FOLDER
"""

import json
import re
import sys
from collections import defaultdict
from pathlib import Path

INCLUDE = re.compile(r'#include "(.*)"')
PRIVATE_BLOCK = re.compile(r"^namespace \{$(.*?)^\}  // namespace$", re.MULTILINE | re.DOTALL)
FUNCTION = re.compile(r"^[\w\[][^(=\n]*[ &*]([a-z]\w*)\(", re.MULTILINE)


def main(build: Path) -> int:
    owners: defaultdict[tuple[Path, str], set[str]] = defaultdict(set)
    files = (Path(e["file"]) for e in json.loads((build / "compile_commands.json").read_text()))
    for unit in (file for file in files if "Unity" in file.parts):
        for path in INCLUDE.findall(unit.read_text()):
            for block in PRIVATE_BLOCK.findall(Path(path).read_text()):
                for name in FUNCTION.findall(block):
                    owners[unit, name].add(path)
    clashes = {(name, *sorted(paths)) for (_, name), paths in owners.items() if len(paths) > 1}
    for name, *paths in sorted(clashes):
        print(f"{name}() is private to each of {', '.join(paths)}")
    return 1 if clashes or not owners else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
