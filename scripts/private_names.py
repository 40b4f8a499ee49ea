"""Finds private functions of one name in files that compile as one unit.

The compiler would take them for overloads, and might call one file's in place of the other's.
Usage: python -m scripts.private_names BUILD_FOLDER
"""

import json
import re
import sys
from collections import defaultdict
from pathlib import Path

from scripts.tidy import sources_in

PRIVATE_BLOCK = re.compile(r"^namespace \{$(.*?)^\}  // namespace$", re.MULTILINE | re.DOTALL)
FUNCTION = re.compile(r"^[\w\[][^(=\n]*[ &*]([a-z]\w*)\(", re.MULTILINE)


def main(build: Path) -> int:
    owners: defaultdict[tuple[Path, str], set[str]] = defaultdict(set)
    for entry in json.loads((build / "compile_commands.json").read_text()):
        unit = Path(entry["file"])
        for path in sources_in(unit, build):
            for block in PRIVATE_BLOCK.findall(path.read_text()):
                for name in FUNCTION.findall(block):
                    owners[unit, name].add(str(path))
    clashes = {(name, *sorted(paths)) for (_, name), paths in owners.items() if len(paths) > 1}
    for name, *paths in sorted(clashes):
        print(f"{name}() is private to each of {', '.join(paths)}")
    return 1 if clashes or not owners else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
