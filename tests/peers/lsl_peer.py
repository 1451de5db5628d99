"""The other end of LSL, in pylsl. Each line of stdin is `[method, arguments]`, and is answered by one line of JSON."""

import contextlib
import csv
import functools
import json
import os
import socket
import sys
import threading
import time

import pylsl

PATIENCE_S = 60
RECORDED_HZ = 250


@functools.cache
def read_rows(path):
    with open(path) as file:
        return [[float(field) for field in row] for row in list(csv.reader(file))[1:]]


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

    def push(self, name, samples, ahead_s=0, unit_s=1):
        """Sends samples as they are due, once there is a receiver, and gives the first one's stamp."""
        outlet = self.outlets[name]
        assert outlet.wait_for_consumers(PATIENCE_S)
        rate, start = outlet.get_info().nominal_srate(), pylsl.local_clock()
        for index, sample in enumerate(samples):
            due = start + (index / rate if rate else 0)
            time.sleep(max(0, due - pylsl.local_clock()))
            outlet.push_sample(sample, (due + ahead_s) / unit_s)
        return start + ahead_s

    def flow(self, name, sample):
        """Sends this sample over and over in the background, until the stream is closed."""

        def send():
            with contextlib.suppress(KeyError):
                while True:
                    self.outlets[name].push_sample(sample)
                    time.sleep(1 / RECORDED_HZ)

        threading.Thread(target=send, daemon=True).start()

    def replay(self, name, path, start_s, end_s, columns=(0, 1, 2, 3)):
        """Sends part of an Explore recording at once, with its own stamps, repeating or skipping rows for the rate."""
        outlet, rows = self.outlets[name], read_rows(path)
        rate = round(outlet.get_info().nominal_srate())
        assert outlet.wait_for_consumers(PATIENCE_S)
        for index in range(start_s * rate, min(end_s * rate, len(rows) * rate // RECORDED_HZ)):
            row, late = divmod(index * RECORDED_HZ, rate)
            stamp, *values = rows[row]
            outlet.push_sample([values[column] for column in columns], stamp + late / rate / RECORDED_HZ)

    def subscribe(self, name):
        (found, *_) = pylsl.resolve_byprop("name", name, timeout=PATIENCE_S)
        inlet = self.inlets[name] = pylsl.StreamInlet(found)
        inlet.open_stream(PATIENCE_S)
        info = inlet.info(PATIENCE_S)
        return {"type": info.type(), "rate": info.nominal_srate(), "labels": info.get_channel_labels()}

    def pull(self, name, count):
        return [self.inlets[name].pull_sample(PATIENCE_S) for _ in range(count)]


if sys.argv[1:2] == ["--host"]:
    os.execvp("unshare", ["unshare", "--map-root-user", "--uts", sys.executable, sys.argv[0], "--rename", sys.argv[2]])
if sys.argv[1:2] == ["--rename"]:
    socket.sethostname(sys.argv[2])

peer = Peer()
for line in sys.stdin:
    method, arguments = json.loads(line)
    print(json.dumps(getattr(peer, method)(**arguments)), flush=True)
