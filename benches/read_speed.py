#!/usr/bin/env python3
"""Times reading CSV beside pandas, at one length and at ten times that. Prints one JSON object.

The files repeat the Explore recording. Ours is the whole `mi-train inspect` process, pandas' is `read_csv` alone, and
each is the least processor time of five runs. Needs pandas and a release build.
"""

import argparse
import importlib
import json
import resource
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

RECORDING = Path(__file__).resolve().parents[2] / "shared/data/explore/MItest_24-01-27_ExG.csv"


def processor_time_s(work: Callable[[], object], who: int) -> float:
    before = resource.getrusage(who)
    work()
    after = resource.getrusage(who)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(program: Path, repeats: int, path: Path) -> dict[str, float]:
    header, *rows = RECORDING.read_text().splitlines()
    values = [row.partition(",")[2] for row in rows]
    with path.open("w") as file:
        file.write(f"{header}\n")
        file.writelines(f"{index / 250:.4f},{values[index % len(values)]}\n" for index in range(repeats * len(values)))
    pandas = importlib.import_module("pandas")

    def inspect() -> object:
        return subprocess.run([program, "inspect", path], capture_output=True, check=True)

    ours, theirs = [], []
    for _ in range(5):
        ours.append(processor_time_s(inspect, resource.RUSAGE_CHILDREN))
        theirs.append(processor_time_s(lambda: pandas.read_csv(path), resource.RUSAGE_SELF))
    figures = {"size_mb": path.stat().st_size / 1e6, "ours_s": min(ours), "pandas_s": min(theirs)}
    return {name: round(value, 3) for name, value in {**figures, "times_pandas": min(theirs) / min(ours)}.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", type=Path, default=Path("target/release"))
    program = parser.parse_args().bin / "mi-train"
    with tempfile.TemporaryDirectory() as folder:
        short, long = (measure(program, repeats, Path(folder) / "long.csv") for repeats in (6, 60))
    print(json.dumps({"short": short, "long": long, "growth": round(long["ours_s"] / short["ours_s"], 1)}))


if __name__ == "__main__":
    main()
