"""The `spectrail` command of a wheel. It stands outside the package, which is slow to import."""

import os
import signal
import sys


def main() -> None:
    program = os.path.join(os.path.dirname(__file__), "spectrail/bin/spectrail")  # noqa: PTH118, PTH120
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # which Python ignores, and would pass on so
    os.execv(program, sys.argv)
