"""python_package.py MODEL RECORDING EXPECTED.jsonl: the installed wheel decides as mi-core does, and fails clearly."""

import csv
import json
import os
import sys
import time
import unittest
from pathlib import Path

from mi_switch import Feed, Options, Switch, SwitchError

model, recording, expected = map(Path, sys.argv[1:])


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

    def test_mistakes_are_explained(self):
        self.assertRaisesRegex(SwitchError, "nowhere.model", Switch, "nowhere.model", "sim")
        self.assertRaisesRegex(SwitchError, "speed limit", Feed, model, 250, Options(max_speed=2))
        self.assertRaisesRegex(SwitchError, "FCz, C3", Feed(model, 250).push, 0, [1, 2])
        with Switch(model, "sim") as switch:
            self.assertRaisesRegex(SwitchError, "simulator", switch.arm)


unittest.main(argv=sys.argv[:1])
