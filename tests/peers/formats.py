"""Checks our readers and our EDF writer against MNE and pyxdf.

formats.py make FOLDER           writes odd EDF, BDF, BrainVision and GDF files
formats.py compare FILE CSV ...  fails unless their reading of each file agrees with its Explore CSV
"""

import struct
import sys
from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd
import pybv
import pyxdf

mne.set_log_level("ERROR")
NO_MARKERS = ["BAD_ACQ_SKIP", "New Segment/"]


def make(folder):
    rng = np.random.default_rng(1)
    times = np.arange(20 * 256) / 256
    eeg = 40 * np.sin(2 * np.pi * 10 * times) + rng.normal(0, 5, times.size)
    notes = [edfio.EdfAnnotation(onset, None, text) for onset, text in [(0.5, "rest"), (7.25, "a, ü"), (19, "=1+1")]]
    units = [("C3", "uV", 1), ("Cz", "mV", 1e-3), ("C4", "V", 1e-6)]
    signals = [edfio.EdfSignal(eeg * scale, 256, label=name, physical_dimension=unit) for name, unit, scale in units]
    slow = edfio.EdfSignal(40 * np.sin(2 * np.pi * 10 * times[::2]), 128, label="Pz", physical_dimension="uV")
    edfio.Edf([*signals, slow], annotations=notes, data_record_duration=0.5).write(folder / "mixed.edf")

    status = np.full(times.size, 1 << 20)
    for sample, code in [(300, 1), (1000, 200), (4000, 1)]:
        status[sample : sample + 8] += code
    full = (-(1 << 23), (1 << 23) - 1)
    trigger = edfio.BdfSignal(status.astype(float), 256, label="Status", physical_range=full, digital_range=full)
    wide = edfio.BdfSignal(eeg - 68_000, 256, label="C3", physical_dimension="uV", physical_range=(-262144, 262143))
    edfio.Bdf([wide, trigger]).write(folder / "status.bdf")

    for form in ["binary_float32", "binary_int16"]:
        volts, events = np.array([eeg, -eeg]) * 1e-6, np.array([[300, 1], [1000, 200]])
        pybv.write_brainvision(
            data=volts, sfreq=256, ch_names=["C3", "C4"], fname_base=form, folder_out=folder, events=events, fmt=form
        )
    write_gdf_2(folder / "second.gdf", eeg)


def write_gdf_2(path, eeg):
    """One channel of floats in records of 32 samples, and two events."""
    header = bytearray(512)
    header[:8], header[256:258] = b"GDF 2.10", b"C3"
    struct.pack_into("<H", header, 184, 2)
    struct.pack_into("<qIIH", header, 236, eeg.size // 32, 32, 256, 1)
    struct.pack_into("<H4d", header, 358, 4275, -200, 200, -100, 100)
    struct.pack_into("<II", header, 472, 32, 16)
    events = struct.pack("<BHBf2I2H", 1, 2, 0, 256, 300, 1000, 769, 770)
    path.write_bytes(header + eeg.astype("<f4").tobytes() + events)


def compare_mne(path, times, values, markers):
    raw = mne.io.read_raw(path, preload=True)
    rate = raw.info["sfreq"]
    theirs = [(note["onset"], note["description"]) for note in raw.annotations if note["description"] not in NO_MARKERS]
    if "Status" in raw.ch_names:
        theirs += [(sample / rate, str(code)) for sample, _, code in mne.find_events(raw, mask=0xFFFF)]
    data = raw.get_data(picks="eeg").T * 1e6
    if path.name == "graz.gdf":
        # MNE does not know this file's Latin-1 "µV", and takes its microvolts for volts.
        data /= 1e6
    # We leave out the filling of the last record, and nothing else.
    assert 0 <= len(data) - len(values) < rate
    assert (data[len(values) :] == data[-1]).all()
    errors = np.abs(data[: len(values)] - values)
    if path.name == "mixed.edf":
        # MNE interpolates the slow channel through the Fourier transform of the whole file.
        assert errors[12:-12, -1].max() < 0.2
        errors = errors[:, :-1]
    assert errors.max() < (0.05 if path.stem == "written" else 1e-4), errors.max()
    # EDF has no stamps, so a marker's place is compared in samples.
    ours = [(np.interp(time, times, np.arange(len(times))) / rate, code) for time, code in markers]
    assert_same_markers(ours, theirs, 1e-5)
    if path.stem != "written":
        np.testing.assert_allclose(times, raw.times[: len(times)], atol=1e-6, rtol=0)


def compare_xdf(path, times, values, markers):
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    texts = [stream for stream in streams if stream["info"]["channel_format"] == ["string"]]
    (signal,) = [s for s in streams if s["info"]["channel_format"] != ["string"] and len(s["time_stamps"])]
    np.testing.assert_allclose(values, signal["time_series"], atol=1e-4, rtol=0)
    np.testing.assert_allclose(times, signal["time_stamps"], atol=1e-4, rtol=0)
    theirs = [(time, code) for text in texts for time, (code,) in zip(text["time_stamps"], text["time_series"])]
    assert_same_markers(markers, theirs, 1e-4)


def assert_same_markers(ours, theirs, tolerance_s):
    ours, theirs = (sorted((code, time) for time, code in markers) for markers in (ours, theirs))
    assert [code for code, _ in ours] == [code for code, _ in theirs]
    np.testing.assert_allclose([time for _, time in ours], [time for _, time in theirs], atol=tolerance_s, rtol=0)


def compare(theirs, ours):
    table = pd.read_csv(ours).to_numpy()
    marks = pd.read_csv(str(ours).replace("_ExG", "_Marker"), dtype={"Code": str})
    markers = [(time, code.removeprefix("'")) for time, code in marks.to_numpy() if not code.endswith("/end")]
    (compare_xdf if theirs.suffix == ".xdf" else compare_mne)(theirs, table[:, 0], table[:, 1:], markers)


if __name__ == "__main__":
    paths = [Path(argument) for argument in sys.argv[2:]]
    if sys.argv[1] == "make":
        make(*paths)
    else:
        for pair in zip(paths[::2], paths[1::2], strict=True):
            print(pair[0], file=sys.stderr)
            compare(*pair)
