#!/usr/bin/env python3
"""Times `Feed.push_chunk` on a minute of EEG beside the bare decoder, and prints the table of docs/python.md.

Needs the package installed, and NumPy. A ratio is the median of 15 turns, each with the least of 30 times.
"""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from mi_switch import Feed, Model, Options, Recording, read, train

ROOT = Path(__file__).resolve().parent.parent
EXPLORE = ROOT.parent / "shared/data/explore/MItest_24-01-27_ExG.csv"
PHYSIONET = ROOT.parent / "shared/data/physionet/S001R04.edf"
EIGHT = ["C3", "Cz", "C4", "F3", "F4", "P3", "P4", "Pz"]


def least_s(model: Model, rate_hz: float, options: Options, work: Callable[[Feed], object]) -> float:
    def once_s() -> float:
        with Feed(model, rate_hz, options) as feed:
            if options.bench_test:
                feed.arm()
            start_s = time.perf_counter()
            work(feed)
            return time.perf_counter() - start_s

    return min(once_s() for _ in range(30))


def row(recording: Recording, channels: list[str], decoder_speed: Path, folder: Path) -> None:
    model, rate_hz = train(recording, channels), recording.rate_hz
    model.save(folder / "model")
    minute = slice(round(60 * rate_hz))
    times_s = recording.times_s[minute]
    samples_uv = recording.samples_uv[minute, [recording.channels.index(name) for name in model.channels]].copy("C")
    rows = np.column_stack([times_s, samples_uv]).tobytes()
    fast, armed = Options(fast=True, state_folder=folder), Options(fast=True, bench_test=True, state_folder=folder)

    def push(feed: Feed) -> object:
        return feed.push_chunk(times_s, samples_uv)

    def push_and_read(feed: Feed) -> object:
        return [reading.smoothed for reading in feed.push_chunk(times_s, samples_uv)]

    cases = (fast, push), (fast, push_and_read), (Options(state_folder=folder), push), (armed, push)
    turns = [
        [float(subprocess.check_output([decoder_speed, folder / "model"], input=rows))]
        + [least_s(model, rate_hz, options, work) for options, work in cases]
        for _ in range(15)
    ]
    decoder_s = np.median([turn[0] for turn in turns])
    ratios = " | ".join(f"{ratio:.1f}" for ratio in np.median([np.divide(turn[1:], turn[0]) for turn in turns], axis=0))
    print(f"| {len(channels)} channels, {rate_hz:g} Hz | {1000 * decoder_s:.1f} ms | {ratios} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profile", default="wheel", help="the one that the package was built with")
    parser.add_argument("--decoder-speed", type=Path, help="that example, if it is built already")
    args = parser.parse_args()
    if not args.decoder_speed:
        build = ["cargo", "build", "--profile", args.profile, "-p", "mi-core", "--example", "decoder_speed"]
        subprocess.run(build, cwd=ROOT, check=True)
    decoder_speed = args.decoder_speed or ROOT / "target" / args.profile / "examples/decoder_speed"
    print(
        "| A minute of | Decoder alone | `push_chunk`, fast | And a field of each reading | Real time | Fast, armed |"
    )
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        row(read(EXPLORE), ["FCz", "C3", "Cz", "C4"], decoder_speed, Path(folder))
        row(read(PHYSIONET), EIGHT, decoder_speed, Path(folder))


if __name__ == "__main__":
    main()
