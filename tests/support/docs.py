"""The examples in the manual."""

import os
import subprocess
import sys
from pathlib import Path

from tests.support.follow import examples
from tests.support.program import PROGRAM, ROOT

__all__ = ["GUIDES", "PEER_GUIDES", "examples", "follow_guide", "python_examples"]

GUIDES = sorted(set(ROOT.glob("docs/guides/*.md")) - {ROOT / "docs/guides/index.md"})
PEER_GUIDES = [page for page in GUIDES if "pip install" in page.read_text()]


def python_examples(page):
    blocks = [text for language, text in examples(ROOT / "docs" / page) if language == "python"]
    assert blocks
    return blocks


def follow_guide(page, folder):
    path = [str(Path(PROGRAM).parent), str(Path(sys.executable).parent), os.environ["PATH"]]
    # Its bytes are compared with those of servers on the CPU.
    environment = os.environ | {"PATH": os.pathsep.join(path), "CUDA_VISIBLE_DEVICES": ""}
    environment["HF_HOME"] = str(Path(folder, ".huggingface"))  # a newcomer's cache is empty
    words = [sys.executable, "-P", ROOT / "tests/support/follow.py", ROOT / "docs/guides/index.md"]
    subprocess.run([*words, page], cwd=folder, env=environment, check=True, timeout=600)
