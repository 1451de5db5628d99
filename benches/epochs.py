#!/usr/bin/env python3
"""Scores `EpochClassifier`, MNE's CSP and pyRiemann's tangent space on the same folds of ../shared/data/riders.

Prints the table of docs/python.md, which has the method. Needs the package installed, and .ci/requirements.txt.
"""

import argparse
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mi_switch import EpochClassifier, Recording, read
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.stats import wilcoxon
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

RIDERS = Path(__file__).resolve().parent.parent.parent / "shared/data/riders"
PREFERRED = ["C3", "Cz", "C4", "F3", "F4", "P3", "P4", "Pz", "FC1", "FC2", "CP5", "CP6", "CP1"]
AFTER_CUE_S, LENGTH_S = 0.5, 3.0
TASKS = {
    "Imagery against rest": {"idle": 0, "left": 1, "right": 1},
    "Left against right": {"left": 0, "right": 1},
}


def cues(run: Recording) -> list[tuple[float, str]]:
    """Where there is no idle cue, rest follows each imagery."""
    found = [(cue.onset_s, cue.code) for cue in run.annotations]
    if all(code != "idle" for _, code in found):
        found += [(cue.onset_s + cue.duration_s, "idle") for cue in run.annotations]
    return sorted(found)


def epochs(runs: list[Recording], classes: dict[str, int], is_filtered: bool) -> tuple[Any, Any, Any]:
    """The epochs, their labels and their runs."""
    channels = [name for name in PREFERRED if all(name in run.channels for run in runs)][:8]
    found = []
    for number, run in enumerate(runs):
        signals = run.samples_uv[:, [run.channels.index(name) for name in channels]].T
        signals = mne.filter.filter_data(signals, run.rate_hz, 8, 32, method="iir") if is_filtered else signals
        for onset_s, code in cues(run):
            start, length = round((onset_s + AFTER_CUE_S) * run.rate_hz), round(LENGTH_S * run.rate_hz)
            if code in classes and start + length <= signals.shape[1]:
                found.append((signals[:, start : start + length], classes[code], number))
    data, labels, numbers = map(np.array, zip(*found, strict=True))
    return data, labels, numbers


def aucs(runs: list[Recording], classes: dict[str, int]) -> list[float]:
    ours = EpochClassifier(rate_hz=runs[0].rate_hz)
    csp = make_pipeline(mne.decoding.CSP(n_components=4, reg="oas"), LinearDiscriminantAnalysis())
    tangent = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    raw, filtered = epochs(runs, classes, False), epochs(runs, classes, True)
    return [
        cross_val_score(
            pipeline, X, y, groups=run, cv=LeaveOneGroupOut(), scoring="roc_auc", error_score="raise"
        ).mean()
        for pipeline, (X, y, run) in [(ours, raw), (ours, filtered), (csp, filtered), (tangent, filtered)]
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefixes", nargs="*", default=[""], help="only the riders whose names begin so")
    prefixes = tuple(parser.parse_args().prefixes)
    mne.set_log_level("error")
    folders = [folder for folder in sorted(RIDERS.iterdir()) if folder.name.startswith(prefixes)]
    riders = [[read(path) for path in sorted(folder.glob("*.edf"))] for folder in folders]
    print("| Mean AUC | People | Ours, unfiltered | Ours | CSP, LDA | Tangent space, logistic regression |")
    print("|---" * 6 + "|")
    for task, classes in TASKS.items():
        able = [runs for runs in riders if {classes.get(code) for _, code in cues(runs[0])} >= {0, 1}]
        if not able:
            continue
        unfiltered, ours, *peers = np.transpose([aucs(runs, classes) for runs in able])
        cells = [f"{unfiltered.mean():.3f}", f"{ours.mean():.3f}"] + [
            f"{peer.mean():.3f} (ahead in {(peer > ours).sum()}, p = {wilcoxon(peer, ours).pvalue:.2g})"
            for peer in peers
        ]
        print(f"| {task} | {len(able)} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
