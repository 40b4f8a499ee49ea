"""The manual's examples."""

from pathlib import Path

from tests.support.examples import assert_examples_work
from tests.support.program import PROGRAM


def test_the_cpp_programs(tmp_path):
    assert_examples_work(tmp_path, lambda name: [Path(PROGRAM).with_name(name)])
