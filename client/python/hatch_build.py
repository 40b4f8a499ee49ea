"""Adds the protocol's modules and the licence when the package is built."""

import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class AddFromCheckout(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if Path(self.root, "PKG-INFO").exists():
            return  # a source distribution has them already
        checkout = Path(self.root).parents[1]
        if version != "editable":
            build_data["force_include"][str(checkout / "LICENSE")] = "spectrail/LICENSE"
        protos = checkout / "proto"
        outputs = [f"--{kind}_out={self.root}" for kind in ("python", "pyi", "grpc_python")]
        files = sorted(map(str, protos.glob("spectrail/v1/*.proto")))
        compiler = [sys.executable, "-m", "grpc_tools.protoc"]
        subprocess.run([*compiler, f"-I{protos}", *outputs, *files], check=True)
