"""Builds the shared library with cargo, and puts it in the wheel."""

import json
import subprocess
import sysconfig
from typing import Any

from hatchling.builders.config import BuilderConfig
from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CargoHook(BuildHookInterface[BuilderConfig]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        command = ["cargo", "build", "--release", "--package", "mi-capi", "--message-format", "json-render-diagnostics"]
        messages = subprocess.run(command, cwd=self.root, check=True, stdout=subprocess.PIPE).stdout.splitlines()
        files = [file for message in messages for file in json.loads(message).get("filenames", [])]
        library = next(file for file in files if file.endswith(("libmi_switch.so", "libmi_switch.dylib")))
        build_data["force_include"][library] = "mi_switch/libmi_switch.so"
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
