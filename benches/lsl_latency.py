#!/usr/bin/env python3
"""Times mi-core over LSL: from pushing a step's last sample to reading its JSON line. Prints one JSON object.

pylsl replays the Explore recording sample by sample, in real time. The figures include liblsl at both ends and this
script's own waking, so they are upper bounds. As root, the script runs ahead of the load, so that only mi-core has to
wait for a core. Needs Linux, pylsl and a release build.
"""

import argparse
import bisect
import csv
import json
import os
import select
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import cycle, islice
from pathlib import Path

import pylsl  # type: ignore[import-untyped]

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
RECORDING = SHARED / "data/explore/MItest_24-01-27_ExG.csv"
RATE_HZ = 250
WARM_UP_S = 3.0


@contextmanager
def running(command: list[str]) -> Iterator[subprocess.Popen[bytes]]:
    at_usual_priority = ["chrt", "--other", "0", *command]
    with subprocess.Popen(at_usual_priority, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def cpu_s(pid: int) -> float:
    """The time that a process has run for, in all its threads."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


class Replay:
    """Feeds a running mi-core, and times its answers."""

    def __init__(self, outlet: pylsl.StreamOutlet, core: subprocess.Popen[bytes]) -> None:
        assert core.stdout
        with RECORDING.open() as file:
            self.rows = cycle([[float(field) for field in row[1:]] for row in islice(csv.reader(file), 1, None)])
        self.outlet, self.pid, self.pipe = outlet, core.pid, core.stdout.fileno()
        self.unfinished = b""

    def lines_until(self, deadline_s: float) -> Iterator[tuple[float, bytes]]:
        """Each line of mi-core's, and when it was read."""
        while select.select([self.pipe], [], [], max(0.0, deadline_s - pylsl.local_clock()))[0]:
            data = os.read(self.pipe, 1 << 16)
            read_s = pylsl.local_clock()
            if not data:
                sys.exit("mi-core has ended")
            *lines, self.unfinished = (self.unfinished + data).split(b"\n")
            yield from ((read_s, line) for line in lines)

    def stream(self, length_s: float) -> dict[str, float]:
        pushed_s: list[float] = []
        lines: list[tuple[float, bytes]] = []
        start_s, cpu_before_s = pylsl.local_clock(), cpu_s(self.pid)
        for index, row in enumerate(islice(self.rows, round(length_s * RATE_HZ))):
            pushed_s.append(pylsl.local_clock())
            self.outlet.push_sample(row, pushed_s[-1])
            lines.extend(self.lines_until(start_s + (index + 1) / RATE_HZ))
        cpu_percent = 100 * (cpu_s(self.pid) - cpu_before_s) / length_s

        # A line's `t` is the stamp of its last sample, which is the moment of pushing, give or take clock correction.
        first_read_s: dict[int, float] = {}
        for read_s, line in lines:
            stamp_s = json.loads(line)["t"]
            if stamp_s and stamp_s >= start_s:
                first_read_s.setdefault(bisect.bisect(pushed_s, stamp_s + 0.5 / RATE_HZ), read_s - stamp_s)
        latencies_ms = [1000 * latency_s for latency_s in first_read_s.values()]
        return {
            "steps": len(latencies_ms),
            "median_ms": round(statistics.median(latencies_ms), 3),
            "p99_ms": round(statistics.quantiles(latencies_ms, n=100, method="inclusive")[98], 3),
            "max_ms": round(max(latencies_ms), 3),
            "cpu_percent": round(cpu_percent, 2),
        }

    def stay_silent(self, length_s: float) -> dict[str, float]:
        cpu_before_s = cpu_s(self.pid)
        list(self.lines_until(pylsl.local_clock() + length_s))
        return {"cpu_percent": round(100 * (cpu_s(self.pid) - cpu_before_s) / length_s, 2)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="for each of idle and busy (default 60)")
    parser.add_argument("--programs", type=Path, default=ROOT / "target/release", help="the folder with mi-core")
    options = parser.parse_args()

    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    except PermissionError:
        print("note: without root, the busy figures include this script's own waits for a core", file=sys.stderr)
    os.environ["LSLAPICFG"] = str(SHARED / "lsl_api.cfg")  # liblsl reads it on first use
    name, cores = f"latency{os.getpid()}", len(os.sched_getaffinity(0))
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 4, RATE_HZ, "float32", name))
    with ExitStack() as stack:
        folder = os.environ["MI_CORE_STATE_DIR"] = stack.enter_context(tempfile.TemporaryDirectory())
        model = f"{folder}/explore.model"
        subprocess.run([options.programs / "mi-train", RECORDING, "-o", model], check=True, capture_output=True)
        command = [f"{options.programs}/mi-core", "--source", f"lsl:{name}", "--model", model, "--json"]
        replay = Replay(outlet, stack.enter_context(running(command)))
        if not outlet.wait_for_consumers(30):
            sys.exit("mi-core did not connect")

        replay.stream(WARM_UP_S)
        idle = replay.stream(options.seconds)
        with ExitStack() as load:
            for _ in range(cores):
                load.enter_context(running([sys.executable, "-c", "while True: pass"]))
            busy = replay.stream(options.seconds)
        silent = replay.stay_silent(options.seconds / 4)
    print(json.dumps({"cores": cores, "idle": idle, "busy": busy, "silent": silent}))


if __name__ == "__main__":
    main()
