"""A running switch, over the C ABI."""

from __future__ import annotations

import sys
import warnings
import weakref
from array import array
from collections import deque
from collections.abc import Callable, Sequence
from ctypes import Array, addressof, byref, c_bool, c_char_p, c_double, c_size_t, memmove, sizeof
from dataclasses import dataclass, fields
from itertools import chain
from os import PathLike, fsencode
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ._native import library
from .errors import InvalidError, UnitWarning, invalid, typed, worded
from .model import Model
from .reading import MiReading, MiStep, Reading

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
    from typing_extensions import Self

_Path = str | PathLike[str]
_MOST_STEPS_PER_S = 12
_KEPT_NOTICES = 16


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
    def __init__(self, start: Callable[..., int | None], model: _Path | Model, source: object, options: Options | None):
        if isinstance(model, Model):
            from tempfile import TemporaryDirectory

            with TemporaryDirectory() as folder:
                (path := Path(folder, "trained.model")).write_bytes(model.content)
                pointer = start(fsencode(path), source, _settings(options))
        else:
            pointer = start(fsencode(model), source, _settings(options))
        _check(pointer is not None, options)
        self._pointer = pointer
        self._notices: deque[str] = deque(maxlen=_KEPT_NOTICES)
        # Freed only when nothing can call it any more, so that one thread may close it while another polls.
        weakref.finalize(self, library.mi_free, pointer).atexit = False

    def get_data(self) -> Reading:
        """Never waits, and works out staleness itself: whatever is wrong, it says stop."""
        step, size = MiStep.__new__(MiStep), sizeof(MiReading)
        now = library.mi_outlook(self._pointer, byref(step, size), sizeof(step) - size)
        memmove(addressof(step), addressof(now), size)
        return step.plain()

    def take_notice(self) -> str | None:
        """The oldest notice that has not been taken, such as why the signal is bad."""
        self._collect_notices()
        return self._notices.popleft() if self._notices else None

    def _collect_notices(self) -> list[str]:
        notices = [worded(notice.decode()) for notice in iter(lambda: library.mi_take_notice(self._pointer), None)]
        self._notices += notices
        return notices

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

    def __init__(self, model: _Path | Model, source: str, options: Options | None = None) -> None:
        super().__init__(library.mi_start, model, fsencode(source), options)


class Feed(_Handle):
    """Decides, without threads, on the samples that you push. Volts give stop and a `UnitWarning`."""

    def __init__(self, model: _Path | Model, rate_hz: float, options: Options | None = None) -> None:
        super().__init__(library.mi_start_pushed, model, rate_hz, options)
        self._rate_hz = rate_hz

    def push(self, time_s: float, sample_uv: Sequence[float]) -> Reading | None:
        """Takes a value for each channel of the montage, or else of the model. Gives the reading if a step ends."""
        values, ends_step = (c_double * len(sample_uv))(*sample_uv), c_bool()
        _check(library.mi_push(self._pointer, time_s, values, len(values), byref(ends_step)))
        if not ends_step:
            return None
        self._warn_of_volts()
        return self.get_data()

    def push_chunk(self, times_s: ArrayLike, samples_uv: ArrayLike) -> list[Reading]:
        """Takes a stamp for each sample, and samples by channels. Gives the reading of each step that ended."""
        try:
            stamps, values, width = _flattened(times_s, samples_uv)
        except InvalidError:
            self.note_gap()
            raise
        count = c_size_t(int(len(stamps) / self._rate_hz * _MOST_STEPS_PER_S) + 2)
        steps = (MiStep * count.value)()
        chunk = _address(stamps), _address(values), len(stamps), width
        _check(library.mi_push_chunk(self._pointer, *chunk, steps, sizeof(MiStep), byref(count)))
        self._warn_of_volts()
        return list(steps[: count.value])

    def _warn_of_volts(self) -> None:
        for notice in self._collect_notices():
            if "volts" in notice:
                warnings.warn(notice, UnitWarning, stacklevel=3)

    def note_gap(self) -> None:
        """Says that samples were lost before the next one."""
        _check(library.mi_note_gap(self._pointer))


def _flattened(times_s: Any, samples_uv: Any) -> tuple[Any, Any, int]:
    """Both as arrays of doubles in C order, and the number of channels. Lists need no NumPy."""
    try:
        if hasattr(samples_uv, "__array__") and (np := sys.modules.get("numpy")):
            stamps, values = np.ascontiguousarray(times_s, np.float64), np.ascontiguousarray(samples_uv, np.float64)
            shape, is_flat = values.shape, stamps.ndim == 1
        else:
            stamps, values = array("d", times_s), array("d", chain.from_iterable(samples_uv))
            shape, is_flat = (len(samples_uv), *set(map(len, samples_uv))), True
    except (TypeError, ValueError) as error:
        raise invalid("samples_uv", f"must be rows of numbers, and `times_s` one for each row: {error}") from None
    if is_flat and len(stamps) == shape[0] == 0:
        return stamps, values, 0
    if not is_flat or len(shape) != 2 or shape[0] != len(stamps):
        cure = "transpose it" if shape[1:] == (len(stamps),) else "give a row of the same length for each"
        raise invalid("samples_uv", f"has the shape {shape}, but `times_s` has {len(stamps)} stamps; {cure}")
    return stamps, values, shape[1]


def _address(values: Any) -> int:
    return int(values.buffer_info()[0] if isinstance(values, array) else values.ctypes.data)


def _check(has_succeeded: bool, options: Options | None = None) -> None:
    if has_succeeded:
        return
    message, cause = library.mi_last_error().decode(), library.mi_last_cause().decode()
    if options and cause == "Invalid []":
        given = (f"{key}={value!r}" for key, value in vars(options).items() if value is not None)
        message += f" (`options` has {', '.join(given)})"
    raise typed(message, cause)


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
