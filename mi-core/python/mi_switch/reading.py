"""What a switch says at one moment."""

from ctypes import Structure, c_bool, c_char, c_double, c_uint32
from dataclasses import dataclass, fields
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Literal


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

    def __eq__(self, other: object) -> bool:
        return _values(self) == _values(other) if isinstance(other, Reading) else NotImplemented


_values = attrgetter(*(field.name for field in fields(Reading)))


class MiReading(Structure):
    _fields_ = (
        *((name, c_double) for name in ("speed", "turn", "time_s", "age_s", "probability", "smoothed")),
        *((name, c_bool) for name in ("raw", "_go")),
        *((name, c_char * 24) for name in ("_status", "_drive_state", "_drive_reason")),
    )


class MiStep(Reading, MiReading):
    """The C struct, as a reading. To copy each step's fields would take about as long as to decide it."""

    _fields_ = (("sureness", c_double), ("prompt_number", c_uint32), ("_motion", c_char * 12), ("_asks", c_char * 64))

    if not TYPE_CHECKING:
        command = cached_property(lambda self: "go" if self._go else "stop")
        status = cached_property(lambda self: self._status.decode())
        drive_state = cached_property(lambda self: self._drive_state.decode())
        drive_reason = cached_property(lambda self: self._drive_reason.decode())
        motion = cached_property(lambda self: self._motion.decode())
        asks = cached_property(lambda self: tuple(self._asks.decode().split()))

    def plain(self) -> Reading:
        """A copy that keeps no chunk alive."""
        return Reading(*_values(self))

    def __repr__(self) -> str:
        return repr(self.plain())

    def __reduce__(self) -> tuple[type[Reading], tuple[object, ...]]:
        return Reading, _values(self)
