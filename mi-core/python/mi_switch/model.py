"""Training, evaluating, saving and loading, as `mi-train` does them."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from math import inf
from os import PathLike, fsdecode
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from ._training import call, names, positive
from .errors import invalid
from .recording import Recording, read_options

if TYPE_CHECKING:
    from mne.io import BaseRaw

    _Given: TypeAlias = str | PathLike[str] | Recording | BaseRaw
    _Codes = str | int | Sequence[str | int] | None


@dataclass(frozen=True, repr=False)
class _Scored:
    report: dict[str, Any]
    """The object that the command prints with `--json`."""
    text: str
    """The same for people."""
    html: str | None
    """The same as a whole page with charts. A model that was loaded has none."""
    notes: list[str]
    """The channels and codes that were taken, and what was assumed or left out."""

    def __repr__(self) -> str:
        return "\n".join([*self.notes, self.text])

    def _repr_html_(self) -> str:
        if self.html is None:
            return f"<pre>{escape(repr(self))}</pre>"
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        # In a frame, the page's style stays out of the notebook.
        page = self.html.replace("&", "&amp;").replace('"', "&quot;")
        style = "width: 100%; height: 48em; border: 0; background: white; resize: vertical"
        return f'<ul>{notes}</ul><iframe title="Report" style="{style}" srcdoc="{page}"></iframe>'


class Evaluation(_Scored):
    """How a model did on other recordings."""


@dataclass(frozen=True, repr=False)
class Model(_Scored):
    """A rider's model with its held-out scores. `Switch` and `Feed` take it as they take its file."""

    content: bytes
    """The bytes of its file."""

    @property
    def channels(self) -> list[str]:
        """The electrodes, in the order in which a `Feed` takes them."""
        return list(self.report["channels"])

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the file that the programs take. It may replace a model, but no other file."""
        call("save_model", [self.content], path=fsdecode(path))

    def evaluate(
        self,
        recordings: _Given | Iterable[_Given],
        *,
        rest_codes: _Codes = None,
        imagery_codes: _Codes = None,
        **options: Any,
    ) -> Evaluation:
        """Runs the live decoder over other cued recordings. The arguments are those of `train`."""
        load, arrays = _load(recordings, options, rest_codes=rest_codes, imagery_codes=imagery_codes)
        found, _ = call("evaluate", [*arrays, self.content], load=load)
        return Evaluation(**found)


def train(
    recordings: _Given | Iterable[_Given],
    channels: Sequence[str] | None = None,
    *,
    rest_codes: _Codes = None,
    imagery_codes: _Codes = None,
    recipe: Literal["auto", "classic"] = "auto",
    false_starts_per_min: float | None = None,
    epoch_s: tuple[float, float] | None = None,
    band_hz: tuple[float, float] | None = None,
    reject_uv: float | None = None,
    mains_hz: Literal[50, 60] | None = None,
    **options: Any,
) -> Model:
    """Fits a model to one rider's paths, `Recording`s or MNE `Raw`s, and scores it on held-out blocks.

    `channels` are by default all EEG, or of more than 16 those over the motor cortex. The codes are needed only if the
    cues are of no common set. `false_starts_per_min` is what the auto recipe aims for, and the next four arguments are
    the classic recipe's. `options` are those of `read`, such as `montage`.
    """
    if recipe not in ("auto", "classic"):
        raise invalid("recipe", f'is {recipe!r}; give "auto" or "classic"')
    if mains_hz not in (None, 50, 60):
        raise invalid("mains_hz", f"is {mains_hz!r}; give 50 or 60")
    numbers = {"false_starts_per_min": false_starts_per_min, "reject_uv": reject_uv, "mains_hz": mains_hz}
    settings = {
        "is_classic": recipe == "classic",
        "epoch_s": _span("epoch_s", epoch_s),
        "band_hz": _span("band_hz", band_hz),
        **{argument: positive(argument, value) for argument, value in numbers.items() if value is not None},
    }
    load, arrays = _load(recordings, options, channels=channels, rest_codes=rest_codes, imagery_codes=imagery_codes)
    found, (content,) = call("train", arrays, load=load, recipe=settings)
    # The command names the files that it wrote.
    found["report"] |= {"model": None, "report": None}
    return Model(**found, content=bytes(content))


def load_model(path: str | PathLike[str]) -> Model:
    """Reads a model. Its `report` has only what the file keeps: recipe, channels, accuracy and the verdicts."""
    found, (content,) = call("load_model", path=fsdecode(path))
    return Model(**found, content=bytes(content))


def _load(recordings: Any, options: dict[str, Any], **lists: _Codes) -> tuple[dict[str, object], list[Any]]:
    """The request's description of the recordings, and their arrays."""
    # Whoever has a Raw has imported MNE.
    raw_type = sys.modules["mne"].io.BaseRaw if "mne" in sys.modules else ()
    is_several = isinstance(recordings, Iterable) and not isinstance(recordings, (str, bytes, raw_type))
    described: list[object] = []
    arrays: list[Any] = []
    for given in recordings if is_several else [recordings]:
        recording = Recording.from_mne(given) if isinstance(given, raw_type) else given
        if isinstance(recording, Recording):
            description, own = recording._for_training()
            described.append({"arrays": description | {"first_array": len(arrays)}})
            arrays += own
        elif isinstance(recording, str | bytes | PathLike):
            described.append({"path": fsdecode(recording)})
        else:
            cure = "give paths, MNE Raw objects, or arrays as Recording(samples_uv, rate_hz, channels, annotations)"
            raise invalid("recordings", f"holds a {type(recording).__name__}; {cure}")
    if not described:
        raise invalid("recordings", "is empty; give at least one")
    return {"recordings": described} | read_options(**options) | {
        key: names(given) for key, given in lists.items()
    }, arrays


def _span(argument: str, span: Any) -> tuple[float, float] | None:
    if span is None:
        return None
    try:
        low, high = map(float, span)
    except (TypeError, ValueError):
        low = high = 0.0
    if not 0 <= low < high < inf:
        raise invalid(argument, f"is {span!r}; give two rising numbers")
    return low, high
