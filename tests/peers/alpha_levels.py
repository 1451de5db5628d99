"""Works out alpha practice with SciPy, and prints it as JSON. It looks for no artefacts.

alpha_levels.py BASELINE.edf PRACTICE.edf CHANNELS DEVIATIONS
"""

import json
import sys

import mne
import numpy as np
from scipy import signal

SECONDS = 60


def shares(path, channels):
    """Each second's power by hertz over its power from 5 to 25 Hz, as the mean over the channels."""
    raw = mne.io.read_raw_edf(path, verbose="ERROR").rename_channels(lambda name: name.strip("."))
    rate = round(raw.info["sfreq"])
    seconds = raw.get_data(channels, stop=SECONDS * rate).reshape(len(channels), SECONDS, rate)
    _, power = signal.welch(seconds, rate, window=signal.windows.hann(rate), detrend="linear")
    return (power / power[..., 5:26].sum(axis=-1, keepdims=True)).mean(axis=0)


def main(baseline_path, practice_path, channels, deviations):
    spectra = [shares(path, channels.split(",")) for path in (baseline_path, practice_path)]
    mean = spectra[0].mean(axis=0)
    peak = max((hz for hz in signal.find_peaks(mean)[0] if 7 <= hz <= 13), key=lambda hz: mean[hz])
    baseline, practice = (spectrum[:, peak - 1 : peak + 2].sum(axis=1) for spectrum in spectra)
    low, high = baseline.mean() + float(deviations) * baseline.std() * np.array([-1, 1])
    low = baseline.min() if low < 0 else low
    levels = np.interp(practice, [low, high], [0, 100])
    fields = {"alpha_peak_fq": int(peak), "min_alpha_level": low, "max_alpha_level": high}
    print(json.dumps({**fields, "alpha_level": list(practice), "normalized_alpha_level": list(levels)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
