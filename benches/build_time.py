#!/usr/bin/env python3
"""Times two commands of the README from a fresh clone, in the release and in HEAD, and prints them side by side.

They are the first `cargo run`, without starting the program, and the `cargo install`. Each commit's own README gives
its commands, and downloads are not timed. It takes a quarter of an hour on two cores. Run it on a quiet machine.
"""

import argparse
import os
import re
import shlex
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "63ee0de"


def measure(commit: str, verb: str) -> tuple[str, float, float]:
    """The README's command, and its wall and processor time in seconds."""
    with tempfile.TemporaryDirectory() as folder:
        clone = Path(folder) / "clone"
        subprocess.run(["git", "init", "--quiet", "--initial-branch=main", clone], check=True)
        subprocess.run(["git", "pull", "--quiet", ROOT, commit], cwd=clone, check=True)
        subprocess.run(["cargo", "fetch", "--quiet", "--locked"], cwd=clone, check=True)
        line = re.findall(rf"^cargo {verb} [^#\n]*", (clone / "README.md").read_text(), re.MULTILINE)[0].strip()
        command = shlex.split(
            line.replace("cargo run", "cargo build").replace("URL_OF_THIS_REPOSITORY", clone.as_uri())
        )
        environment = {
            key: value for key, value in os.environ.items() if key not in ("CARGO_TARGET_DIR", "RUSTC_WRAPPER")
        }
        environment |= {"CARGO_INSTALL_ROOT": folder, "CARGO_TERM_QUIET": "true"}
        before, start = os.times(), time.perf_counter()
        subprocess.run(command, cwd=clone, env=environment, check=True)
        wall_s, after = time.perf_counter() - start, os.times()
        return line, wall_s, after.children_user + after.children_system - before.children_user - before.children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["run", "install"], help="measure just this command")
    only = parser.parse_args().only
    commits = subprocess.check_output(["git", "rev-parse", RELEASE, "HEAD"], cwd=ROOT, text=True).split()
    print("| Command | Time | Release 1 | Share | Share of processor time |\n|---|---|---|---|---|")
    for verb in [only] if only else ["run", "install"]:
        (_, old_s, old_cpu_s), (line, new_s, new_cpu_s) = (measure(commit, verb) for commit in commits)
        print(
            f"| `{line}` | {new_s:.0f} s | {old_s:.0f} s | {new_s / old_s:.2f} | {new_cpu_s / old_cpu_s:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
