"""The examples in the manual."""

import re

from tests.support.program import ROOT


def python_examples(page):
    blocks = re.findall(r"^```python\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.M | re.S)
    assert blocks
    return blocks
