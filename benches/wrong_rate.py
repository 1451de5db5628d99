#!/usr/bin/env python3
"""Where a wrong sampling rate begins to matter: replays unseen runs as if the headset ran so much faster.

The stamps stay regular, so the rate check cannot see it. For each error it prints the mean of all riders, and then
the largest of each measure.
"""

# Neither SciPy nor the tools beside the project come with types.
# mypy: disable-error-code="import-untyped, import-not-found"
from __future__ import annotations

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from scipy import signal

sys.path.append(str(Path(__file__).resolve().parents[2] / "shared/tools"))
from riders import Cue, Row, arguments, calibration, call, folders, fullest_day, pooled, read_runs, report, train
from score import read_steps, score
from stand_in import without_drift

ERRORS_PERCENT = [-20, -10, -5, -3, 0, 3, 5, 10, 20]


def measure(programs: Path, folder: Path) -> list[Row]:
    runs = [without_drift(run) for run in fullest_day(read_runs(folder, 8))]
    rows, unseen = [], runs[-1]
    with tempfile.TemporaryDirectory() as name:
        model = Path(name, "model")
        train(programs, calibration(runs), model)
        for percent in ERRORS_PERCENT:
            stretch = 1 + percent / 100
            samples_uv = signal.resample_poly(unseen.samples_uv, 100 + percent, 100, axis=0)
            cues = [Cue(cue.start * stretch, cue.end * stretch, cue.imagery) for cue in unseen.cues]
            run = replace(unseen, samples_uv=samples_uv, cues=cues)
            live = run.write(Path(name, "live"), markers=False)
            lines = call(programs / "mi-core", "--model", model, "-m", live, "--fast", "--json").splitlines()
            rows.append({"name": f"{percent:+}%"} | score([(read_steps(lines), run.periods())]))
    return rows


if __name__ == "__main__":
    args = arguments(__doc__).parse_args()
    measured = [row for folder in folders(args) for row in measure(args.bin, folder)]
    for error in ERRORS_PERCENT:
        group = [row for row in measured if row["name"] == f"{error:+}%"]
        report(pooled(f"mean{error:+}%", group))
        report(pooled(f"largest{error:+}%", group, max))
