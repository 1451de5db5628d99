"""Recordings as NumPy arrays, and to and from MNE."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from os import PathLike, fsdecode
from typing import TYPE_CHECKING, Any, NamedTuple

from ._native import require
from ._training import call, names, positive
from .errors import MismatchError, UnitError, invalid

if TYPE_CHECKING:
    from mne.io import BaseRaw
    from numpy.typing import ArrayLike

# EEG changes by 0.2 to 300 µV from one sample to the next, so these medians are a unit's mistake.
_SMALLEST_CHANGE_UV, _LARGEST_CHANGE_UV = 1e-3, 1e5
# MNE's annotations for where recordings were joined or samples lost.
_JOINS = ("bad boundary", "edge boundary", "boundary", "gap")
_FILLING = "bad_acq_skip"
# Real markers step back by up to so much, and their order counts for more than their times.
_JITTER_S = 0.1


class Annotation(NamedTuple):
    """A cue or another event, on the clock of `times_s`. Without a duration, a cue lasts until the next."""

    onset_s: float
    duration_s: float
    code: str


class Recording:
    """Samples by channels in µV, with their annotations. A value that is not known is NaN."""

    def __init__(
        self,
        samples_uv: ArrayLike,
        rate_hz: float,
        channels: Sequence[str],
        annotations: Iterable[tuple[float, float, str | int]] = (),
        *,
        times_s: ArrayLike | None = None,
        gaps: Iterable[int] = (),
        name: str = "the arrays",
    ) -> None:
        """`times_s` counts from 0 unless it is given. `gaps` has the index of each sample that follows lost ones."""
        require("numpy", "numpy")
        import numpy as np

        self.samples_uv = np.asarray(samples_uv, dtype=np.float64)
        self.rate_hz, self.channels, self.name = positive("rate_hz", rate_hz), names(channels) or [], name
        count = len(np.atleast_1d(self.samples_uv))
        self.times_s = np.arange(count) / self.rate_hz if times_s is None else np.asarray(times_s, dtype=np.float64)
        try:
            self.annotations = [Annotation(float(at), float(length), str(code)) for at, length, code in annotations]
        except (TypeError, ValueError):
            raise invalid("annotations", "must each be (onset_s, duration_s, code)") from None
        self.gaps = sorted({int(gap) for gap in gaps if 0 < gap < count})
        self.eeg_channels = list(self.channels)
        """Those that hold EEG. The others keep the unit that their file has."""
        self.notes: list[str] = []
        """What was assumed or left out in reading."""
        self._check_shapes()

    def __repr__(self) -> str:
        size = f"{len(self.times_s) / self.rate_hz:.0f} s at {self.rate_hz:g} Hz, {len(self.annotations)} annotations"
        return f"<Recording {self.name}: {', '.join(self.channels)}; {size}>"

    @classmethod
    def from_mne(cls, raw: BaseRaw) -> Recording:
        """The EEG channels that are not marked bad, with the annotations, or else the stim channel's events.

        Spans that are marked `BAD` stay in, since a live switch could not skip them.
        """
        import mne

        picks = mne.pick_types(raw.info, eeg=True)
        if not len(picks):
            raise invalid("raw", "has no good channel of type eeg; see Raw.set_channel_types")
        samples_uv, rate_hz = 1e6 * raw.get_data(picks).T, raw.info["sfreq"]
        annotations, gaps = [], []
        for event in raw.annotations:
            onset_s, duration_s, code = event["onset"] - raw.first_time, event["duration"], event["description"]
            start, end = (max(round(time_s * rate_hz), 0) for time_s in (onset_s, onset_s + duration_s))
            if code.lower() in _JOINS:
                gaps.append(start)
            elif code.lower() == _FILLING:
                samples_uv[start:end] = float("nan")
            elif not code.lower().startswith("bad"):
                annotations.append((onset_s, duration_s, code))
        if not annotations and "stim" in raw.get_channel_types():
            events = mne.find_events(raw, shortest_event=1, verbose="error")
            annotations = [((sample - raw.first_samp) / rate_hz, 0.0, code) for sample, _, code in events]
        name = fsdecode(raw.filenames[0] or raw.info["description"] or "the Raw")
        return cls(samples_uv, rate_hz, [raw.ch_names[at] for at in picks], annotations, gaps=gaps, name=name)

    def to_mne(self) -> BaseRaw:
        """A `Raw` in volts. Its samples are evenly spaced, so annotations go by the sample, and gaps are annotated."""
        require("mne", "mne")
        import mne
        import numpy as np

        is_eeg = np.isin(self.channels, self.eeg_channels)
        info = mne.create_info(self.channels, self.rate_hz, ["eeg" if eeg else "misc" for eeg in is_eeg])
        info["description"] = self.name
        raw = mne.io.RawArray((self.samples_uv * np.where(is_eeg, 1e-6, 1)).T, info, verbose="error")
        events = [*self.annotations, *(Annotation(self.times_s[gap], 0, "BAD boundary") for gap in self.gaps)]
        onsets_s = [event.onset_s for event in events]
        for at in range(1, len(self.annotations)):
            if 0 <= onsets_s[at - 1] - onsets_s[at] < _JITTER_S:
                onsets_s[at] = onsets_s[at - 1]
        ends_s = [onset_s + event.duration_s for onset_s, event in zip(onsets_s, events, strict=True)]
        starts, ends = (np.interp(times_s, self.times_s, raw.times) for times_s in (onsets_s, ends_s))
        return raw.set_annotations(mne.Annotations(starts, ends - starts, [event.code for event in events]))

    def _check_shapes(self) -> None:
        shape, width = self.samples_uv.shape, len(self.channels)
        if len(shape) != 2 or shape[1] != width or not self.samples_uv.size:
            cure = "; transpose it" if shape[:1] == (width,) else ""
            raise invalid("samples_uv", f"has the shape {shape}, and not samples by {width} `channels`{cure}")
        if self.times_s.shape != shape[:1]:
            raise invalid(
                "times_s", f"has the shape {self.times_s.shape}; give one stamp for each of {shape[0]} samples"
            )

    def _for_training(self) -> tuple[dict[str, Any], list[Any]]:
        """The description and the arrays that the library takes."""
        import numpy as np

        self._check_shapes()
        if not np.isfinite(self.times_s).all():
            raise invalid("times_s", f"of {self.name} holds a value that is no number")
        changes_uv = np.abs(np.diff(self.samples_uv[:8192, np.isin(self.channels, self.eeg_channels)], axis=0))
        change_uv = np.median(changes_uv[changes_uv > 0]) if (changes_uv > 0).any() else 1.0
        if change_uv < _SMALLEST_CHANGE_UV:
            raise invalid("samples_uv", f"of {self.name} looks like volts; multiply it by 1e6", UnitError)
        if change_uv > _LARGEST_CHANGE_UV:
            cure = "a Raw holds volts, so multiply microvolts by 1e-6 before you make one"
            raise invalid("samples_uv", f"of {self.name} is far too large for microvolts; {cure}", UnitError)
        if not self.annotations:
            raise invalid("annotations", f"of {self.name} is empty; give the cues of rest and imagery", MismatchError)
        described = {key: getattr(self, key) for key in ("name", "channels", "rate_hz", "annotations", "gaps")}
        return described, [np.ascontiguousarray(array, np.float64) for array in (self.times_s, self.samples_uv)]


def read(
    path: str | PathLike[str],
    *,
    montage: Sequence[str] | None = None,
    rate_hz: float | None = None,
    stream: str | None = None,
    eeg_columns: Sequence[str | int] | None = None,
) -> Recording:
    """Reads every channel of a file that `mi-train` can read.

    `montage` names its unnamed columns, and `stream` picks one in XDF. Where a table does not tell, `rate_hz` gives its
    rate, and `eeg_columns` its EEG: names, places counted from 1, or ranges such as `"2-9"`.
    """
    require("numpy", "numpy")
    import numpy as np

    name = fsdecode(path)
    load = {"recordings": [{"path": name}]} | read_options(montage, rate_hz, stream, eeg_columns)
    found, (times, samples) = call("read", load=load)
    times_s, samples_uv = np.frombuffer(times), np.frombuffer(samples).reshape(-1, len(found["channels"]))
    given = samples_uv, found["rate_hz"], found["channels"], found["annotations"]
    recording = Recording(*given, times_s=times_s, gaps=found["gaps"], name=name)
    recording.eeg_channels, recording.notes = found["eeg"], found["notes"]
    return recording


def read_options(
    montage: Any = None, rate_hz: Any = None, stream: Any = None, eeg_columns: Any = None
) -> dict[str, object]:
    """The options of `read`, as the library takes them."""
    lists = {"montage": names(montage), "eeg_columns": names(eeg_columns)}
    return {"rate_hz": rate_hz and positive("rate_hz", rate_hz), "stream": stream and str(stream), **lists}
