"""gaze.py | mi-core assist: steers by an LSL stream of type Gaze, whose first channel runs from 0 (left) to 1."""

import math

import pylsl  # type: ignore[import-untyped, import-not-found, unused-ignore]

# Looking within this of the middle goes straight.
DEAD_ZONE = 0.15

inlet = pylsl.StreamInlet(pylsl.resolve_byprop("type", "Gaze")[0], max_buflen=1)
while True:
    samples, _ = inlet.pull_chunk(timeout=0.05)
    if samples and math.isfinite(samples[-1][0]):
        turn = 2 * samples[-1][0] - 1
        print("turn", turn if abs(turn) > DEAD_ZONE else 0, flush=True)
