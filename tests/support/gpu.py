"""The program's environment for a simulated GPU or, where none is named, for a real one."""

import os

SIMULATED_MODULE = os.environ.get("SPECTRAIL_SIMULATED_MODULE")


def machine(setup="", module=SIMULATED_MODULE):
    chosen = {"SPECTRAIL_CUDA_MODULE": str(module), "SPECTRAIL_SIM": setup} if module else {}
    return os.environ | chosen
