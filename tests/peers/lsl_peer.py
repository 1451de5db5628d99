"""The other end of LSL, in pylsl. Each line of stdin is `[method, arguments]`, and is answered by one line of JSON."""

import csv
import json
import sys
import time

import pylsl

PATIENCE_S = 60


class Peer:
    def __init__(self):
        self.outlets = {}
        self.inlets = {}

    def publish(self, name, kind="EEG", rate=250, form="float32", channels=({},), source_id=None):
        info = pylsl.StreamInfo(name, kind, len(channels), rate, form, source_id or name)
        described = info.desc().append_child("channels")
        for fields in channels:
            channel = described.append_child("channel")
            for key, value in fields.items():
                channel.append_child_value(key, value)
        self.outlets[source_id or name] = pylsl.StreamOutlet(info)

    def close(self, name):
        del self.outlets[name]

    def push(self, name, samples, ahead_s=0):
        """Sends samples as they are due, once there is a receiver, and gives the first one's stamp."""
        outlet = self.outlets[name]
        assert outlet.wait_for_consumers(PATIENCE_S)
        rate, start = outlet.get_info().nominal_srate(), pylsl.local_clock()
        for index, sample in enumerate(samples):
            due = start + (index / rate if rate else 0)
            time.sleep(max(0, due - pylsl.local_clock()))
            outlet.push_sample(sample, due + ahead_s)
        return start + ahead_s

    def replay(self, name, path, speed, repeat=1):
        """Sends an Explore recording in its packets and with its own stamps, each row `repeat` times."""
        outlet = self.outlets[name]
        with open(path) as file:
            rows = [[float(field) for field in row] for row in list(csv.reader(file))[1:]]
        step_s = 1 / outlet.get_info().nominal_srate()
        rows = [[row[0] + again * step_s, *row[1:]] for row in rows for again in range(repeat)]
        assert outlet.wait_for_consumers(PATIENCE_S)
        for first in range(0, len(rows), 33 * repeat):
            packet = rows[first : first + 33 * repeat]
            outlet.push_chunk([row[1:] for row in packet], [row[0] for row in packet])
            time.sleep(len(packet) * step_s / speed)

    def subscribe(self, name):
        (found, *_) = pylsl.resolve_byprop("name", name, timeout=PATIENCE_S)
        inlet = self.inlets[name] = pylsl.StreamInlet(found)
        inlet.open_stream(PATIENCE_S)
        info = inlet.info(PATIENCE_S)
        return {"type": info.type(), "rate": info.nominal_srate(), "labels": info.get_channel_labels()}

    def pull(self, name, count):
        return [self.inlets[name].pull_sample(PATIENCE_S) for _ in range(count)]


peer = Peer()
for line in sys.stdin:
    method, arguments = json.loads(line)
    print(json.dumps(getattr(peer, method)(**arguments)), flush=True)
