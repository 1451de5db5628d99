"""Builds the libraries and the programs with cargo, and puts them in the wheel. `MI_CARGO_ARGS` chooses what and how."""

import json
import os
import shlex
import subprocess
from pathlib import Path
from typing import Any

from hatchling.builders.config import BuilderConfig
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

DEFAULT_CARGO_ARGS = "--profile wheel --workspace --exclude mi-tests"
LIBRARY_SUFFIXES = (".so", ".dylib", ".dll")


class CargoHook(BuildHookInterface[BuilderConfig]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        arguments = shlex.split(os.environ.get("MI_CARGO_ARGS") or DEFAULT_CARGO_ARGS)
        command = ["cargo", "build", "--locked", "--message-format", "json-render-diagnostics", *arguments]
        try:
            lines = subprocess.run(command, cwd=self.root, check=True, stdout=subprocess.PIPE).stdout.splitlines()
        except FileNotFoundError:
            raise SystemExit("building mi-switch needs cargo; install Rust, or use a wheel") from None
        for built in map(json.loads, lines):
            is_ours = built["reason"] == "compiler-artifact" and built["package_id"].startswith("path+")
            if not is_ours or built["profile"]["test"]:
                continue
            if "bin" in built["target"]["kind"]:
                build_data["shared_scripts"][built["executable"]] = Path(built["executable"]).name
            elif "cdylib" in built["target"]["kind"]:
                libraries = (file for file in built["filenames"] if file.endswith(LIBRARY_SUFFIXES))
                build_data["force_include"] |= {file: f"mi_switch/{Path(file).name}" for file in libraries}
        build_data["pure_python"] = False
        # No Python is linked, so one wheel serves every version.
        build_data["tag"] = f"py3-none-{next(iter(platform_tags()))}"
