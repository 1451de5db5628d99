"""Measures how far mi-record's markers lie from the moments when its cues reach a terminal.

Usage: cue_timing.py MI_RECORD BLOCKS, in an empty folder. Prints the differences in ms as JSON.

It plays a headset on LSL, whose samples come late and in lumps, and the terminal, and reads LSL's clock for both.
"""

import csv
import json
import os
import pty
import random
import re
import signal
import sys
import termios
import threading
import time

import pylsl

RATE_HZ = 250
DELAY_S = 0.08
NAME = f"cue-timing-{os.getpid()}"
CUES = ("sw_0", "sw_1")
BACKGROUND = re.compile(rb"48;5;(19|28)m")


def stream_eeg() -> None:
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(NAME, "EEG", 4, RATE_HZ, "float32", NAME))
    stamp_s = pylsl.local_clock()
    while True:
        time.sleep(random.uniform(0.01, 0.06))
        while stamp_s < pylsl.local_clock() - DELAY_S:
            outlet.push_sample([random.gauss(0, 10) for _ in range(4)], stamp_s)
            stamp_s += 1 / RATE_HZ


def watch(terminal: int) -> list[float]:
    """The time at which each new background colour arrived."""
    shown_s, colour = [], None
    while True:
        try:
            text = os.read(terminal, 1 << 16)
        except OSError:
            return shown_s
        now_s = pylsl.local_clock()
        if not text:
            return shown_s
        if (found := BACKGROUND.search(text)) and found[1] != colour:
            colour = found[1]
            shown_s.append(now_s)


def main() -> None:
    program, blocks = sys.argv[1:]
    child, terminal = pty.fork()
    if child == 0:
        termios.tcsetwinsize(0, (24, 80))
        options = ["--source", f"lsl:{NAME}", "-f", NAME, "--blocks", blocks, "--rest", "0.3,0.5", "--imagery", "0.3"]
        os.execve(program, [program, *options], {**os.environ, "TERM": "xterm-256color", "NO_COLOR": ""})
    signal.alarm(120 + int(blocks))
    threading.Thread(target=stream_eeg, daemon=True).start()

    seen = b""
    while b"key:" not in seen:
        seen += os.read(terminal, 1 << 16)
    (info,) = pylsl.resolve_byprop("source_id", f"mi-switch:mi-record_{NAME}_Marker", timeout=30)
    inlet = pylsl.StreamInlet(info)
    inlet.info(timeout=30)  # Asked for on the first pull, by when the stream is gone.
    inlet.open_stream(timeout=30)
    os.write(terminal, b"\r")
    shown_s = watch(terminal)
    assert os.waitpid(child, 0)[1] == 0

    with open(f"data/{NAME}_Marker.csv") as file:
        stored_s = [float(row["TimeStamp"]) for row in csv.DictReader(file) if row["Code"] in CUES]
    published_s = [stamp_s for (code,), stamp_s in zip(*inlet.pull_chunk(timeout=1), strict=True) if code in CUES]
    differences_ms = {
        kind: [1000 * (marker_s - cue_s) for marker_s, cue_s in zip(markers_s, shown_s, strict=True)]
        for kind, markers_s in (("stored", stored_s), ("published", published_s))
    }
    print(json.dumps(differences_ms), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
