"""python_package.py MODEL RECORDING EXPECTED.jsonl MI_CORE: the wheel decides as mi-core does, and fails clearly."""

import csv
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

from mi_switch import Feed, Options, Switch, SwitchError

model, recording, expected, mi_core = map(Path, sys.argv[1:])


class Package(unittest.TestCase):
    def test_pushed_samples_give_the_programs_decisions_without_a_thread(self):
        rows = [[float(cell) for cell in row] for row in list(csv.reader(recording.read_text().splitlines()))[1:]]
        with Feed(model, 250, Options(fast=True, montage=["C4", "Cz", "C3", "FCz"])) as feed:
            readings = [reading for row in rows if (reading := feed.push(row[0], row[:0:-1]))]
            self.assertEqual(len(os.listdir("/proc/self/task")), 1)
        lines = [json.loads(line) for line in expected.read_text().splitlines()][:-1]
        self.assertEqual(
            [(r.time_s, r.raw, r.probability, r.smoothed, r.command, r.status) for r in readings],
            [
                tuple(line[key] for key in ("t", "raw", "probability", "smoothed", "command", "status"))
                for line in lines
            ],
        )

    def test_a_feed_that_is_left_alone_goes_stale(self):
        with Feed(model, 250) as feed:
            time.sleep(0.4)
            self.assertEqual((feed.get_data().status, feed.get_data().speed), ("stale", 0))
        self.assertEqual(feed.get_data().status, "ended")

    def test_closing_ends_the_threads(self):
        with Switch(model, "sim"):
            self.assertGreater(len(os.listdir("/proc/self/task")), 1)
        time.sleep(0.1)
        self.assertEqual(len(os.listdir("/proc/self/task")), 1)

    def test_a_host_asks_and_uses_an_output_until_mi_core_stops_it(self):
        with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as chair:
            chair.bind(("127.0.0.1", 0))
            chair.settimeout(10)
            outputs = [f"udp:127.0.0.1:{chair.getsockname()[1]}"]
            options = Options(mode="ask", outputs=outputs, bench_test=True, state_folder=folder)
            with Switch(model, "sim", options) as switch:
                switch.arm()
                self.assertTrue(any(json.loads(chair.recv(4096))["drive"]["asks"] == ["wake"] for _ in range(600)))
                reading = switch.get_data()
                self.assertEqual((reading.asks, reading.motion, reading.drive_reason), (("wake",), "none", "parked"))
                subprocess.run([mi_core, "stop", "--state-dir", folder], check=True)
                self.assertEqual(switch.get_data().drive_state, "emergency-stop")

    def test_mistakes_are_explained(self):
        self.assertRaisesRegex(SwitchError, "nowhere.model", Switch, "nowhere.model", "sim")
        self.assertRaisesRegex(SwitchError, "speed limit", Feed, model, 250, Options(max_speed=2))
        self.assertRaisesRegex(SwitchError, "FCz, C3", Feed(model, 250).push, 0, [1, 2])
        with Switch(model, "sim") as switch:
            self.assertRaisesRegex(SwitchError, "simulator", switch.arm)


unittest.main(argv=sys.argv[:1])
