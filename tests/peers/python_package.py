"""python_package.py MODEL RECORDING EXPECTED.jsonl MI_CORE: a wheel that only drives decides as mi-core does."""

import csv
import dataclasses
import json
import os
import pickle
import socket
import subprocess
import sys
import tempfile
import time
import unittest
from ctypes import byref, c_double, c_size_t
from itertools import chain
from pathlib import Path

from mi_switch import Feed, InvalidError, MismatchError, Options, RefusedError, Switch, SwitchError, UnitWarning
from mi_switch._native import library

model, recording, expected, mi_core = map(Path, sys.argv[1:])
rows = [[float(cell) for cell in row] for row in list(csv.reader(recording.read_text().splitlines()))[1:]]
times_s, samples_uv = [row[0] for row in rows], [row[1:] for row in rows]


class Package(unittest.TestCase):
    def test_pushed_samples_give_the_programs_decisions_without_a_thread(self):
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

    def test_chunks_of_any_length_give_the_readings_of_single_samples(self):
        def readings(mode, push):
            with Feed(model, 250, Options(fast=True, bench_test=True, mode=mode)) as feed:
                feed.arm()
                return push(feed)

        def in_chunks(length):
            chunks = [slice(start, start + length) for start in range(0, len(rows), length)]
            return lambda feed: [step for at in chunks for step in feed.push_chunk(times_s[at], samples_uv[at])]

        for mode, is_shown in ("hold", lambda step: step.speed > 0), ("ask", lambda step: step.asks):
            singly = readings(mode, lambda feed: list(filter(None, map(feed.push, times_s, samples_uv))))
            self.assertTrue(any(map(is_shown, singly)))
            for length in 1, 37, len(rows):
                steps = readings(mode, in_chunks(length))
                self.assertEqual(steps, singly)
        self.assertEqual(pickle.loads(pickle.dumps(steps)), singly)
        self.assertEqual(dataclasses.asdict(steps[-1]), dataclasses.asdict(singly[-1]))
        self.assertEqual(dataclasses.replace(steps[-1], turn=1), dataclasses.replace(singly[-1], turn=1))
        self.assertEqual(Feed(model, 250).push_chunk([], []), [])

    def test_the_c_call_keeps_to_the_room_and_the_size_that_it_is_given(self):
        stamps, values = (c_double * 100)(*times_s[:100]), (c_double * 400)(*chain(*samples_uv[:100]))
        speeds, count = (c_double * 4)(9, 9, 9, 9), c_size_t(3)
        with Feed(model, 250, Options(fast=True)) as feed:
            self.assertFalse(library.mi_push_chunk(feed._pointer, stamps, values, 100, 4, speeds, 8, byref(count)))
            self.assertEqual((list(speeds), count.value, feed.get_data().time_s), ([0, 0, 0, 9], 3, times_s[99]))
            self.assertIn(b"4 steps ended", library.mi_last_error())
            self.assertTrue(library.mi_push_chunk(feed._pointer, stamps, values, 100, 4, None, 0, None))

    def test_volts_are_named_and_a_flat_signal_is_not(self):
        with Feed(model, 250, Options(fast=True)) as feed, self.assertWarnsRegex(UnitWarning, "volts"):
            steps = feed.push_chunk(times_s, [[1e-6 * value for value in sample] for sample in samples_uv])
        self.assertEqual((steps[-1].status, {step.command for step in steps}), ("bad-signal", {"stop"}))
        self.assertIn("volts", feed.take_notice())
        with Feed(model, 250, Options(fast=True)) as feed:
            feed.push_chunk(times_s, [[0.0] * 4] * len(rows))
            self.assertNotIn("volts", "".join(iter(feed.take_notice, None)))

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
        self.assertRaisesRegex(InvalidError, "speed limit.*max_speed=2", Feed, model, 250, Options(max_speed=2))
        self.assertRaisesRegex(MismatchError, "FCz, C3.*`montage`", Feed(model, 250).push, 0, [1, 2])
        self.assertRaisesRegex(MismatchError, "has 2 values", Feed(model, 250).push_chunk, [0, 1], [[1, 2]] * 2)
        self.assertRaisesRegex(InvalidError, "transpose", Feed(model, 250).push_chunk, [0, 1], [[1, 2]] * 4)
        self.assertRaisesRegex(InvalidError, "same length", Feed(model, 250).push_chunk, [0, 1], [[1] * 3, [1] * 5])
        with Switch(model, "sim") as switch:
            self.assertRaisesRegex(RefusedError, "simulator.*`bench_test`", switch.arm)


unittest.main(argv=sys.argv[:1])
