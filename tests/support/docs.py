"""The examples in the manual."""

import re

from tests.support.program import ROOT


def examples(path):
    """Each block's language and text."""
    return re.findall(r"^```(\w+)\n(.*?)^```", path.read_text(), re.M | re.S)


def python_examples(page):
    blocks = [text for language, text in examples(ROOT / "docs" / page) if language == "python"]
    assert blocks
    return blocks
