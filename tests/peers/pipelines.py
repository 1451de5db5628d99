"""Computes what each example pipeline should say, with SciPy and scikit-learn. Prints one JSON object.

Usage: pipelines.py DATA_FOLDER CASE [FILE]
"""

import json
import sys
from pathlib import Path
from xml.dom import minidom

import mne
import numpy as np
import tomllib
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score

DATA = Path(sys.argv[1])
ERP_INTERVALS_MS = [[100, 150], [150, 200], [200, 250], [250, 400], [400, 800]]


def causal(sos, x):
    """Filters as if the first sample had always been there."""
    return signal.sosfilt(sos, x, axis=0, zi=signal.sosfilt_zi(sos)[:, :, None] * x[0])[0]


def log_variance(x, samples):
    """Row i is for the window that ends with sample i."""
    full = np.log(sliding_window_view(x, samples, axis=0).var(axis=-1, ddof=1))
    return np.vstack([np.full((samples - 1, x.shape[1]), np.nan), full])


def mu_power():
    rows = np.loadtxt(DATA / "explore/MItest_24-01-27_ExG.csv", delimiter=",", skiprows=1)
    mu = causal(signal.butter(5, [10, 14], "bandpass", fs=250, output="sos"), rows[:, [2, 4]])
    return rows[:, 0], log_variance(mu, 125)


def physionet(run, channels):
    raw = mne.io.read_raw_edf(DATA / f"physionet/S001R{run:02}.edf", verbose="error")
    return raw.get_data(channels).T * 1e6, raw.annotations


def interval_means(x, at, rate_hz, baseline_ms, intervals_ms):
    def mean(interval_ms):
        start, end = (at + round(ms * rate_hz / 1000) for ms in interval_ms)
        return x[start:end].mean(axis=0)

    return np.concatenate([mean(interval_ms) - mean(baseline_ms) for interval_ms in intervals_ms])


def lda(runs):
    features, labels = (np.concatenate(part) for part in zip(*runs))
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(features, labels)


def rhythm():
    return {"cursor": (2 - mu_power()[1].mean(axis=1))[124:]}


def readiness():
    def trials(run):
        x, cues = physionet(run, ["C3..", "Cz..", "C4.."])
        cues = [cue for cue in cues if cue["description"] != "T0"]
        intervals_ms = [[-300, -200], [-200, -100], [-100, 0]]
        features = [interval_means(x, round(cue["onset"] * 160), 160, [-1000, -800], intervals_ms) for cue in cues]
        return np.array(features), [cue["description"] == "T2" for cue in cues]

    return {"readiness": lda([trials(4), trials(8)]).decision_function(trials(12)[0])}


def oddball(intervals_ms):
    runs = []
    for run in range(1, 7):
        rows = np.loadtxt(DATA / f"p300/run_{run}.csv", delimiter=",", skiprows=1)
        flashes = [at for at in np.flatnonzero(rows[:, 6]) if 51 <= at <= len(rows) - 205]
        features = [interval_means(rows[:, 1:5], at, 256, [-200, 0], intervals_ms) for at in flashes]
        runs.append((np.array(features), rows[flashes, 6] == 2))
    return runs


def erp(fitted):
    """Fits to five runs, with the intervals that training picked, and runs on the sixth."""
    *training, (features, labels) = oddball(tomllib.loads(fitted)["feature"][0]["chain"][1]["intervals_ms"])
    outputs, choices, seen = lda(training).decision_function(features), [], ([], [])
    for output, is_target in zip(outputs, labels):
        seen[int(is_target)].append(output)
        repetitions = min(map(len, seen))
        if repetitions >= 2 and (repetitions >= 6 or abs(np.mean(seen[1]) - np.mean(seen[0])) >= 0.5):
            choices.append(1 + np.argmax([np.mean(own) for own in seen]))
            seen = ([], [])
    runs = oddball(ERP_INTERVALS_MS)
    folds = [(lda(runs[:at] + runs[at + 1 :]), *runs[at]) for at in range(6)]
    aucs = [roc_auc_score(y, model.decision_function(x)) for model, x, y in folds]
    fixed_auc = np.average(aucs, weights=[y.sum() * (~y).sum() for _, _, y in folds])
    return {"trial": outputs, "choice": choices, "fixed_auc": fixed_auc}


def adaptation():
    """Both rules as they are usually written, with means of the features and a share of 0.05."""
    first, _, _, _, _, (features, labels) = oddball(ERP_INTERVALS_MS)
    model = lda([first])
    pooled, means, outputs = first[0].mean(axis=0), model.means_.copy(), {"pooled-mean": [], "class-means": []}
    for x, is_target in zip(features, labels):
        outputs["pooled-mean"].append(model.decision_function([x - pooled + first[0].mean(axis=0)])[0])
        weights = np.linalg.solve(model.covariance_, means[1] - means[0])
        outputs["class-means"].append(weights @ (x - means.mean(axis=0)) + np.log(model.priors_[1] / model.priors_[0]))
        pooled += 0.05 * (x - pooled)
        means[int(is_target)] += 0.05 * (x - means[int(is_target)])
    return outputs


def hybrid(datagrams):
    times_s, power = mu_power()
    eyes = physionet(4, ["Fp1.", "Fp2."])[0].mean(axis=1, keepdims=True)
    motion = log_variance(causal(signal.butter(2, 5, fs=160, output="sos"), eyes), 160)[:, 0]
    evidence = (2 - power.mean(axis=1))[129::10]
    cursor = signal.lfilter([0.1], [1, -0.9], evidence, zi=[0.9 * evidence[0]])[0]
    select, is_on = [], False
    for at in range(49, 250 * 100, 50):
        calm = 3 - power[at].mean() - motion[int((times_s[at] - times_s[0] + 1e-6) * 160)] / 4
        if np.isfinite(calm):
            is_on = calm > (0 if is_on else 0.5)
            select.append(float(is_on))
    pyff = []
    for datagram in datagrams.splitlines():
        root = minidom.parseString(datagram).documentElement
        (variable,) = root.getElementsByTagName("control-signal")[0].childNodes
        assert (root.tagName, root.getAttribute("version")) == ("bci-signal", "1.0")
        assert (variable.tagName, variable.getAttribute("name")) == ("f", "cl_output")
        pyff.append(float(variable.getAttribute("value")))
    return {"cursor": cursor[: 25 * 100 - 12], "select": select, "pyff": pyff}


case = {case.__name__: case for case in [rhythm, readiness, erp, adaptation, hybrid]}[sys.argv[2]]
result = case(*[Path(path).read_text() for path in sys.argv[3:]])
print(json.dumps({key: np.asarray(value, dtype=float).tolist() for key, value in result.items()}))
