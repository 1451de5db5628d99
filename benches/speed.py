#!/usr/bin/env python3
"""Builds a release, measures it beside the Python peer in this one run, and prints the tables of docs/performance.md.

Each time is the least of ten, taken in turns with the peer.
Needs Linux with GNU time, and the Python packages of .ci/requirements.txt. Run it on a quiet machine.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
RELEASE = ROOT / "target/release"
PEER = (sys.executable, ROOT.parent / "shared/tools/peer_speed.py")
RECORDING = ROOT.parent / "shared/data/explore/MItest_24-01-27_ExG.csv"
TURNS = 10


def output(*command: str | Path) -> str:
    # OpenBLAS should pick the best code for this processor.
    environment = {key: value for key, value in os.environ.items() if key != "OPENBLAS_CORETYPE"}
    return subprocess.check_output(command, text=True, cwd=ROOT, stdin=subprocess.DEVNULL, env=environment)


def figures(*command: str | Path) -> list[dict[str, Any]]:
    return [json.loads(line) for line in output(*command).splitlines()]


def least(turns: list[dict[str, float]]) -> dict[str, float]:
    return {name: min(turn[name] for turn in turns) for name in turns[0]}


def process_s(*command: str | Path) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def peak_mb(folder: Path, *command: str | Path) -> float:
    output("/usr/bin/time", "--format", "%M", "--output", folder / "peak", *command)
    return int((folder / "peak").read_text()) * 1024 / 1e6


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def ratio_row(measure: str, ours: float, peer: float, unit: str, target: int) -> None:
    row(measure, f"{ours:.3g} {unit}", f"{peer:.4g} {unit}: **{peer / ours:.0f} times**", f"≥ {target} times")


def step_tables() -> None:
    turns = [
        (figures(RELEASE / "examples/step_speed", RECORDING), figures(*PEER, "4")[0], figures(*PEER, "8")[0])
        for _ in range(TURNS)
    ]
    steps = [least(list(step)) for step in zip(*(turn[0] for turn in turns), strict=True)]
    ours = {(step["channels"], step["rate_hz"]): step for step in steps}
    peer_4, peer_8 = least([turn[1] for turn in turns]), least([turn[2] for turn in turns])

    heading("One step, default decoder", "250 Hz", "500 Hz", "1000 Hz")
    for channels in (4, 8, 16):
        row(f"{channels} channels", *(f"{ours[channels, rate_hz]['auto_us']:.1f} µs" for rate_hz in (250, 500, 1000)))
    heading("Measure", "Ours", "Peer", "Target")
    ratio_row("Default decoder, one step, 4 channels", ours[4, 250]["auto_us"], peer_4["tangent_us"], "µs", 200)
    ratio_row("The same, 8 channels", ours[8, 250]["auto_us"], peer_8["tangent_us"], "µs", 50)
    ratio_row("Classic recipe, one step", ours[4, 250]["classic_us"], peer_4["classic_us"], "µs", 20)
    row("Decoder state, up to 16 channels", f"{ours[4, 250]['state_bytes'] / 1024:.1f} KiB", "", "≤ 32 KiB")
    row("A poll", f"{ours[4, 250]['poll_ns']:.0f} ns", "", "wait-free")


def program_rows(folder: Path) -> None:
    train = (RELEASE / "mi-train", RECORDING, "-o", folder / "model")
    times_s = least([{"ours": process_s(*train), "peer": process_s(*PEER, "--fit")} for _ in range(TURNS)])
    ratio_row("`mi-train`, whole process", times_s["ours"], times_s["peer"], "s", 5)
    core = (RELEASE / "mi-core", "--model", folder / "model", "--fast", "--json", "--silent")
    row("`mi-core` peak memory, the recording", f"{peak_mb(folder, *core, '-m', RECORDING):.1f} MB", "", "≤ 6 MB")
    hours_mb = peak_mb(folder, *core, "--source", "sim", "--duration", "28800")
    row("The same, eight simulated hours", f"{hours_mb:.1f} MB", "", "≤ 6 MB")
    row("`mi-core`, stripped", f"{(RELEASE / 'mi-core').stat().st_size / 1e6:.2f} MB", "", "≤ 4 MB")


def lsl_rows(seconds: str) -> None:
    (lsl,) = figures(sys.executable, "benches/lsl_latency.py", "--seconds", seconds)
    row("Last sample in to JSON line out, over LSL, 99th percentile", f"{lsl['idle']['p99_ms']:.1f} ms", "", "≤ 5 ms")
    row("The same, with every core busy", f"{lsl['busy']['p99_ms']:.1f} ms", "", "≤ 5 ms")
    row("Waiting on a silent LSL stream", f"{lsl['silent']['cpu_percent']:.1f} % of a core", "", "< 1 %")
    row("Running on one that sends sample by sample", f"{lsl['idle']['cpu_percent']:.1f} % of a core", "", "")


def csv_table() -> None:
    heading("CSV file", "Into memory", "pandas, one core", "pandas, all cores", "`mi-train inspect`, whole process")
    for file in figures(sys.executable, "benches/read_speed.py"):
        ours_ms, one_ms, all_ms, inspect_ms = (
            1000 * file[name] for name in ("memory_s", "pandas_s", "pandas_all_cores_s", "inspect_s")
        )
        row(
            f"{file['recording']}, {file['size_mb']:.3g} MB",
            f"{ours_ms:.3g} ms",
            f"{one_ms:.3g} ms: **{one_ms / ours_ms:.1f} times**",
            f"{all_ms:.3g} ms: {all_ms / ours_ms:.1f} times",
            f"{inspect_ms:.3g} ms",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lsl-seconds", default="60", help="how long to measure latency, idle and then busy")
    options = parser.parse_args()
    output("cargo", "build", "--quiet", "--release", "-p", "mi-core", "-p", "mi-train", "--bins", "--examples")
    step_tables()
    with tempfile.TemporaryDirectory() as folder:
        program_rows(Path(folder))
    lsl_rows(options.lsl_seconds)
    csv_table()


if __name__ == "__main__":
    main()
