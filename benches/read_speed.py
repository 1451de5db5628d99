#!/usr/bin/env python3
"""Times reading real CSV recordings beside pandas, as recorded and lengthened. Prints one JSON object for each.

`memory_s` reads the file into a `Recording`, as `pandas_s` reads it into a table: warm, on one core, and without
starting up. `pandas_all_cores_s` lets pandas spread a large file over threads. `inspect_s` is the whole `mi-train
inspect` process, which holds no samples. Each is the least of several runs, taken in turns.
Needs pandas 3.1 or later, and a release build with its examples.
"""

import argparse
import importlib
import json
import subprocess
import tempfile
import timeit
from decimal import Decimal
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared/data"
RECORDINGS = {
    "Explore": DATA / "explore/MItest_24-01-27_ExG.csv",
    "Cyton": DATA / "wheelchair/011_task_1.csv",
    "Muse": DATA / "p300/run_1.csv",
}
LONG_BYTES = 100e6
TURNS = 5


def lengthen(recording: Path, long: Path) -> None:
    """Repeats the rows, with stamps that go on."""
    header, *lines = recording.read_text().splitlines()
    rows = [(Decimal(stamp), rest) for stamp, _, rest in (line.partition(",") for line in lines)]
    first = rows[0][0]
    lap = ((rows[-1][0] - first) * len(rows) / (len(rows) - 1)).quantize(first)
    with long.open("w") as file:
        file.write(f"{header}\n")
        for laps in range(round(LONG_BYTES / recording.stat().st_size)):
            file.writelines(f"{stamp + laps * lap},{rest}\n" for stamp, rest in rows)


def pandas_s(path: Path, threads: int | None) -> float:
    pandas = importlib.import_module("pandas")
    with pandas.option_context("mode.max_threads", threads):
        return min(timeit.repeat(lambda: pandas.read_csv(path), number=1, repeat=3))


def measure(programs: Path, path: Path) -> dict[str, float]:
    inspect = (programs / "mi-train", "inspect", path)
    turns = [
        {
            "memory_s": float(subprocess.check_output((programs / "examples/read_speed", path))),
            "inspect_s": timeit.timeit(lambda: subprocess.check_output(inspect), number=1),
            "pandas_s": pandas_s(path, threads=1),
            "pandas_all_cores_s": pandas_s(path, threads=None),
        }
        for _ in range(TURNS)
    ]
    return {"size_mb": path.stat().st_size / 1e6} | {name: min(turn[name] for turn in turns) for name in turns[0]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--programs", type=Path, default=ROOT / "target/release", help="the folder with mi-train")
    programs = parser.parse_args().programs
    with tempfile.TemporaryDirectory() as folder:
        long = Path(folder) / "long.csv"
        for name, recording in RECORDINGS.items():
            lengthen(recording, long)
            for path in (recording, long):
                print(json.dumps({"recording": name, **measure(programs, path)}), flush=True)


if __name__ == "__main__":
    main()
