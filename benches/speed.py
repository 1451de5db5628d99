#!/usr/bin/env python3
"""Builds a release, measures it beside the Python peer in this one run, and prints the tables of docs/performance.md.

Needs Linux with GNU time, and numpy, scipy, scikit-learn, pyriemann, pandas and pylsl. Run it on a quiet machine.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RELEASE = ROOT / "target/release"
PEER = (sys.executable, ROOT.parent / "shared/tools/peer_speed.py")
RECORDING = ROOT.parent / "shared/data/explore/MItest_24-01-27_ExG.csv"


def output(*command: str | Path) -> str:
    # OpenBLAS should pick the best code for this processor.
    environment = {key: value for key, value in os.environ.items() if key != "OPENBLAS_CORETYPE"}
    return subprocess.check_output(command, text=True, cwd=ROOT, stdin=subprocess.DEVNULL, env=environment)


def process_s(*command: str | Path) -> float:
    def once() -> float:
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - start

    return statistics.median(once() for _ in range(3))


def peak_mb(folder: Path, *command: str | Path) -> float:
    output("/usr/bin/time", "--format", "%M", "--output", folder / "peak", *command)
    return int((folder / "peak").read_text()) * 1024 / 1e6


def row(measure: str, ours: str, peer: str, target: str) -> None:
    print(f"| {measure} | {ours} | {peer} | {target} |")


def ratio_row(measure: str, ours: float, peer: float, unit: str, target: int) -> None:
    row(measure, f"{ours:.3g} {unit}", f"{peer:.4g} {unit}: **{peer / ours:.0f} times**", f"≥ {target} times")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lsl-seconds", default="60", help="how long to measure latency, idle and then busy")
    options = parser.parse_args()
    build = ("cargo", "build", "--quiet", "--release", "--package", "mi-core", "--package", "mi-train")
    output(*build, "--example", "step_speed")
    output(*build)

    steps = [json.loads(line) for line in output(RELEASE / "examples/step_speed", RECORDING).splitlines()]
    ours = {(step["channels"], step["rate_hz"]): step for step in steps}
    peer = {channels: json.loads(output(*PEER, str(channels))) for channels in (4, 8)}
    print("| Measure | Ours | Peer | Target |\n|---|---|---|---|")
    ratio_row("Default decoder, one step, 4 channels", ours[4, 250]["auto_us"], peer[4]["tangent_us"], "µs", 200)
    ratio_row("The same, 8 channels", ours[8, 250]["auto_us"], peer[8]["tangent_us"], "µs", 50)
    ratio_row("Classic recipe, one step", ours[4, 250]["classic_us"], peer[4]["classic_us"], "µs", 25)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        train_s = process_s(RELEASE / "mi-train", RECORDING, "-o", folder / "model")
        ratio_row("`mi-train`, whole process", train_s, process_s(*PEER, "--fit"), "s", 5)
        core = (RELEASE / "mi-core", "--model", folder / "model", "--fast", "--json", "--silent")
        row("`mi-core` peak memory, the recording", f"{peak_mb(folder, *core, '-m', RECORDING):.1f} MB", "", "≤ 5 MB")
        hours_mb = peak_mb(folder, *core, "--source", "sim", "--duration", "28800")
        row("The same, eight simulated hours", f"{hours_mb:.1f} MB", "", "≤ 5 MB")
    row("`mi-core`, stripped", f"{(RELEASE / 'mi-core').stat().st_size / 1e6:.2f} MB", "", "≤ 2 MB")
    row("Decoder state, up to 16 channels", f"{ours[4, 250]['state_bytes'] / 1024:.1f} KiB", "", "≤ 32 KiB")
    row("A poll", f"{ours[4, 250]['poll_ns']:.0f} ns", "", "wait-free")

    print("\n| One step, default decoder | 250 Hz | 500 Hz | 1000 Hz |\n|---|---|---|---|")
    for channels in (4, 8, 16):
        row(f"{channels} channels", *(f"{ours[channels, rate_hz]['auto_us']:.1f} µs" for rate_hz in (250, 500, 1000)))
    print("\nReading CSV:\n" + output(sys.executable, "benches/read_speed.py"))
    print("Over LSL:\n" + output(sys.executable, "benches/lsl_latency.py", "--seconds", options.lsl_seconds))


if __name__ == "__main__":
    main()
