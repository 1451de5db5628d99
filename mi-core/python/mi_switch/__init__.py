"""An EEG brain switch for a wheelchair. It is not a certified medical device.

with Switch("models/monday.model", "lsl") as switch:
    switch.arm()
    speed = switch.get_data().speed
"""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from ctypes import Array, byref, c_bool, c_char_p, c_double, sizeof
from dataclasses import dataclass, fields
from os import PathLike, fsencode
from typing import TYPE_CHECKING, Literal

from ._native import MiGuidance, library

if TYPE_CHECKING:
    from typing_extensions import Self

__all__ = ["Feed", "Options", "Reading", "Switch", "SwitchError"]

_Path = str | PathLike[str]


class SwitchError(Exception):
    """What went wrong, and the cure."""


@dataclass(frozen=True)
class Reading:
    """How things stand at one moment. Drive by `speed` and `turn`: `command` knows nothing of arming."""

    speed: float
    turn: float
    time_s: float
    age_s: float
    probability: float
    smoothed: float
    raw: bool
    command: Literal["go", "stop"]
    status: Literal["ok", "warming-up", "artefact", "bad-signal", "stale", "ended"]
    drive_state: str
    drive_reason: str
    motion: Literal["none", "forward", "back", "left", "right"] = "none"
    asks: tuple[str, ...] = ()
    """The wishes whose holder should imagine now: `wake`, or some moves. `stay` asks for rest."""
    prompt_number: int = 0
    sureness: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Options:
    """How a switch runs. What is None keeps its default."""

    montage: Sequence[str] | None = None
    mode: Literal["hold", "toggle", "ask"] | None = None
    max_speed: float | None = None
    ramp_s: float | None = None
    longest_run_s: float | None = None
    prompt_s: float | None = None
    move_s: float | None = None
    sensors: Sequence[Literal["ahead", "behind", "turn"]] | None = None
    clearance_m: float | None = None
    outputs: Sequence[str] | None = None
    """Each as `mi-core --output` takes it."""
    duration_s: float | None = None
    fast: bool | None = None
    bench_test: bool | None = None
    state_folder: _Path | None = None
    log_folder: _Path | None = None


class _Handle:
    def __init__(self, pointer: int | None) -> None:
        _check(pointer is not None)
        self._pointer = pointer
        # Freed only when nothing can call it any more, so that one thread may close it while another polls.
        weakref.finalize(self, library.mi_free, pointer).atexit = False

    def get_data(self) -> Reading:
        """Never waits, and works out staleness itself: whatever is wrong, it says stop."""
        shown = MiGuidance()
        now = library.mi_outlook(self._pointer, byref(shown), sizeof(shown))
        numbers = now.speed, now.turn, now.time_s, now.age_s, now.probability, now.smoothed
        names = now.status.decode(), now.drive_state.decode(), now.drive_reason.decode()
        return Reading(
            *numbers,
            now.raw,
            "go" if now.go else "stop",
            *names,
            motion=shown.motion.decode(),
            asks=tuple(shown.asks.decode().split()),
            prompt_number=shown.prompt_number,
            sureness=shown.sureness,
        )

    def take_notice(self) -> str | None:
        """The oldest notice that has not been taken, such as why the signal is bad."""
        notice = library.mi_take_notice(self._pointer)
        return None if notice is None else str(notice.decode())

    def arm(self) -> None:
        """Allows the chair to move, after rest and a fresh intent. Fails while the emergency stop is latched."""
        _check(library.mi_arm(self._pointer))

    def rearm(self) -> None:
        """Lifts the emergency stop and arms. Call this only when a person asks for it, never at start-up."""
        _check(library.mi_rearm(self._pointer))

    def disarm(self) -> None:
        """Stops the chair until it is armed again."""
        _check(library.mi_disarm(self._pointer))

    def emergency_stop(self) -> None:
        """Stops the chair until `rearm`, across restarts too."""
        _check(library.mi_emergency_stop(self._pointer))

    def set_turn(self, turn: float) -> None:
        """Steers, from -1 (left) to 1 (right). Renew it at least twice a second, or the chair goes straight."""
        _check(library.mi_set_turn(self._pointer, turn))

    def set_distance_ahead(self, distance_m: float) -> None:
        """Gives the free distance ahead. From the first call on, renew it every 0.4 s, or the chair stops."""
        _check(library.mi_set_distance_ahead(self._pointer, distance_m))

    def set_distance_behind(self, distance_m: float) -> None:
        """The same behind the chair."""
        _check(library.mi_set_distance_behind(self._pointer, distance_m))

    def attend(self, motion: Literal["none", "forward", "back", "left", "right"]) -> None:
        """Moves an armed chair for an attendant. Renew it every 0.3 s, for as long as they hold their key."""
        _check(library.mi_attend(self._pointer, motion.encode()))

    def park(self) -> None:
        """Stops the chair until the rider wakes it, in any mode."""
        _check(library.mi_park(self._pointer))

    def close(self) -> None:
        """Ends the run, and raises if it had ended on a failure."""
        _check(library.mi_stop(self._pointer))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Switch(_Handle):
    """Reads `source` on its own threads: what `mi-core --source` takes, `device:Explore_XXXX` or `file:PATH`."""

    def __init__(self, model: _Path, source: str, options: Options | None = None) -> None:
        super().__init__(library.mi_start(fsencode(model), fsencode(source), _settings(options)))


class Feed(_Handle):
    """Decides, without threads, on the samples that you push."""

    def __init__(self, model: _Path, rate_hz: float, options: Options | None = None) -> None:
        super().__init__(library.mi_start_pushed(fsencode(model), rate_hz, _settings(options)))

    def push(self, time_s: float, sample_uv: Sequence[float]) -> Reading | None:
        """Takes a value for each channel of the montage, or else of the model. Gives the reading if a step ends."""
        values, ends_step = (c_double * len(sample_uv))(*sample_uv), c_bool()
        _check(library.mi_push(self._pointer, time_s, values, len(values), byref(ends_step)))
        return self.get_data() if ends_step else None

    def note_gap(self) -> None:
        """Says that samples were lost before the next one."""
        _check(library.mi_note_gap(self._pointer))


def _check(has_succeeded: bool) -> None:
    if not has_succeeded:
        raise SwitchError(library.mi_last_error().decode())


def _settings(options: Options | None) -> Array[c_char_p]:
    def text(value: object) -> str:
        if isinstance(value, bool):
            return str(value).lower()
        return ",".join(value) if isinstance(value, list | tuple) else str(value)

    values = {field.name: getattr(options, field.name, None) for field in fields(Options)}
    outputs = values.pop("outputs") or ()
    pairs = [*values.items(), *(("output", spec) for spec in ([outputs] if isinstance(outputs, str) else outputs))]
    settings = [fsencode(f"{key}={text(value)}") for key, value in pairs if value is not None]
    return (c_char_p * (len(settings) + 1))(*settings, None)
