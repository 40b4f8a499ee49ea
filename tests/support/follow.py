"""Follows pages of the manual in the current folder. It needs no package, to run anywhere.

Usage: follow.py [--install] PAGE...
A `text` block is what the block before it must print, where "..." stands for anything. Python's
blocks share their names. Without --install, those that begin with pip are passed over.
"""

import contextlib
import io
import re
import subprocess
import sys
import tempfile
from pathlib import Path


def examples(path):
    """Each block's language and text."""
    return re.findall(r"^```(\w+)\n(.*?)^```", path.read_text(), re.M | re.S)


def output_of(language, text, names):
    if language == "python":
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(text, names)
        return printed.getvalue()
    with tempfile.TemporaryFile("w+") as printed:
        subprocess.run(["bash", "-e", "-c", text], stdout=printed, check=True)
        printed.seek(0)
        return printed.read()


def follow(page, installs):
    printed, names = "", {"__name__": "__main__"}
    for language, text in examples(page):
        if language == "text":
            pattern = re.escape(text).replace(re.escape("...\n"), "(.*\n)?")
            pattern = pattern.replace(re.escape("..."), ".*")
            assert re.fullmatch(pattern, printed, re.S), f"{page} shows\n{text}and not\n{printed}"
        elif installs or not text.startswith("pip "):
            printed = output_of(language, text, names)


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        if argument != "--install":
            follow(Path(argument), "--install" in sys.argv)
