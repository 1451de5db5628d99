"""Sends NAME-eeg at 100 Hz and NAME-nirs at 2 Hz over LSL until stdin ends. A sample's value is its time since the start."""

import itertools
import select
import sys

from pylsl import StreamInfo, StreamOutlet, local_clock

eeg, nirs = (
    StreamOutlet(StreamInfo(f"{sys.argv[1]}-{kind.lower()}", kind, 1, rate_hz, "double64", f"{sys.argv[1]}{kind}"))
    for kind, rate_hz in [("EEG", 100), ("NIRS", 2)]
)
print("ready", flush=True)
start_s = local_clock()
for tick in itertools.count():
    if select.select([sys.stdin], [], [], max(0, start_s + tick / 100 - local_clock()))[0]:
        break
    for outlet in [eeg] if tick % 50 else [eeg, nirs]:
        outlet.push_sample([tick / 100], start_s + tick / 100)
