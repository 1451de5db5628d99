# %% [markdown]
# # From a recording to a live decision
#
# Run this as a script, or cell by cell in VS Code or, with Jupytext, in Jupyter. It needs `mi-switch[all]`, and saves
# its plots and the model in the current folder. Set `RECORDING` to a file of yours with cues for rest and imagery.
# Without one it records the simulator, which shows the plumbing and nothing about a brain.

# %%
import os
import subprocess
import time

import matplotlib.pyplot as plt
import mi_switch

RECORDING = os.environ.get("MI_RECORDING")
if not RECORDING:
    RECORDING = "data/tutorial_ExG.csv"
    if not os.path.exists(RECORDING):
        subprocess.check_output(["mi-record", "--source", "sim", "--fast", "--blocks", "12", "-f", "tutorial"])

recording = mi_switch.read(RECORDING)
print(recording)

# %% [markdown]
# ## Look at it
# The recording is NumPy arrays in µV, and `to_mne` makes a `Raw` of it. Look for peaks near 10 and 20 Hz.

# %%
raw = recording.to_mne()
spectrum = raw.compute_psd(fmin=2, fmax=45, n_fft=round(2 * recording.rate_hz), verbose="error")
figure, axes = plt.subplots(figsize=(7, 3.5), layout="constrained")
axes.semilogy(spectrum.freqs, 1e12 * spectrum.get_data().T, label=spectrum.ch_names)
axes.set(xlabel="Frequency, Hz", ylabel="Power, µV²/Hz")
axes.legend()
figure.savefig("spectrum.png")

# %% [markdown]
# ## Train
# We keep the last quarter aside. In a notebook, a cell that ends with `model` shows its report with charts.

# %%
split_s = 0.75 * raw.times[-1]
early, late = raw.copy().crop(tmax=split_s), raw.copy().crop(tmin=split_s)
model = mi_switch.train([early])
model.save("tutorial.model")
print(model.report["verdict"], model.report["fit_to_drive"])
model  # noqa: B018

# %% [markdown]
# ## Test on what it has not seen

# %%
evaluation = model.evaluate([late])
print(evaluation)

# %% [markdown]
# ## Decide, chunk by chunk
# A `Feed` takes samples as your amplifier delivers them. `fast` runs it on their own clock; leave that out when live.

# %%
ride = mi_switch.Recording.from_mne(late)
readings = []
with mi_switch.Feed(model, ride.rate_hz, mi_switch.Options(fast=True, montage=ride.channels)) as feed:
    for start in range(0, len(ride.times_s), 32):
        readings += feed.push_chunk(ride.times_s[start : start + 32], ride.samples_uv[start : start + 32])

times_s = [reading.time_s for reading in readings]
figure, axes = plt.subplots(figsize=(9, 3.5), layout="constrained")
axes.plot(times_s, [reading.smoothed for reading in readings], label="evidence of imagery")
axes.fill_between(times_s, 0, 1, [reading.command == "go" for reading in readings], alpha=0.25, label="go")
for row, cue in enumerate(ride.annotations):
    axes.axvline(cue.onset_s, color="grey", linewidth=0.5)
    axes.text(cue.onset_s, 1.02 + 0.05 * (row % 3), cue.code, fontsize=8)
codes = next(note for note in evaluation.notes if note.startswith("Codes"))
axes.set(xlabel=f"Time, s. {codes}", ylim=(0, 1))
figure.legend(loc="outside lower center", ncols=2)
figure.savefig("decisions.png")

# %% [markdown]
# ## Decide live
# A `Switch` reads a source on its own threads, and you poll it. Here the file is replayed in real time; for a headset,
# give `"lsl"`. Nothing arms it, so its `speed` stays 0. Read docs/safety.md before you change that.

# %%
with mi_switch.Switch("tutorial.model", f"file:{RECORDING}") as switch:
    for _ in range(6):
        time.sleep(0.5)
        now = switch.get_data()
        print(f"{now.status}: {now.command}, evidence {now.smoothed:.2f}, speed {now.speed}")
