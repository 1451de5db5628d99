#!/usr/bin/env python3
"""`semver.py OLD NEW` runs cargo-semver-checks on two folders of rustdoc JSON: the release's, and today's.

That tool sees one crate at a time, and takes an item that is re-exported from another crate for missing. So such
re-exports are checked here by name and hidden from it, and a module that became a crate is compared with that crate.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

Json = dict[str, Any]
LIBRARIES = ["mi_dsp", "mi_eeg", "mi_core", "mi_train", "mi_history", "mi_screen", "mi_server"]


def public_items(crate: Json, module: Json) -> dict[str, Json]:
    """A module's public items by name. A re-export from the same crate stands for the item that it names."""
    items = {}
    for item in (crate["index"][str(own)] for own in module["inner"]["module"]["items"]):
        if item["visibility"] == "public" and not any("doc(hidden)" in str(attribute) for attribute in item["attrs"]):
            use = item["inner"].get("use")
            target = crate["index"].get(str(use["id"]), item) if use else item
            items[use["name"] if use else item["name"]] = (target if target["crate_id"] == 0 else item) | {
                "entry": item["id"]
            }
    return items


def hide_moved(old: Json, new: Json, old_module: Json, new_module: Json, path: str) -> list[str]:
    """Takes out of `old` what `new` re-exports from another crate. Gives the paths that `new` lacks."""
    lost, today = [], public_items(new, new_module)
    for name, item in public_items(old, old_module).items():
        if name not in today:
            lost.append(f"{path}::{name}")
        elif "use" in today[name]["inner"]:
            old_module["inner"]["module"]["items"].remove(item["entry"])
        elif "module" in item["inner"] and "module" in today[name]["inner"]:
            lost += hide_moved(old, new, item, today[name], f"{path}::{name}")
    return lost


def root(crate: Json) -> Json:
    module: Json = crate["index"][str(crate["root"])]
    return module


def pipeline_as_crate(core: Json) -> Json:
    """The release's `mi_core::pipeline` as the crate `mi_pipeline`. `Session` is still in mi-core."""
    module = public_items(core, root(core))["pipeline"]
    module["inner"]["module"]["items"].remove(public_items(core, module)["Session"]["entry"])
    root(core)["inner"]["module"]["items"] = list(module["inner"]["module"]["items"])
    root(core)["name"] = "mi_pipeline"
    return core


def is_compatible(old: Json, new_file: Path) -> bool:
    new = json.loads(new_file.read_text())
    print(f"\n{new_file.stem}", flush=True)
    lost = hide_moved(old, new, root(old), root(new), new_file.stem)
    for path in lost:
        print(f"error: {path} is missing")
    with tempfile.NamedTemporaryFile("w", suffix=".json") as old_file:
        old_file.write(json.dumps(old))
        old_file.flush()
        files = ["--baseline-rustdoc", old_file.name, "--current-rustdoc", str(new_file)]
        check = subprocess.run(["cargo", "semver-checks", "--release-type", "minor", *files], check=False)
    return check.returncode == 0 and not lost


def main() -> None:
    old, new = map(Path, sys.argv[1:])
    baselines = {name: json.loads((old / f"{name}.json").read_text()) for name in LIBRARIES}
    baselines["mi_pipeline"] = pipeline_as_crate(json.loads((old / "mi_core.json").read_text()))
    broken = [name for name, baseline in baselines.items() if not is_compatible(baseline, new / f"{name}.json")]
    sys.exit(f"these break the release's API: {', '.join(broken)}" if broken else 0)


if __name__ == "__main__":
    main()
